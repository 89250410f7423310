"""Distances, and what a node can reach."""

import math
from collections.abc import Iterator, Mapping, Set
from operator import itemgetter
from typing import Any

import networkx as nx

from .._algorithms import Nearby
from .._results import VertexTable
from .._runner import Direction
from .networks import Copied, Network, Stored
from .registry import Call, covers, given, odd_weights
from .routes import require_start, route

Lengths = Mapping[Any, float]


def _search(
    G: Network, start: Any, weight: Any, cutoff: float | None, way: Direction
) -> VertexTable[Any]:
    require_start(G, start, weight, way)
    if weight is not None:
        return G.weighted(weight, min)[0].sssp(G.id(start), direction=way)
    if cutoff is None or cutoff >= G.node_count:
        return G.graph.bfs(G.id(start), direction=way)
    return G.graph.neighbors(G.id(start), hops=math.ceil(max(cutoff, 0)), direction=way)


def lengths_from(
    G: Network, start: Any, weight: Any = None, cutoff: float | None = None, way: Direction = "out"
) -> Lengths:
    """A dict has the nearest first, as in NetworkX."""
    kind = int if weight is None or G.has_whole_weights(weight) else float
    most = math.inf if weight is None or cutoff is None else cutoff
    found = _search(G, start, weight, cutoff, way)
    # A search that stops early lists all but the start, and a negative cutoff still leaves that.
    extra = {start: 0} if isinstance(found, Nearby) or most < 0 else {}
    lengths = G.by_node(found, lambda it: kind(it) if it <= most else None, extra=extra)
    return dict(sorted(lengths.items(), key=itemgetter(1))) if type(lengths) is dict else lengths


def _length(G: Network, source: Any, target: Any, weight: Any) -> float:
    require_start(G, source, weight)
    return route(G, source, target, weight)[0]


def _from_all(
    G: Network, weight: Any, cutoff: float | None = None
) -> Iterator[tuple[Any, Lengths]]:
    return ((node, lengths_from(G, node, weight, cutoff)) for node in G)


def reached(
    G: Network, start: Any, least: int, most: int | None = None, way: Direction = "out"
) -> Set[Any]:
    """The nodes that are from `least` to `most` hops away."""
    if start not in G:
        raise nx.NetworkXError(f"The node {start} is not in the graph.")
    found, extra = _search(G, start, None, most, way), {} if least else {start: 0}
    depths = G.by_node(found, lambda depth: depth if depth >= max(least, 1) else None, extra=extra)
    return set(depths) if type(depths) is dict else depths.keys()


@covers()
def single_source_shortest_path_length(
    G: Network, source: Any, cutoff: float | None = None
) -> Lengths:
    return lengths_from(G, source, None, cutoff)


@covers()
def single_target_shortest_path_length(
    G: Network, target: Any, cutoff: float | None = None
) -> Lengths:
    return lengths_from(G, target, None, cutoff, "in")


@covers()
def all_pairs_shortest_path_length(
    G: Network, cutoff: float | None = None
) -> Iterator[tuple[Any, Lengths]]:
    return _from_all(G, None, cutoff)


@covers(odd_weights)
def single_source_dijkstra_path_length(
    G: Network, source: Any, cutoff: float | None = None, weight: Any = "weight"
) -> Lengths:
    return lengths_from(G, source, weight, _whole(cutoff, weight))


@covers(odd_weights)
def all_pairs_dijkstra_path_length(
    G: Network, cutoff: float | None = None, weight: Any = "weight"
) -> Iterator[tuple[Any, Lengths]]:
    return _from_all(G, weight, _whole(cutoff, weight))


def _whole(cutoff: float | None, weight: Any) -> float | None:
    """NetworkX's Dijkstra stays under a cutoff of 1.5, where its BFS goes 2 hops."""
    if weight is None and cutoff is not None and math.isfinite(cutoff):
        return math.floor(cutoff)
    return cutoff


@covers(odd_weights)
def dijkstra_path_length(G: Network, source: Any, target: Any, weight: Any = "weight") -> float:
    return _length(G, source, target, weight)


@covers(odd_weights)
def single_source_bellman_ford_path_length(
    G: Network, source: Any, weight: Any = "weight"
) -> Lengths:
    return lengths_from(G, source, weight)


@covers(odd_weights)
def all_pairs_bellman_ford_path_length(
    G: Network, weight: Any = "weight"
) -> Iterator[tuple[Any, Lengths]]:
    return _from_all(G, weight)


@covers(odd_weights)
def bellman_ford_path_length(G: Network, source: Any, target: Any, weight: Any = "weight") -> float:
    return _length(G, source, target, weight)


@covers(odd_weights)
def shortest_path_length(
    G: Network, source: Any = None, target: Any = None, weight: Any = None, method: str = "dijkstra"
) -> Any:
    if method not in ("dijkstra", "bellman-ford"):
        raise ValueError(f"method not supported: {method}")
    if source is None:
        return (
            _from_all(G, weight) if target is None else lengths_from(G, target, weight, None, "in")
        )
    if target is None:
        return lengths_from(G, source, weight)
    if weight is None and target not in G:
        raise nx.NodeNotFound(f"Target {target} is not in G")
    return _length(G, source, target, weight)


@covers()
def has_path(G: Network, source: Any, target: Any) -> bool:
    try:
        shortest_path_length(G, source, target)
    except nx.NetworkXNoPath:
        return False
    return True


@covers()
def efficiency(G: Network, u: Any, v: Any) -> float:
    try:
        return 1 / float(shortest_path_length(G, u, v))
    except nx.NetworkXNoPath:
        return 0


@covers()
def descendants(G: Network, source: Any) -> Set[Any]:
    return reached(G, source, 1)


@covers()
def ancestors(G: Network, source: Any) -> Set[Any]:
    return reached(G, source, 1, way="in")


@covers()
def descendants_at_distance(G: Network, source: Any, distance: int) -> Set[Any]:
    nodes = reached(G, source, distance, distance)
    return nodes if distance >= 0 and distance % 1 == 0 else set()


def _stored_without_center(call: Call) -> str | None:
    is_declined = isinstance(call.G, Stored) and not call.center
    return "a view around a vertex has that vertex" if is_declined else None


@covers(given("distance"), _stored_without_center)
def ego_graph(
    G: Network,
    n: Any,
    radius: float = 1,
    center: bool = True,
    undirected: bool = False,
    distance: None = None,
) -> Any:
    if n not in G:
        raise nx.NodeNotFound(f"Source {n} is not in G")
    hops = math.ceil(min(max(radius, 0), G.node_count))
    way: Direction = "both" if undirected else "out"
    if isinstance(G, Copied):
        return G.original.subgraph(reached(G, n, int(not center), hops, way)).copy()
    return G.graph.around(G.id(n), hops, direction=way)
