"""The methods of `Graph` that change or check its store."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from . import _native, _sources, _tables
from ._algorithms import Algorithms
from ._patterns import distinct
from ._results import Table, VertexTable
from ._sources import Columns, Id, Source


@dataclass(frozen=True, kw_only=True)
class UpdateReport:
    """What a batch did. An undirected edge counts once."""

    vertices_added: int
    vertices_removed: int
    edges_added: int
    edges_removed: int
    """Also those that went with their vertices."""
    duplicates_merged: int
    weights_set: int
    values_set: int
    absent: int
    """Removals of edges or vertices that were not there."""


class Updates(Algorithms):
    """A store has one writer at a time, and any number of readers."""

    def update(
        self,
        *,
        add_edges: Source | None = None,
        remove_edges: Source | None = None,
        set_weights: Source | None = None,
        add_vertices: Source | None = None,
        remove_vertices: Source | None = None,
        set_values: Mapping[str, Source | Mapping[Id, float]] | None = None,
        save_columns: Mapping[str, Table] | None = None,
        remove_columns: str | Iterable[str] = (),
        duplicates: Literal["min", "max", "sum", "error", "keep"] | None = None,
        columns: Columns | None = None,
        format: str = "auto",
        header: bool | None = None,
    ) -> UpdateReport:
        """Apply one atomic batch, which may be larger than the budget. It is durable on return.

        Removals take effect first, then additions, then weights and values. Results that exist
        keep their version of the graph. While another graph or process is writing to the store,
        this raises `ConflictError`. The sources may read this graph and its results.

        Args:
            add_edges: Files or tables, as for `read`. Ends that are new are added too. A table
                must have the columns that the graph keeps.
            remove_edges: Their ends stay. Removing what is not there is no error.
            set_weights: Existing edges with their new weights.
            add_vertices: A file of ids, or ids. A string is a path. Any of the graph's vertex
                columns that a table has are set too.
            remove_vertices: They go with their edges and values. This rewrites the whole store.
            set_values: For each column, numbers by id: a mapping, a Series or two columns. A new
                column holds floats if one is among its first values, and else integers.
            save_columns: For each column, a result of this graph that replaces it.
            remove_columns: The names of columns to remove.
            duplicates: Which weight an added edge keeps if it exists already. By default the
                import's rule holds.
            columns: With `format` and `header`, says how to read edges, as for `read`.

        >>> import kwalk
        >>> graph = kwalk.Graph.read([(1, 2), (2, 3)])
        >>> graph.update(add_edges=[(3, 4)], remove_edges=[(1, 2)]).vertices_added
        1
        """
        graph, listener = self._call()
        given = dict(add_edges=add_edges, remove_edges=remove_edges, set_weights=set_weights)
        given.update(add_vertices=add_vertices, remove_vertices=remove_vertices)
        parts = [
            (argument, part)
            for argument, source in given.items()
            if source is not None
            for part in _parts(source, argument, columns)
        ]
        values = [
            (name, _sources.pair_tables(rows, "set_values"))
            for name, rows in (set_values or {}).items()
        ]
        results = dict(save_columns or {})
        if not all(isinstance(result, Table) for result in results.values()):
            raise TypeError("save_columns takes this graph's results; use set_values for others")
        removed = [remove_columns] if isinstance(remove_columns, str) else list(remove_columns)
        changes: dict[str, object] = dict(
            files=[part for part in parts if isinstance(part[1], str)],
            tables=[part for part in parts if not isinstance(part[1], str)],
            set_values=values,
            save_columns=[(name, result._rows) for name, result in results.items()],
            remove_columns=removed,
            duplicates=duplicates,
            columns=columns,
            format=format,
            header=header,
        )
        return UpdateReport(**_native.update(graph, listener, changes))

    def compact(self) -> None:
        """Give the store the layout that an import would, and free the space that updates left."""
        _native.compact(*self._call())

    def verify(self) -> None:
        """Check every byte of the store and its structure. Damage raises `CorruptError`."""
        _native.verify(*self._call())

    def refresh(self) -> bool:
        """Move to what other graphs or processes have committed, and say whether there was any."""
        return _native.refresh(*self._call())

    def columns(self) -> dict[str, str]:
        """Each vertex column's kind, such as `signed`, `float`, `string` or `vertex`."""
        return dict(_native.columns(self._graph, False))

    def column(self, name: str) -> VertexTable[Any]:
        """A vertex column, with `None` for the vertices that have no value."""
        return VertexTable(_native.column(*self._call(), name), self.progress)


def _parts(
    source: Any, argument: str, columns: Columns | None
) -> Iterable[str | Iterator[_tables.Table]]:
    if argument.endswith("vertices") and not _sources.is_path(source):
        return [_sources.vertex_tables(source, argument)]
    paths, tables = _sources.classify(source)
    return [_sources.edge_tables(tables, columns)] if paths is None else distinct(paths)
