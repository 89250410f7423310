"""A shortest path between two nodes."""

from collections.abc import Iterator
from typing import Any

import networkx as nx

from .._runner import Direction
from .networks import Network
from .registry import Call, covers, odd_weights

Route = tuple[float, list[Any]]
"""A path's length and its nodes."""


def require_start(G: Network, start: Any, weight: Any, way: Direction = "out") -> None:
    if start not in G:
        # Programs match NetworkX's messages, which differ by function.
        if weight is not None:
            raise nx.NodeNotFound(f"Node {start} not found in graph")
        raise nx.NodeNotFound(f"{'Target' if way == 'in' else 'Source'} {start} is not in G")


def route(G: Network, source: Any, target: Any, weight: Any) -> tuple[float, Iterator[Any]]:
    """A shortest path's length, and its nodes as they are read. The source must be a node."""
    graph, unweighted = G.weighted(weight, min)[0], weight is None
    found = graph.path(G.id(source), G.id(target), unweighted=unweighted) if target in G else None
    if found is None or found.distance is None:
        raise nx.NetworkXNoPath(f"Node {target} not reachable from {source}")
    length = int(found.distance) if unweighted or G.has_whole_weights(weight) else found.distance
    return length, (node for _, node, _ in G.rows(found, 1))


def _one_end(call: Call) -> str | None:
    is_open = call.source is None or call.target is None
    return "kwalk finds a path between two nodes, not all paths from one" if is_open else None


@covers(odd_weights)
def bidirectional_dijkstra(G: Network, source: Any, target: Any, weight: Any = "weight") -> Route:
    require_start(G, source, None)
    require_start(G, target, None, "in")
    try:
        length, nodes = route(G, source, target, weight)
    except nx.NetworkXNoPath:
        raise nx.NetworkXNoPath(f"No path between {source} and {target}.") from None
    return length, list(nodes)


@covers()
def bidirectional_shortest_path(G: Network, source: Any, target: Any) -> list[Any]:
    return bidirectional_dijkstra(G, source, target, None)[1]


def _weighted_route(G: Network, source: Any, target: Any, weight: Any) -> Route:
    require_start(G, source, "weight")
    length, nodes = route(G, source, target, weight)
    return length, list(nodes)


@covers(_one_end, odd_weights)
def single_source_dijkstra(
    G: Network, source: Any, target: Any = None, cutoff: float | None = None, weight: Any = "weight"
) -> Route:
    length, nodes = _weighted_route(G, source, target, weight)
    if cutoff is not None and length > cutoff and source != target:
        raise nx.NetworkXNoPath(f"No path to {target}.")
    return length, nodes


@covers(_one_end, odd_weights)
def bellman_ford_path(G: Network, source: Any, target: Any, weight: Any = "weight") -> list[Any]:
    return _weighted_route(G, source, target, weight)[1]


@covers(_one_end, odd_weights)
def dijkstra_path(G: Network, source: Any, target: Any, weight: Any = "weight") -> list[Any]:
    return bellman_ford_path(G, source, target, weight)


@covers(_one_end, odd_weights)
def shortest_path(
    G: Network, source: Any = None, target: Any = None, weight: Any = None, method: str = "dijkstra"
) -> list[Any]:
    if method not in ("dijkstra", "bellman-ford"):
        raise ValueError(f"method not supported: {method}")
    if weight is not None and method == "bellman-ford":
        return bellman_ford_path(G, source, target, weight)
    return bidirectional_dijkstra(G, source, target, weight)[1]
