"""Minimum and maximum spanning forests."""

import math
from collections.abc import Iterable, Iterator
from operator import itemgetter
from typing import Any

import networkx as nx

from .networks import Copied, Stored
from .registry import Call, covers, odd_weights, parallel_edges, stored_attributes

Edges = Iterator[tuple[Any, ...]]


def _of_copy(G: Copied, maximum: bool, weight: Any, ignore_nan: bool) -> Edges:
    """Each edge weighs its place in Kruskal's order, so ties go as they do in NetworkX."""
    edges = []
    for edge in G.original.edges(data=True, **({"keys": True} if G.is_multigraph else {})):
        if not math.isnan(edge[-1].get(weight, 1)):
            edges.append(edge)
        elif not ignore_nan:
            raise ValueError(f"NaN found as an edge weight. Edge {edge}")
    edges.sort(key=lambda edge: edge[-1].get(weight, 1), reverse=maximum)
    rows = ((G.id(u), G.id(v), float(place)) for place, (u, v, *_) in enumerate(edges))
    places = sorted(int(place) for *_, place in G.read(rows, duplicates="min").forest())
    yield from (edges[place] for place in places)


def _of_store(G: Stored, maximum: bool, weight: Any) -> Edges:
    forest = G.weighted(weight, min)[0].forest(maximum=maximum)
    rows: Iterable[list[Any]] = G.rows(forest, 0, 1)
    if weight is not None and len(forest) <= G.most_held():
        rows = sorted(rows, key=itemgetter(2), reverse=maximum)
    return ((u, v, {"weight": it} if G.info.weighted else {}) for u, v, it in rows)


def _edges(
    G: Copied | Stored, maximum: bool, algorithm: str, weight: Any, ignore_nan: bool
) -> Edges:
    """Each with any key, and its attributes."""
    if G.is_directed:
        raise nx.NetworkXNotImplemented("not implemented for directed type")
    if algorithm != "kruskal":
        raise ValueError(f"{algorithm} is not a valid choice for an algorithm.")
    if isinstance(G, Stored):
        return _of_store(G, maximum, weight)
    return _of_copy(G, maximum, weight, ignore_nan)


def _trimmed(edges: Edges, keys: bool, data: bool) -> Edges:
    return ((u, v, *(key if keys else ()), *[values] * bool(data)) for u, v, *key, values in edges)


def _tree(G: Copied | Stored, edges: Edges) -> Any:
    if isinstance(G, Stored):
        return G.read(((u, v, *values.values()) for u, v, values in edges), vertices=iter(G))
    tree = type(G.original)()
    tree.graph.update(G.original.graph)
    tree.add_nodes_from(G.original.nodes.items())
    tree.add_edges_from(edges)
    return tree


def _other_algorithm(call: Call) -> str | None:
    is_other = call.algorithm in ("prim", "boruvka", "borůvka")
    return "kwalk's edges are those of Kruskal's algorithm" if is_other else None


def _odd_store(call: Call) -> str | None:
    if isinstance(call.G, Copied):
        return None
    return "kwalk refuses a missing weight" if call.ignore_nan else odd_weights(call)


def _stored_details(call: Call) -> str | None:
    if isinstance(call.G, Copied):
        return None
    if call.data and call.G.graph.edge_columns():
        return "kwalk's forest lacks the edges' columns; pass data=False"
    return (
        "kwalk's edges have no keys; pass keys=False"
        if call.keys and parallel_edges(call)
        else None
    )


@covers(_other_algorithm, _odd_store, _stored_details)
def minimum_spanning_edges(
    G: Copied | Stored,
    algorithm: str = "kruskal",
    weight: Any = "weight",
    keys: bool = True,
    data: bool = True,
    ignore_nan: bool = False,
) -> Edges:
    return _trimmed(_edges(G, False, algorithm, weight, ignore_nan), keys, data)


@covers(_other_algorithm, _odd_store, _stored_details)
def maximum_spanning_edges(
    G: Copied | Stored,
    algorithm: str = "kruskal",
    weight: Any = "weight",
    keys: bool = True,
    data: bool = True,
    ignore_nan: bool = False,
) -> Edges:
    return _trimmed(_edges(G, True, algorithm, weight, ignore_nan), keys, data)


@covers(_other_algorithm, _odd_store, stored_attributes)
def minimum_spanning_tree(
    G: Copied | Stored, weight: Any = "weight", algorithm: str = "kruskal", ignore_nan: bool = False
) -> Any:
    return _tree(G, _edges(G, False, algorithm, weight, ignore_nan))


@covers(_other_algorithm, _odd_store, stored_attributes)
def maximum_spanning_tree(
    G: Copied | Stored, weight: Any = "weight", algorithm: str = "kruskal", ignore_nan: bool = False
) -> Any:
    return _tree(G, _edges(G, True, algorithm, weight, ignore_nan))
