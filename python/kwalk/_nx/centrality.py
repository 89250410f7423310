"""PageRank and degrees."""

import math
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from functools import partial
from typing import Any

import networkx as nx

from .networks import Network
from .registry import Call, covers, given, odd_weights, stored_parallel_edges

# The engine gives up converging after this many.
_MOST_ROUNDS = 10_000


def _surely_converges(alpha: float, rounds: int, tolerance: float) -> bool:
    """The first round changes the ranks by at most 2, and each later one by `alpha` times less."""
    return rounds > 0 and 2 * alpha ** (rounds - 1) < tolerance


def _odd_ranking(call: Call) -> str | None:
    if not (0 <= call.alpha <= 1 and call.tol >= 0):
        return "alpha is not a chance, or tol is negative"
    if call.max_iter > _MOST_ROUNDS and not _surely_converges(call.alpha, _MOST_ROUNDS, call.tol):
        return f"it may take more than {_MOST_ROUNDS:,} rounds"
    if call.personalization is None:
        return None
    if not all(0 <= weight < math.inf for _, weight in call.personalization.items()):
        return "a personalization is negative or not finite"
    return "without restarts, the ranks depend on the start" if call.alpha == 1 else None


@covers(given("nstart", "dangling"), _odd_ranking, odd_weights, stored_parallel_edges)
def pagerank(
    G: Network,
    alpha: float = 0.85,
    personalization: Mapping[Any, float] | None = None,
    max_iter: int = 100,
    tol: float = 1e-6,
    nstart: None = None,
    weight: Any = "weight",
    dangling: None = None,
) -> Mapping[Any, float]:
    if not G.node_count:
        return {}
    graph, weighted = G.weighted(weight, sum)
    tolerance = G.node_count * tol
    with ExitStack() as files:
        run = partial(graph.pagerank, damping=alpha, weighted=weighted, tolerance=tolerance)
        if personalization is not None:
            restarts = files.enter_context(G.file_of(_restarts(G, personalization)))
            run = partial(run, personalize_file=restarts)
        # Personalized ranks start from another place than NetworkX's, so its rounds say nothing
        # about them.
        is_comparable = personalization is None or max_iter <= 0
        may_fail = is_comparable and not _surely_converges(alpha, max_iter, tolerance)
        if may_fail and not run(iterations=max(max_iter, 0)).converged:
            raise nx.PowerIterationFailedConvergence(max_iter)
        # A tolerance of 1 would stop a large graph at once.
        ranks = run(tolerance=tol) if tolerance >= 1 or personalization is not None else run()
    if not ranks.converged:
        raise nx.PowerIterationFailedConvergence(max_iter)
    return G.by_node(ranks)


def _restarts(G: Network, personalization: Mapping[Any, float]) -> Iterator[tuple[Any, float]]:
    is_empty = True
    for node, weight in personalization.items():
        if weight and node in G:
            is_empty = False
            yield node, weight
    if is_empty:
        raise ZeroDivisionError("the personalization gives no node a weight")


def _degree_shares(G: Network, column: str) -> Mapping[Any, float]:
    if G.node_count <= 1:
        return dict.fromkeys(G, 1)
    graph, counts_parallel_edges = G.weighted(None, sum)
    degrees, share = graph.degree(weighted=counts_parallel_edges), 1.0 / (G.node_count - 1.0)
    return G.by_node(degrees, lambda degree: degree * share, column=column)


@covers(stored_parallel_edges)
def degree_centrality(G: Network) -> Mapping[Any, float]:
    return _degree_shares(G, "degree")


@covers(stored_parallel_edges)
def in_degree_centrality(G: Network) -> Mapping[Any, float]:
    return _degree_shares(G, "in_degree")


@covers(stored_parallel_edges)
def out_degree_centrality(G: Network) -> Mapping[Any, float]:
    return _degree_shares(G, "out_degree")


@covers()
def isolates(G: Network) -> Iterator[Any]:
    return (G.node(id) for id, degree in G.graph.degree()._pairs(None) if not degree)


@covers()
def number_of_isolates(G: Network) -> int:
    return sum(1 for _ in isolates(G))


@covers()
def number_of_selfloops(G: Network) -> int:
    return G.loop_count
