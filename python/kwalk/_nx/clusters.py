"""Triangles, cores, trusses, colours, independent sets and matchings."""

import random
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import networkx as nx

from .._algorithms import Cores
from .._results import VertexTable
from .networks import Copied, Network, Stored
from .registry import (
    Call,
    covers,
    directed,
    given,
    loops,
    parallel_edges,
    stored,
    stored_attributes,
)


def _of_nodes(G: Network, result: VertexTable[Any], nodes: Any) -> Any:
    """The value of one node, or else those of some or all nodes."""
    if nodes is None:
        return G.by_node(result)
    if nodes in G:
        return result[G.id(nodes)]
    return {node: result[G.id(node)] for node in G.among(nodes)}


def _refuse_multigraph(G: Network) -> None:
    if G.is_multigraph:
        raise nx.NetworkXNotImplemented("not implemented for multigraph type")


@covers()
def triangles(G: Network, nodes: Any = None) -> Any:
    if nodes is not None:
        _refuse_multigraph(G)
    return _of_nodes(G, G.graph.triangles(), nodes)


@covers(given("nbunch"))
def all_triangles(G: Network, nbunch: None = None) -> Iterator[tuple[Any, ...]]:
    # A bipartite graph has none, so no row has sides.
    return (tuple(map(G.node, row)) for row in G.graph.match("a-b,b-c,c-a"))


@covers(directed, given("weight"))
def clustering(G: Network, nodes: Any = None, weight: None = None) -> Any:
    _refuse_multigraph(G)
    return _of_nodes(G, G.graph.lcc(), nodes)


@covers(directed, given("weight"))
def average_clustering(
    G: Network, nodes: Any = None, weight: None = None, count_zeros: bool = True
) -> float:
    total, count = 0.0, 0
    for value in clustering(G, nodes).values():
        total, count = total + value, count + bool(count_zeros or value)
    return total / count


@covers(directed)
def transitivity(G: Network) -> float:
    _refuse_multigraph(G)
    counts = {motif: int(subgraphs) for motif, _, subgraphs, _ in G.graph.motifs(size=3)}
    return 3 * counts["triangle"] / counts["wedge"] if counts["triangle"] else 0


def _refuse_loops(G: Network) -> None:
    if G.loop_count:
        raise nx.NetworkXNotImplemented("Input graph has self loops which is not permitted")


def _cores(G: Network) -> Cores:
    _refuse_loops(G)
    return G.graph.kcore()


@covers(directed)
def core_number(G: Network) -> Mapping[Any, int]:
    return G.by_node(_cores(G))


def _by_core(G: Copied, k: int | None, keep: Callable[[int, int], bool], below: int = 0) -> Any:
    """The subgraph that `keep` takes, given each core number and `k`."""
    cores = G.by_node(_cores(G))
    k = max(cores.values()) - below if k is None else k
    return G.original.subgraph(node for node, core in cores.items() if keep(core, k)).copy()


@covers(directed, given("core_number"), stored)
def k_core(G: Copied, k: int | None = None, core_number: None = None) -> Any:
    return _by_core(G, k, lambda core, k: core >= k)


@covers(directed, given("core_number"), stored)
def k_shell(G: Copied, k: int | None = None, core_number: None = None) -> Any:
    return _by_core(G, k, lambda core, k: core == k)


@covers(directed, given("core_number"), stored)
def k_crust(G: Copied, k: int | None = None, core_number: None = None) -> Any:
    return _by_core(G, k, lambda core, k: core <= k, below=1)


@covers(stored_attributes)
def k_truss(G: Copied | Stored, k: int) -> Any:
    _refuse_loops(G)
    trusses = G.graph.truss()
    if isinstance(G, Stored):
        # Without loops and parallel edges, both tables have the same rows.
        rows = zip(G.graph.edges(), trusses, strict=True)
        return G.read(edge for edge, (*_, truss) in rows if truss >= k)
    rest = G.original.copy()
    rest.remove_edges_from(ends for *ends, truss in G.rows(trusses, 0, 1) if truss < k)
    rest.remove_nodes_from([node for node, degree in rest.degree if not degree])
    return rest


def _other_strategy(call: Call) -> str | None:
    is_ours = call.strategy in ("largest_first", nx.coloring.strategy_largest_first)
    return None if is_ours else "kwalk's only strategy is largest_first"


@covers(_other_strategy, given("interchange"), directed, loops, parallel_edges)
def greedy_color(
    G: Network, strategy: Any = "largest_first", interchange: bool = False
) -> Mapping[Any, int]:
    return G.by_node(G.graph.color())


def _seeded(call: Call) -> str | None:
    # NetworkX has turned a seed of None into the module's own generator.
    is_seeded = call.seed not in (None, random._inst)
    return "kwalk would draw another set than NetworkX from this seed" if is_seeded else None


@covers(given("nodes"), _seeded)
def maximal_independent_set(G: Network, nodes: None = None, seed: Any = None) -> list[Any]:
    if isinstance(G, Copied):
        # kwalk's set follows from the ids, so each call numbers the nodes anew.
        random.shuffle(G.nodes)
    return [G.node(id) for id, is_member in G.graph.mis()._pairs(None) if is_member]


@covers()
def maximal_matching(G: Network) -> set[tuple[Any, Any]]:
    matching: set[tuple[Any, Any]] = set()
    for id, partner in G.graph.matching()._pairs(None):
        if partner is not None and (G.node(partner), G.node(id)) not in matching:
            matching.add((G.node(id), G.node(partner)))
    return matching
