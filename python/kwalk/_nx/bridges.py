"""Edges that are on no cycle, or on no triangle."""

from collections.abc import Iterator
from typing import Any

import networkx as nx

from .networks import Copied, Network
from .paths import reached
from .registry import Call, covers, loops, parallel_edges

Edges = Iterator[tuple[Any, Any]]


def _stored_parallel_edges(call: Call) -> str | None:
    return None if isinstance(call.G, Copied) else parallel_edges(call)


@covers(_stored_parallel_edges)
def bridges(G: Network, root: Any = None) -> Edges:
    if root is not None and root not in G:
        raise nx.NodeNotFound(f"Root node {root} is not in graph")
    component = None if root is None else reached(G, root, 0)
    for u, v in G.rows(G.graph.bridges(), 0, 1):
        is_single = not isinstance(G, Copied) or G.original.number_of_edges(u, v) == 1
        if is_single and (component is None or u in component):
            yield u, v


@covers(_stored_parallel_edges)
def has_bridges(G: Network, root: Any = None) -> bool:
    return next(bridges(G, root), None) is not None


def _spans(call: Call) -> str | None:
    return "kwalk finds no spans" if call.with_span is True else None


@covers(_spans, loops)
def local_bridges(G: Network, with_span: bool = True, weight: Any = None) -> Edges:
    return ((u, v) for u, v, truss in G.rows(G.graph.truss(), 0, 1) if truss == 2)
