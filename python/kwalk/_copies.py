"""The methods of `Graph` that copy a small graph into another library."""

from __future__ import annotations

import math
from array import array
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from . import _native
from ._errors import TooLargeError
from ._optional import require
from ._results import Table
from ._sources import Id
from ._views import Views

if TYPE_CHECKING:
    import igraph
    import networkx
    import numpy
    import scipy.sparse

_MIB = 1 << 20
# A copy of this size is made whatever the budget.
_FREE_BYTES = 256 * _MIB


class Copies(Views):
    """A copy is yours, outside the budget. One that would be larger than the budget is refused."""

    def to_networkx(self) -> networkx.Graph:
        """A NetworkX graph, with the weights and columns as attributes.

        It is a multigraph if there are parallel edges. A bipartite graph's nodes are `side:id`.
        """
        nx = require("networkx")
        self._require_room("NetworkX", per_vertex=600, per_edge=400, per_value=50)
        kinds = [[nx.Graph, nx.DiGraph], [nx.MultiGraph, nx.MultiDiGraph]]
        graph = kinds[self.is_multigraph()][self.is_directed()]()
        graph.add_nodes_from(self._vertex_rows())
        graph.add_edges_from(self._edge_rows())
        return graph

    def to_igraph(self) -> igraph.Graph:
        """An igraph graph, with the ids as `name`, and the weights and columns as attributes."""
        ig = require("igraph")
        self._require_room("igraph", per_vertex=200, per_edge=200, per_value=50)
        places: dict[Id, int] = {}
        of_vertices: dict[str, list[Any]] = {}
        of_edges: dict[str, list[Any]] = {}
        for id, values in self._vertex_rows(keep_nulls=True):
            places[id] = len(places)
            _append(of_vertices, values)
        ends = []
        for source, destination, values in self._edge_rows(keep_nulls=True):
            ends.append((places[source], places[destination]))
            _append(of_edges, values)
        # A column that is itself called `name` keeps that, and the ids are then `id`.
        of_vertices["id" if "name" in of_vertices else "name"] = list(places)
        attributes = dict(vertex_attrs=of_vertices, edge_attrs=of_edges)
        return ig.Graph(len(places), ends, self.is_directed(), **attributes)

    def to_scipy(self) -> scipy.sparse.csr_array:
        """The adjacency matrix, in the order of `vertices()`. Parallel edges add up."""
        sparse = require("scipy.sparse")
        self._require_room("SciPy", per_vertex=150, per_edge=100)
        rows, columns, weights = array("q"), array("q"), array("d")
        for row, column, weight in self._entries():
            rows.append(row)
            columns.append(column)
            weights.append(weight)
        return sparse.csr_array((weights, (rows, columns)), shape=(self.number_of_nodes(),) * 2)

    def to_numpy(self) -> numpy.ndarray:
        """The same matrix as `to_scipy`, with all of its zeros."""
        np, count = require("numpy"), self.number_of_nodes()
        self._require_room("a dense matrix", per_vertex=150 + 8 * count, per_edge=0)
        matrix: numpy.ndarray = np.zeros((count, count))
        for row, column, weight in self._entries():
            matrix[row, column] += weight
        return matrix

    def is_directed(self) -> bool:
        """Whether edges have a direction. NetworkX asks this of a graph, and the next three."""
        return bool(self._graph.info()["directed"])

    def is_multigraph(self) -> bool:
        """Whether the graph has parallel edges."""
        return _native.has_parallel_edges(*self._call())

    def number_of_nodes(self) -> int:
        """How many vertices there are."""
        return int(self._graph.info()["vertices"])

    def number_of_edges(self) -> int:
        """How many edges there are."""
        return int(self._graph.info()["edges"])

    def _require_room(self, kind: str, per_vertex: int, per_edge: int, per_value: int = 0) -> None:
        """The sizes are in bytes, and rough."""
        vertices, edges = self.number_of_nodes(), self.number_of_edges()
        needed = vertices * (per_vertex + per_value * len(self.columns()))
        needed += edges * (per_edge + per_value * len(self.edge_columns()))
        if needed > max(_FREE_BYTES, self._graph.usage()["memory_budget_bytes"]):
            raise TooLargeError(
                f"{vertices:,} vertices and {edges:,} edges need about {needed // _MIB:,} MiB in "
                f"{kind}, which is more than the budget; copy a view such as around(id), or open "
                "the graph with more memory="
            )

    def _entries(self) -> Iterator[tuple[int, int, float]]:
        """A row, a column and a weight for each way that an edge can be taken."""
        places = {id: place for place, (id, _) in enumerate(self._vertex_rows())}
        is_directed, is_weighted = self.is_directed(), self._graph.info()["weighted"]
        for source, destination, values in self._edge_rows(keep_nulls=True):
            row, column = places[source], places[destination]
            weight = values["weight"] if is_weighted else 1
            weight = math.nan if weight is None else weight
            yield row, column, weight
            if not is_directed and row != column:
                yield column, row, weight

    def _edges_for_others(self) -> Table:
        """`edges()` with the weights as `weight`, which is where other libraries look for them."""
        return Table(_native.listing(*self._call(), "edges for others"), self.progress)

    def _vertex_rows(self, keep_nulls: bool = False) -> Iterator[tuple[Id, dict[str, Any]]]:
        table, has_sides = self.vertices(), self._graph.info()["sides"] is not None
        names = table.columns[1:]
        for id, *row in table:
            yield f"{row[-1]}:{id}" if has_sides else id, _named(names, row, keep_nulls)

    def _edge_rows(self, keep_nulls: bool = False) -> Iterator[tuple[Id, Id, dict[str, Any]]]:
        table, has_sides = self._edges_for_others(), self._graph.info()["sides"] is not None
        first, second, *names = table.columns
        for source, destination, *row in table:
            if has_sides:
                source, destination = f"{first}:{source}", f"{second}:{destination}"
            yield source, destination, _named(names, row, keep_nulls)


def _named(names: list[str], row: list[Any], keep_nulls: bool) -> dict[str, Any]:
    pairs = zip(names, row, strict=True)
    return {name: value for name, value in pairs if keep_nulls or value is not None}


def _append(columns: dict[str, list[Any]], values: dict[str, Any]) -> None:
    for name, value in values.items():
        columns.setdefault(name, []).append(value)
