"""The methods of `Graph` that read, change or check its store, and transactions."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from . import _native, _sources, _tables
from ._algorithms import Algorithms
from ._listener import Listener, ProgressHook
from ._patterns import distinct
from ._reader import Reader, as_count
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


class Updatable:
    """What a graph and a transaction have in common."""

    def _apply(self, changes: dict[str, object]) -> dict[str, int]:
        raise NotImplementedError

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
        if_version: int | None = None,
    ) -> UpdateReport:
        """Apply one atomic batch, which may be larger than the budget.

        On a graph it is durable on return, and in a transaction once that is committed.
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
            remove_vertices: They go with their edges and values.
            set_values: For each column, numbers by id: a mapping, a Series or two columns. A new
                column holds floats if one is among its first values, and else integers.
            save_columns: For each column, a result of this graph that replaces it.
            remove_columns: The names of columns to remove.
            duplicates: Which weight an added edge keeps if it exists already. By default the
                import's rule holds.
            columns: With `format` and `header`, says how to read edges, as for `read`.
            if_version: Raise `ConflictError` unless the store is still at this version.

        >>> import kwalk
        >>> graph = kwalk.Graph.read([(1, 2), (2, 3)])
        >>> graph.update(add_edges=[(3, 4)], remove_edges=[(1, 2)]).vertices_added
        1
        """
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
            if_version=None if if_version is None else as_count("if_version", if_version),
        )
        return UpdateReport(**self._apply(changes))


class Transaction(Reader, Updatable):
    """Reads and updates that take effect together or not at all. `Graph.transaction` begins one.

    It is a `Reader` that sees its own updates. The end of a `with` block commits them, unless there
    was an exception.

    >>> import kwalk
    >>> graph = kwalk.Graph.read([(1, 2)])
    >>> with graph.transaction() as transaction:
    ...     _ = transaction.update(add_edges=[(1, 3)])
    ...     transaction.neighbors(1), graph.reader().neighbors(1)
    ([2, 3], [2])
    >>> graph.reader().neighbors(1)
    [2, 3]
    """

    def __init__(self, transaction: _native.Transaction, progress: ProgressHook | None) -> None:
        super().__init__(transaction.reader())
        self._transaction, self._progress, self._has_ended = transaction, progress, False

    def _apply(self, changes: dict[str, object]) -> dict[str, int]:
        report = self._transaction.update(Listener(self._progress), changes)
        self._reader = self._transaction.reader()
        return report

    def commit(self) -> int:
        """Make the updates durable as one version, and return that."""
        try:
            return self._transaction.commit(Listener(self._progress))
        finally:
            self.rollback()

    def rollback(self) -> None:
        """Undo the updates, unless they are committed. Later reads see what the graph has."""
        self._has_ended = True
        self._transaction.roll_back()
        self._reader = self._transaction.reader()

    def __enter__(self) -> Transaction:
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        if failure is None and not self._has_ended:
            self.commit()
        else:
            self.rollback()


class Updates(Algorithms, Updatable):
    """A store has one writer at a time, and any number of readers."""

    def _apply(self, changes: dict[str, object]) -> dict[str, int]:
        return _native.update(*self._call(), changes)

    def reader(self) -> Reader:
        """Look-ups on this version. A reader is cheap: take a new one to see later commits."""
        return Reader(_native.reader(*self._call()))

    def transaction(self) -> Transaction:
        """Begin a transaction on the store's latest version.

        Until it ends, other graphs and processes cannot write to the store, and this graph's other
        writers wait. After three seconds one goes first, and the commit raises `ConflictError`.
        """
        return Transaction(_native.transaction(*self._call()), self.progress)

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
