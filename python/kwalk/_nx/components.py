"""Connected components, and what their count tells."""

from collections.abc import Iterator, Set
from typing import Any

import networkx as nx

from .networks import Network
from .paths import reached
from .registry import covers, given


@covers()
def connected_components(G: Network) -> Iterator[Set[Any]]:
    return G.groups(G.graph.wcc())


@covers()
def weakly_connected_components(G: Network) -> Iterator[Set[Any]]:
    return connected_components(G)


@covers()
def number_connected_components(G: Network) -> int:
    return G.graph.wcc().components


@covers()
def number_weakly_connected_components(G: Network) -> int:
    return number_connected_components(G)


@covers()
def is_connected(G: Network) -> bool:
    if not G.node_count:
        raise nx.NetworkXPointlessConcept("Connectivity is undefined for the null graph.")
    return number_connected_components(G) == 1


@covers()
def is_weakly_connected(G: Network) -> bool:
    return is_connected(G)


@covers()
def node_connected_component(G: Network, n: Any) -> Set[Any]:
    if n not in G:
        raise KeyError(n)
    return reached(G, n, 0)


@covers()
def strongly_connected_components(G: Network) -> Iterator[Set[Any]]:
    return G.groups(G.graph.scc())


@covers(given("source"))
def kosaraju_strongly_connected_components(G: Network, source: None = None) -> Iterator[Set[Any]]:
    return strongly_connected_components(G)


@covers()
def number_strongly_connected_components(G: Network) -> int:
    return G.graph.scc().components


@covers()
def is_strongly_connected(G: Network) -> bool:
    if not G.node_count:
        raise nx.NetworkXPointlessConcept("Connectivity is undefined for the null graph.")
    return number_strongly_connected_components(G) == 1


@covers()
def is_directed_acyclic_graph(G: Network) -> bool:
    may_be = G.is_directed and not G.loop_count
    return may_be and number_strongly_connected_components(G) == G.node_count


@covers()
def is_forest(G: Network) -> bool:
    if not G.node_count:
        raise nx.NetworkXPointlessConcept("G has no nodes.")
    may_be = G.edge_count < G.node_count
    return may_be and G.edge_count == G.node_count - number_connected_components(G)


@covers()
def is_tree(G: Network) -> bool:
    return is_forest(G) and G.edge_count == G.node_count - 1
