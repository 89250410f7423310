"""Leiden's communities, and the modularity of any."""

import math
from collections.abc import Iterable, Iterator, Sequence, Set
from typing import Any

import networkx as nx

from .._algorithms import Leiden
from .._errors import InputError
from .._graph import Graph
from .._lazy import LazyList
from .networks import Copied, Network, Stored
from .registry import Call, covers, directed, odd_weights, stored_parallel_edges

Partition = Sequence[Set[Any]]

_COLUMN = "community"


def _odd_resolution(call: Call) -> str | None:
    return None if 0 <= call.resolution < math.inf else "the resolution is negative or not finite"


def _leiden(G: Network, weight: Any, resolution: float, seed: Any, levels: bool) -> Leiden:
    graph, weighted = G.weighted(weight, sum)
    return graph.leiden(
        resolution=resolution, seed=seed.randint(0, 2**30), levels=levels, unweighted=not weighted
    )


def _partition(G: Network, found: Leiden, level: int) -> Partition:
    """If no parts were merged, there are no levels but only the communities."""
    column = f"level_{level}" if level < found.levels else None
    if G.node_count <= (G.most_held() or math.inf):
        return list(G.groups(found, column))
    return LazyList(lambda: G.groups(found, column))


@covers(_odd_resolution, odd_weights, stored_parallel_edges)
def leiden_communities(
    G: Network,
    weight: Any = "weight",
    resolution: float = 1,
    max_level: int | None = None,
    seed: Any = None,
) -> Partition:
    if max_level is not None and max_level <= 0:
        raise ValueError("max_level argument must be a positive integer or None")
    found = _leiden(G, weight, resolution, seed, levels=max_level is not None)
    return _partition(G, found, max_level or found.levels)


@covers(_odd_resolution, odd_weights, stored_parallel_edges)
def leiden_partitions(
    G: Network, weight: Any = "weight", resolution: float = 1, seed: Any = None
) -> Iterator[Partition]:
    found = _leiden(G, weight, resolution, seed, levels=True)
    return (_partition(G, found, level + 1) for level in range(max(found.levels, 1)))


def _own_copy(G: Copied | Stored, weight: Any) -> Graph:
    """A graph that may be given a column. The user's store may not."""
    graph, weighted = G.weighted(weight, sum)
    if isinstance(G, Copied):
        return graph
    edges = graph._edges_for_others()
    return Graph.read(
        edges,
        columns=(1, 2, 1 + edges.columns.index("weight")) if weighted else (1, 2),
        directed=False,
        duplicates="sum",
        vertices=iter(G),
        **graph._resources(),
    )


def _sides(call: Call) -> str | None:
    return "the graph is bipartite" if call.G.has_sides else None


@covers(directed, _sides, _odd_resolution, odd_weights, stored_parallel_edges)
def modularity(
    G: Copied | Stored, communities: Iterable[Any], weight: Any = "weight", resolution: float = 1
) -> float:
    communities = communities if isinstance(communities, Sequence) else list(communities)
    members = ((node, at) for at, community in enumerate(communities) for node in community)
    graph = _own_copy(G, weight)
    try:
        graph.update(set_values={_COLUMN: ((G.id(node), at) for node, at in members if node in G)})
    except InputError as error:
        # A node is in two communities.
        raise nx.community.quality.NotAPartition(graph, communities) from error
    placed = (
        sum(at is not None for _, at in graph.column(_COLUMN)) if _COLUMN in graph.columns() else 0
    )
    if not placed == sum(map(len, communities)) == G.node_count:
        raise nx.community.quality.NotAPartition(graph, communities)
    weighted = graph.info().weighted
    if not graph.degree(weighted=weighted).max_degree:
        raise ZeroDivisionError("no edge weighs anything")
    return graph.modularity(_COLUMN, resolution=resolution, unweighted=not weighted).modularity
