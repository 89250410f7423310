"""One face for the two kinds of graph that NetworkX passes: its own, and kwalk's."""

import json
import tempfile
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Set
from contextlib import contextmanager
from functools import cached_property
from itertools import chain, islice
from numbers import Integral, Real
from typing import Any

import networkx as nx

from .._errors import DataWarning
from .._graph import Graph
from .._lazy import LazyDict, most_held
from .._reader import Reader
from .._results import Table, VertexTable
from .._sources import Id

Merge = Callable[[Iterable[Any]], Any]
"""What parallel edges weigh together: `sum` or `min`."""


class Network(ABC):
    """NetworkX speaks of nodes, and kwalk of ids. Ids ascend in the order of the nodes."""

    node_count: int
    is_directed: bool
    has_sides = False

    @property
    @abstractmethod
    def edge_count(self) -> int: ...

    @property
    @abstractmethod
    def loop_count(self) -> int: ...

    @property
    @abstractmethod
    def is_multigraph(self) -> bool: ...

    @property
    @abstractmethod
    def has_parallel_edges(self) -> bool: ...

    @abstractmethod
    def __contains__(self, node: object) -> bool: ...

    @abstractmethod
    def __iter__(self) -> Iterator[Any]: ...

    @abstractmethod
    def id(self, node: Any) -> Id: ...

    @abstractmethod
    def node(self, id: Id) -> Any: ...

    @abstractmethod
    def weighted(self, weight: Any, merge: Merge) -> tuple[Graph, bool]:
        """The graph with the edge attribute `weight` as its weights, and whether to use those."""

    @abstractmethod
    def flaw_of_weights(self, weight: Any) -> str | None:
        """Why kwalk cannot take this attribute as weights, if so."""

    @abstractmethod
    def has_whole_weights(self, weight: Any) -> bool:
        """Whether NetworkX's distances would be integers."""

    @abstractmethod
    def most_held(self) -> int | None:
        """How many values go into a real dict."""

    @property
    def graph(self) -> Graph:
        """The graph, for work that uses no weights."""
        return self.weighted(None, min)[0]

    @cached_property
    def reader(self) -> Reader:
        return self.graph.reader()

    def among(self, nbunch: Any) -> list[Any]:
        """The nodes that NetworkX takes this for: one, or those of several that exist."""
        if nbunch in self:
            return [nbunch]
        if not isinstance(nbunch, Iterable):
            raise nx.NetworkXError(f"Node {nbunch} is not in the graph.")
        return [node for node in nbunch if node in self]

    def rows(self, table: Table, *places: int) -> Iterator[list[Any]]:
        """The table's rows, with nodes for the ids at `places`, which must be all that it has."""
        for row in map(list, table):
            for place in reversed(places):
                id = row[place]
                row[place] = f"{row.pop()}:{id}" if self.has_sides else self.node(id)
            yield row

    @contextmanager
    def file_of(self, weights: Iterable[tuple[Any, float]]) -> Iterator[str]:
        """The path of a table of these nodes and their weights."""
        with tempfile.NamedTemporaryFile("w", suffix=".jsonl") as file:
            for node, weight in weights:
                row = {"id": self.id(node), "weight": float(weight)}
                if self.has_sides:
                    row["side"], _, row["id"] = node.partition(":")
                print(json.dumps(row), file=file)
            file.flush()
            yield file.name

    def by_node(
        self,
        result: VertexTable[Any],
        convert: Callable[[Any], Any] = lambda value: value,
        *,
        column: str | None = None,
        extra: Mapping[Any, Any] | None = None,
        instead: Mapping[Any, Any] | None = None,
    ) -> Mapping[Any, Any]:
        """`extra`, and each node's converted value unless that is `None`. If it fits, a dict.

        The nodes in `instead` have their values from there.
        """
        first, own = extra or {}, instead or {}

        def pairs() -> Iterator[tuple[Any, Any]]:
            found = ((self.node(id), it) for id, it in result._pairs(column) if it is not None)
            values = ((node, own[node] if node in own else convert(it)) for node, it in found)
            return chain(first.items(), (pair for pair in values if pair[1] is not None))

        def look_up(node: Any) -> Any:
            if node in first:
                return first[node]
            if node in own:
                return own[node]
            value = result[node, column or result.columns[1]]
            if value is None or (value := convert(value)) is None:
                raise KeyError(node)
            return value

        rest = pairs()
        held = dict(islice(rest, self.most_held()))
        return held if next(rest, None) is None else LazyDict(pairs, look_up)

    def groups(self, result: VertexTable[Any], column: str | None = None) -> Iterator[Set[Any]]:
        return result.groups(column)


def _read(rows: Iterator[Any], **options: Any) -> Graph:
    if first := next(rows, None):
        return Graph.read(chain([first], rows), **options)
    # In a file that would be suspect, but NetworkX's users may well mean it.
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "no edge was found", DataWarning)
        return Graph.read((), **options)


class Copied(Network):
    """A NetworkX graph, copied when it is first needed. A node's id is its place in the graph."""

    def __init__(self, original: Any) -> None:
        self.original = original
        self.node_count, self.is_directed = len(original), original.is_directed()
        self._copies: dict[tuple[Any, Merge], Graph] = {}

    @cached_property
    def nodes(self) -> list[Any]:
        return list(self.original)

    @cached_property
    def _ids(self) -> dict[Any, int]:
        return {node: id for id, node in enumerate(self.nodes)}

    @property
    def edge_count(self) -> int:
        return int(self.original.number_of_edges())

    @property
    def loop_count(self) -> int:
        return sum(self.original.number_of_edges(node, node) for node in self.original)

    @property
    def is_multigraph(self) -> bool:
        return bool(self.original.is_multigraph())

    @property
    def has_parallel_edges(self) -> bool:
        return self.is_multigraph and any(len(edges) > 1 for *_, edges in self._links())

    def __contains__(self, node: object) -> bool:
        return node in self.original

    def __iter__(self) -> Iterator[Any]:
        return iter(self.nodes)

    def id(self, node: Any) -> Id:
        return self._ids[node]

    def node(self, id: Any) -> Any:
        return self.nodes[id]

    def weighted(self, weight: Any, merge: Merge) -> tuple[Graph, bool]:
        if (weight, merge) not in self._copies:
            self._copies[weight, merge] = self._copy(weight, merge)
        graph = self._copies[weight, merge]
        return graph, graph.info().weighted

    def flaw_of_weights(self, weight: Any) -> str | None:
        for value in self.weights(weight):
            if not issubclass(type(value), Integral | float):
                return f"a weight is of type {type(value).__name__}"
            if not value >= 0:
                return "a weight is negative or NaN"
            most = 1e200 if isinstance(value, float) else 2**53 // self.node_count
            if value and not 1e-200 < float(min(value, 1e300)) < most:
                return "a weight is too large or too small for sums of 64-bit floats"
        return None

    def has_whole_weights(self, weight: Any) -> bool:
        return all(isinstance(value, Integral) for value in self.weights(weight))

    def most_held(self) -> int | None:
        return None

    def groups(self, result: VertexTable[Any], column: str | None = None) -> Iterator[Set[Any]]:
        return (set(map(self.node, group)) for group in result.groups(column))

    def read(self, rows: Iterator[Any], **options: Any) -> Graph:
        """A graph of all the nodes' ids, with these edges."""
        options.update(nx.config.backends.kwalk, directed=self.is_directed)
        return _read(rows, vertices=range(self.node_count), **options)

    def weights(self, weight: Any) -> Iterator[Any]:
        return (data.get(weight, 1) for *_, data in self.original.edges(data=True))

    def _links(self) -> Iterator[tuple[int, int, Any]]:
        """Each two linked nodes once, with the attributes of each of their edges."""
        ids, is_multigraph = self._ids, self.is_multigraph
        for node, neighbors in self.original.adjacency():
            for other, data in neighbors.items():
                if self.is_directed or ids[node] <= ids[other]:
                    yield ids[node], ids[other], data.values() if is_multigraph else (data,)

    def _copy(self, weight: Any, merge: Merge) -> Graph:
        def weigh(edges: Any) -> float:
            return float(merge(1 if weight is None else data.get(weight, 1) for data in edges))

        has_weights = any(weigh(edges) != 1 for *_, edges in self._links())
        rows = (
            (source, destination, weigh(edges)) if has_weights else (source, destination)
            for source, destination, edges in self._links()
        )
        return self.read(rows)


class Stored(Network):
    """A kwalk graph or view. Its nodes are its ids, and its weights are the attribute `weight`."""

    def __init__(self, graph: Graph) -> None:
        self._graph, self.info = graph, graph.info()
        self.node_count, self.is_directed = self.info.vertices, self.info.directed
        self.has_sides = self.info.sides is not None

    @property
    def edge_count(self) -> int:
        return self.info.edges

    @property
    def loop_count(self) -> int:
        return self.info.self_loops

    @property
    def is_multigraph(self) -> bool:
        return self._graph.is_multigraph()

    @property
    def has_parallel_edges(self) -> bool:
        return self.is_multigraph

    def __contains__(self, node: Any) -> bool:
        # kwalk itself would take "1" for 1, and an id for its side:id.
        if self.info.sides is not None:
            fits = isinstance(node, str) and node.partition(":")[0] in self.info.sides
        elif self.info.ids == "string":
            fits = isinstance(node, str)
        else:
            fits = isinstance(node, Real) and node % 1 == 0
        return fits and self.id(node) in self.reader

    def __iter__(self) -> Iterator[Any]:
        return (id for id, _ in self._graph._vertex_rows())

    def id(self, node: Any) -> Id:
        return node if isinstance(node, str) else int(node)

    def node(self, id: Id) -> Any:
        return id

    def weighted(self, weight: Any, merge: Merge) -> tuple[Graph, bool]:
        is_own = weight == "weight" and self.info.weighted
        if weight in self._graph.edge_columns() and not is_own:
            return self._graph.weighted_by(weight), True
        return self._graph, weight is not None and self.info.weighted

    def flaw_of_weights(self, weight: Any) -> str | None:
        # Weights of 1, as NetworkX has for an unknown name, would hide a slip.
        is_known = weight == "weight" or weight in self._graph.edge_columns()
        return None if is_known else f'the graph has no column {weight!r}; its weights are "weight"'

    def has_whole_weights(self, weight: Any) -> bool:
        return not self.info.weighted and weight not in self._graph.edge_columns()

    def most_held(self) -> int:
        return most_held(self._graph.usage().memory_budget_bytes)

    def read(self, rows: Iterator[Any], **options: Any) -> Graph:
        """A graph of these edges, in scratch space and on this one's budget."""
        options.update(self._graph._resources(), directed=self.is_directed)
        return _read(rows, ids="string" if self.info.ids == "string" else "auto", **options)


def network_of(graph: Any) -> Network:
    return Stored(graph) if isinstance(graph, Graph) else Copied(graph)
