"""HITS, eigenvector and Katz scores."""

import math
import warnings
from collections.abc import Callable, Mapping
from numbers import Real
from typing import Any, TypeVar

import networkx as nx

from .._algorithms import Eigenvector, Hits, Katz
from .._errors import DataWarning, InvalidArgumentError
from .networks import Copied, Network
from .registry import Call, covers, given, odd_weights, stored_parallel_edges, with_weight

Scores = Mapping[Any, float]
Found = TypeVar("Found", Eigenvector, Hits, Katz)

# NetworkX has ARPACK find some scores. Its k iterations are worth about k² times so many rounds.
_ROUNDS_PER_ARPACK = 100
# ARPACK's tolerance of 0 stands for all that floats can tell.
_LEAST_TOLERANCE = 1e-13


def _iterate(method: Callable[..., Found], rounds: int, **options: Any) -> Found:
    """If the scores do not converge, the caller raises NetworkX's error in place of a warning."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".* scores did not reach", DataWarning)
        return method(max_iterations=max(rounds, 0), **options)


def _as_arpack(
    G: Network, method: Callable[..., Found], max_iter: int, tol: float, weighted: bool
) -> Found:
    rounds, tolerance = (
        max_iter * abs(max_iter) * _ROUNDS_PER_ARPACK,
        max(tol / 100, _LEAST_TOLERANCE),
    )
    found = _iterate(method, rounds, tolerance=tolerance, weighted=weighted)
    if not found.converged and isinstance(G, Copied) and max_iter > 1:
        raise NotImplementedError("kwalk's rounds did not converge, and ARPACK's may")
    if not found.converged:
        raise nx.PowerIterationFailedConvergence(max_iter)
    return found


def _odd_tolerance(call: Call) -> str | None:
    return None if call.tol >= 0 else "tol is negative"


def _unnormalized(call: Call) -> str | None:
    return None if call.normalized else "kwalk's scores are always normalized"


@covers(
    given("nstart"),
    _unnormalized,
    _odd_tolerance,
    with_weight(lambda _: "weight", odd_weights),
    with_weight(lambda _: "weight", stored_parallel_edges),
)
def hits(
    G: Network, max_iter: int = 100, tol: float = 1e-8, nstart: None = None, normalized: bool = True
) -> tuple[Scores, Scores]:
    if not G.node_count:
        return {}, {}
    graph, weighted = G.weighted("weight", sum)
    found = _as_arpack(G, graph.hits, max_iter, tol, weighted)
    return G.by_node(found, column="hub"), G.by_node(found, column="authority")


def _require_nodes(G: Network) -> None:
    if not G.node_count:
        raise nx.NetworkXPointlessConcept("cannot compute centrality for the null graph")


@covers(given("nstart"), _odd_tolerance, odd_weights)
def eigenvector_centrality(
    G: Network, max_iter: int = 100, tol: float = 1e-6, nstart: None = None, weight: Any = None
) -> Scores:
    _require_nodes(G)
    graph, weighted = G.weighted(weight, sum)
    # kwalk damps a weighted round otherwise than NetworkX, and may take some more of them.
    rounds = max_iter * (4 if weighted else 1)
    found = _iterate(graph.eigenvector, rounds, tolerance=tol, weighted=weighted)
    if not found.converged:
        # NetworkX asks less of the last round.
        before = graph.eigenvector(iterations=max(rounds - 1, 0), weighted=weighted)
        change = sum(abs(new[1] - old[1]) for new, old in zip(found, before, strict=True))
        if rounds <= 0 or not change < G.node_count * tol:
            raise nx.PowerIterationFailedConvergence(max_iter)
    return G.by_node(found)


@covers(_odd_tolerance, odd_weights, stored_parallel_edges)
def eigenvector_centrality_numpy(
    G: Network, weight: Any = None, max_iter: int = 50, tol: float = 0
) -> Scores:
    _require_nodes(G)
    graph, weighted = G.weighted(weight, sum)
    if (graph.scc() if G.is_directed else graph.wcc()).components > 1:
        raise nx.AmbiguousSolution(
            "`eigenvector_centrality_numpy` does not give consistent results "
            "for disconnected graphs"
        )
    return G.by_node(_as_arpack(G, graph.eigenvector, max_iter, tol, weighted))


def _odd_factors(call: Call) -> str | None:
    are_plain = all(
        isinstance(it, Real) and 0 < float(it) < math.inf for it in (call.alpha, call.beta)
    )
    return None if are_plain else "alpha or beta is not one number above 0"


@covers(given("nstart"), _unnormalized, _odd_factors, _odd_tolerance, odd_weights)
def katz_centrality(
    G: Network,
    alpha: float = 0.1,
    beta: float = 1.0,
    max_iter: int = 1000,
    tol: float = 1e-6,
    nstart: None = None,
    normalized: bool = True,
    weight: Any = None,
) -> Scores:
    if not G.node_count:
        return {}
    graph, weighted = G.weighted(weight, sum)
    try:
        # NetworkX's first round only sets each score to beta, which scales all later changes.
        found = _iterate(
            graph.katz, max_iter - 1, alpha=alpha, tolerance=tol / beta, weighted=weighted
        )
    except InvalidArgumentError as error:
        if "diverge" not in str(error):
            raise
        raise nx.PowerIterationFailedConvergence(max_iter) from error
    if not found.converged:
        raise nx.PowerIterationFailedConvergence(max_iter)
    return G.by_node(found)
