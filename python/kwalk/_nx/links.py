"""Scores of pairs of nodes, from point reads of their neighbours."""

import math
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import Any

import networkx as nx

from .networks import Network
from .registry import covers

Pairs = Iterable[tuple[Any, Any]]
Scored = Iterator[tuple[Any, Any, float]]


def _scored(G: Network, pairs: Pairs | None, score: Callable[[Any, Any], float]) -> Scored:
    if pairs is None:
        every = ((u, v) for place, u in enumerate(G) for v in islice(G, place + 1, None))
        return ((u, v, score(u, v)) for u, v in every if not _linked(G, u, v))
    pairs = list(pairs)
    for node in (node for pair in pairs for node in pair):
        if node not in G:
            raise nx.NodeNotFound(f"Node {node} not in G.")
    return ((u, v, score(u, v)) for u, v in pairs)


def _linked(G: Network, u: Any, v: Any) -> bool:
    return G.reader.has_edge(G.id(u), G.id(v))


def _degree(G: Network, node: Any) -> int:
    return G.reader.degree(G.id(node))


def _shared(G: Network, u: Any, v: Any) -> Iterator[Any]:
    """The neighbours of both. With a loop, `u` or `v` may be one."""
    few, many = sorted((u, v), key=lambda node: _degree(G, node))
    neighbors = G.rows(G.reader.neighbors_of([G.id(few)]), 0, 1)
    return (node for _, node in neighbors if _linked(G, many, node))


@covers()
def jaccard_coefficient(G: Network, ebunch: Pairs | None = None) -> Scored:
    def score(u: Any, v: Any) -> float:
        # A loop adds two to a degree, but only one neighbour.
        either, common = sum(_degree(G, node) - _linked(G, node, node) for node in (u, v)), 0
        for node in _shared(G, u, v):
            either, common = either - 1, common + (node not in (u, v))
        return common / either if either else 0

    return _scored(G, ebunch, score)


@covers()
def adamic_adar_index(G: Network, ebunch: Pairs | None = None) -> Scored:
    def score(u: Any, v: Any) -> float:
        return sum(1 / math.log(_degree(G, it)) for it in _shared(G, u, v) if it not in (u, v))

    return _scored(G, ebunch, score)
