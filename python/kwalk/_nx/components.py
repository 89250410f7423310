"""Connected components, and what their count tells."""

from collections.abc import Iterator, Set
from typing import Any

import networkx as nx

from .networks import Network
from .paths import reached
from .registry import covers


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
def is_forest(G: Network) -> bool:
    if not G.node_count:
        raise nx.NetworkXPointlessConcept("G has no nodes.")
    may_be = G.edge_count < G.node_count
    return may_be and G.edge_count == G.node_count - number_connected_components(G)


@covers()
def is_tree(G: Network) -> bool:
    return is_forest(G) and G.edge_count == G.node_count - 1
