"""A graph on disk, with a memory budget."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

from . import _display, _igraph, _matrices, _native, _networkx, _sources
from ._budget import Budget, Io, PoolStats
from ._budget import resources as _resources
from ._copies import Copies
from ._errors import InvalidArgumentError
from ._listener import Listener, ProgressHook
from ._optional import require
from ._results import TableFormat
from ._sources import Columns, Id, Path, Source
from ._tables import is_a

if TYPE_CHECKING:
    import igraph
    import networkx

# Its first edges take a sort of all, so a graph of more vertices and edges than this shows none.
_MOST_SORTED_TO_SHOW = 250_000


@dataclass(frozen=True, kw_only=True)
class Info:
    """What is known about a graph without reading it."""

    vertices: int
    edges: int
    """After merging. An undirected edge counts once, and so does a loop."""
    self_loops: int
    directed: bool
    weighted: bool
    labelled: bool
    ids: Literal["integer", "string"]
    sides: tuple[str, str] | None
    """In a bipartite graph, the names of its two sides."""
    store_bytes: int
    partitions: int
    format_version: int
    version: int
    """How many commits the store has had, counting the import."""
    duplicates_merged: int | None
    """`None` for a graph that was opened rather than read."""


@dataclass(frozen=True, kw_only=True)
class Usage:
    """What a graph has used since it was opened or its import began."""

    memory_budget_bytes: int
    peak_memory_bytes: int
    """The most that was reserved at once. Not all that is reserved becomes resident."""
    threads: int
    bytes_read: int
    bytes_written: int
    supersteps: int


class Graph(Copies):
    """A graph on disk, with a memory budget. Get one from `read`, `open` or a `from_` method.

    Threads may share a graph; their jobs take turns. A forked child cannot use it.

    >>> with Graph.read([(1, 2), (2, 3), (4, 5)], memory="16MiB") as graph:
    ...     components = graph.wcc()
    >>> components.largest, components.to_dict()
    (3, {1: 1, 2: 1, 3: 1, 4: 4, 5: 4})
    """

    __networkx_backend__ = "kwalk"

    notes: list[str]
    """What the import had to say, such as which columns it took."""

    _temp_dir: Path | None

    def __init__(self, *_: object, **__: object) -> None:
        raise TypeError("get a graph from Graph.read, Graph.open or Graph.from_networkx")

    @classmethod
    def _new(
        cls,
        graph: _native.Graph,
        progress: ProgressHook | None,
        notes: list[str],
        temp_dir: Path | None,
    ) -> Graph:
        self = cls.__new__(cls)
        self._open_graph, self.progress, self.notes = graph, progress, notes
        self._temp_dir = temp_dir
        return self

    def _resources(self) -> dict[str, Any]:
        """The options that put another graph on this one's budget and in its scratch space."""
        budget = Budget.__new__(Budget)
        budget._budget = _native.Budget.of(self._graph)
        return dict(memory=budget, temp_dir=self._temp_dir, progress=self.progress)

    @classmethod
    def read(
        cls,
        source: Source,
        memory: str | int | Budget | None = None,
        *,
        store: Path | None = None,
        force: bool = False,
        directed: bool | None = None,
        columns: Columns | None = None,
        ids: Literal["auto", "integer", "string"] = "auto",
        duplicates: Literal["min", "max", "sum", "error", "keep"] | None = None,
        keep: str | Iterable[str] | None = None,
        keep_vertex: str | Iterable[str] | None = None,
        bipartite: bool | None = None,
        vertices: Source | None = None,
        labels: Source | Mapping[Id, str] | None = None,
        format: str = "auto",
        header: bool | None = None,
        threads: int | None = None,
        temp_dir: Path | None = None,
        io: Io = "auto",
        progress: ProgressHook | None = None,
    ) -> Graph:
        """Import a graph. On an error nothing is left behind.

        Args:
            source: A file such as CSV, Parquet, GraphML, GEXF, GML, Pajek, N-Triples or WebGraph's,
                a zip or tar archive, a folder or a glob pattern; a pandas, Polars, DuckDB or other
                Arrow table; or an iterable of paths, of tables or of `(src, dst[, weight])`.
            memory: Bounds all that the engine allocates for this graph, as bytes or like
                `"4GiB"`. The default is half of what the machine or its control group allows.
                Graphs that are given one `Budget` share it.
            store: Keep the graph in this new directory, for `open`.
            force: Replace a store of that name, once the new one is whole.
            directed: By default edges have a direction, unless the file says otherwise.
            columns: The source, destination and perhaps weight, by name or by number from 1.
            ids: Read ids as integers or as strings, whatever they look like.
            duplicates: Which weight an edge keeps if it appears more than once. By default it is
                the format's own rule, or else the least; work that needs another then asks.
                With `"keep"`, parallel edges stay apart.
            keep: Other columns to keep on the edges: `"all"`, or names, each perhaps with a type
                as in `"zip:string"`. Parallel edges then stay apart.
            keep_vertex: The columns to keep of `vertices`, or the vertices' attributes in a file.
            bipartite: Whether the two ends are separate id spaces. By default they are if their
                columns name two kinds of thing, as `user_id` and `movie_id` do.
            vertices: Vertices that may have no edges: a file for files, ids for a table.
            labels: A label per vertex: a file for files, a mapping or a table for a table.
            format: The files' format, instead of recognising it.
            header: Whether the files' first row is a header, instead of recognising it.
            threads: The most worker threads. The default is one per processor.
            temp_dir: Where scratch data goes.
            io: How to talk to the disk.
            progress: Called with a `Progress` a few times a second, during all work on the graph.
                Without it, a notebook shows a bar.
        """
        listener = Listener(progress)
        resources = _resources(memory, threads, temp_dir, io)
        meaning: dict[str, object] = dict(store=_path(store), directed=directed, ids=ids)
        meaning.update(
            duplicates=duplicates, keep=keep, keep_vertex=keep_vertex, bipartite=bipartite
        )
        meaning.update(force=force, sums_repeats=isinstance(source, _networkx.Multiedges))
        paths, tables = _sources.classify(source)
        extras = [extra for extra in (vertices, labels) if extra is not None]
        if any(_sources.is_path(extra) == (paths is None) for extra in extras):
            raise TypeError("vertices and labels must be paths if, and only if, the source is")
        if paths is None:
            if keep_vertex is not None and vertices is None:
                raise TypeError("keep_vertex names columns of vertices=, which is not given")
            if format != "auto" or header is not None:
                raise TypeError("format and header are for files, but the source is a table")
            parts = (
                _sources.edge_tables(tables, columns),
                _sources.vertex_tables(vertices, "vertices"),
                _sources.pair_tables(labels, "labels"),
            )
            graph = _native.Graph.from_tables(listener, resources, meaning, parts, columns)
        else:
            if stores := [path for path in paths if _native.is_store(path)]:
                raise InvalidArgumentError(f"{stores[0]} is a store; use Graph.open")
            files = dict(paths=paths, format=format, columns=columns, header=header)
            lists = dict(vertices=_path(vertices), labels=_path(labels))
            graph = _native.Graph.from_files(listener, resources, meaning, {**files, **lists})
        return cls._new(graph, progress, listener.notes, temp_dir)

    @classmethod
    def open(
        cls,
        store: Path,
        memory: str | int | Budget | None = None,
        *,
        threads: int | None = None,
        temp_dir: Path | None = None,
        io: Io = "auto",
        progress: ProgressHook | None = None,
    ) -> Graph:
        """Open a store that `read` or `kwalk import` wrote. The options are those of `read`."""
        listener = Listener(progress)
        resources = _resources(memory, threads, temp_dir, io)
        graph = _native.Graph.open(listener, resources, os.path.expanduser(store))
        return cls._new(graph, progress, listener.notes, temp_dir)

    @classmethod
    def from_networkx(
        cls,
        graph: networkx.Graph,
        *,
        weight: str | None = _networkx.DEFAULT_WEIGHT,
        label: str | None = None,
        **options: Any,
    ) -> Graph:
        """Copy a NetworkX graph whose nodes are integers or strings, isolated ones included.

        Args:
            weight: The edge attribute that holds weights. An edge without it weighs 1, but a name
                other than the default that no edge has is an error.
            label: The node attribute that holds labels.
            options: Those of `read`. The weights of a multigraph's parallel edges add up, unless
                `duplicates` says otherwise.
        """
        _networkx.settle(options, graph.is_directed())
        edges = _networkx.edges(graph, weight, options["directed"] and not graph.is_directed())
        if label is not None:
            options["labels"] = _networkx.labels(graph, label)
        return cls.read(edges, vertices=iter(graph), **options)

    @classmethod
    def from_igraph(
        cls,
        graph: igraph.Graph,
        *,
        id: str | None = _igraph.DEFAULT_ID,
        weight: str | None = _networkx.DEFAULT_WEIGHT,
        label: str | None = None,
        **options: Any,
    ) -> Graph:
        """Copy an igraph graph. The other arguments are those of `from_networkx`.

        Args:
            id: The vertex attribute that holds the ids. Without one, they are the indices.
        """
        _networkx.settle(options, graph.is_directed())
        ids = _igraph.ids(graph, id)
        edges = _igraph.edges(graph, ids, weight, options["directed"] and not graph.is_directed())
        if label is not None:
            options["labels"] = _igraph.labels(graph, ids, label)
        return cls.read(edges, vertices=ids, **options)

    @classmethod
    def from_scipy(cls, matrix: Any, **options: Any) -> Graph:
        """Copy a sparse adjacency matrix: each stored entry is an edge from its row to its column.

        Ids count from 0. Entries are weights unless they are booleans, and repeated ones add up.
        The options are those of `read`; with `bipartite=True`, rows and columns are two sides.
        """
        if not is_a(matrix, "scipy.sparse", "sparray", "spmatrix"):
            raise TypeError(f"from_scipy takes a sparse matrix, not {type(matrix).__name__}")
        vertices = _matrices.vertices(matrix, bool(options.get("bipartite")))
        return cls.read(_matrices.sparse_edges(matrix), vertices=vertices, **options)

    @classmethod
    def from_numpy(cls, matrix: Any, **options: Any) -> Graph:
        """Like `from_scipy`, for a dense adjacency matrix, in which a zero is no edge.

        An array whose rows are `(src, dst[, weight])` goes to `read`.
        """
        if is_a(matrix, "pandas", "DataFrame"):
            raise TypeError(
                "a frame would lose its labels; pass frame.to_numpy() for ids from 0, or give "
                "read a table of edges"
            )
        matrix = require("numpy").asanyarray(matrix)
        vertices = _matrices.vertices(matrix, bool(options.get("bipartite")))
        return cls.read(_matrices.dense_edges(matrix), vertices=vertices, **options)

    def info(self) -> Info:
        """The graph's size and kind."""
        return Info(**self._graph.info())

    def usage(self) -> Usage:
        """The resources used so far."""
        return Usage(**self._graph.usage())

    def pool_stats(self) -> PoolStats:
        """How the page pool has done. Graphs on one `Budget` have one pool."""
        return PoolStats(**self._graph.pool_stats())

    def export(
        self, path: Path, *, format: TableFormat | Literal["adjacency", "graphml"] | None = None
    ) -> None:
        """Write the table of `edges`, an adjacency list or GraphML, with exact ids.

        The extension picks the format unless `format` does. A warning tells of what the file
        cannot hold, such as isolated vertices in a table of edges.
        """
        graph, listener = self._call()
        graph.export(listener, os.path.expanduser(path), format)

    def explain(self, work: Callable[[Graph], object]) -> str:
        """Plan what `work`, such as `lambda g: g.pagerank()`, would do, without doing it."""

        def plan(graph: _native.Graph) -> None:
            with self._new(graph, None, [], self._temp_dir) as planned:
                work(planned)

        return self._graph.explain(plan)

    def close(self) -> None:
        """Give up the graph. Its memory and scratch space are freed once its results are too."""
        graph, self._open_graph = self._open_graph, None
        if graph is not None:
            graph.close_log()

    def __enter__(self) -> Graph:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __reduce__(self) -> str:
        raise TypeError("a graph cannot be pickled; keep it with store=, and pass that path")

    def __repr__(self) -> str:
        return _display.as_text(*self._shown())

    def _repr_html_(self) -> str:
        return _display.as_html(*self._shown())

    def _shown(self) -> tuple[str, _display.Head | None, str]:
        if self._open_graph is None:
            return "kwalk.Graph: closed", None, ""
        info = self.info()
        kind = ("directed" if info.directed else "undirected") + ", weighted" * info.weighted
        title = f"kwalk.Graph: {info.vertices:,} vertices, {info.edges:,} edges, {kind}"
        if info.vertices + info.edges > _MOST_SORTED_TO_SHOW:
            return title, None, "edges().head() sorts the edges and shows the first"
        head = self.edges().head()
        return title, head, _display.more(len(head), info.edges)


def _path(path: Any) -> str | None:
    return None if path is None else str(os.path.expanduser(path))
