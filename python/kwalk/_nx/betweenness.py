"""Scores from the shortest paths between all pairs: betweenness and harmonic centrality."""

import math
from collections.abc import Collection, Iterable, Mapping
from typing import Any

from .._algorithms import Betweenness
from .networks import Copied, Network, Stored
from .paths import lengths_from
from .registry import Call, covers, given, odd_weights, with_weight

Scores = Mapping[Any, float]

# kwalk takes lengths as equal that differ by less than one part in so many.
_TOLD_APART = 10**10


def _odd_lengths(call: Call) -> str | None:
    G = call.G
    if call.weight is None:
        return None
    if not isinstance(G, Copied):
        is_zero = '"' + call.weight.replace('"', '""') + '" = 0'
        has_zero = G.weighted(call.weight, min)[1] and G.graph.filter(is_zero).info().edges
        return "a weight is 0" if has_zero else None
    if not all(G.weights(call.weight)):
        return "a weight is 0"
    is_long = G.has_whole_weights(call.weight) and sum(G.weights(call.weight)) >= _TOLD_APART
    return "kwalk might take two long paths as equally long" if is_long else None


def _count_paths(G: Network, sources: Iterable[Any] | None, weight: Any) -> Betweenness:
    graph, weighted = G.weighted(weight, min)
    if sources is None:
        return graph.betweenness(weighted=weighted)
    with G.file_of((node, 1) for node in sources) as path:
        return graph.betweenness(sources=path, weighted=weighted)


def _scale(G: Network, normalized: bool, sources: int) -> float:
    """From kwalk's count to NetworkX's, for a node that has so many others among the sources."""
    others = G.node_count - 1
    if others < 2:
        return 1
    if not sources:
        return math.nan
    return (
        (1 if G.is_directed else 2) / (sources * (others - 1)) if normalized else others / sources
    )


def _no_samples(call: Call) -> str | None:
    return "k is 0" if call.k == 0 else None


@covers(given("endpoints"), _no_samples, odd_weights, _odd_lengths)
def betweenness_centrality(
    G: Network,
    k: int | None = None,
    normalized: bool = True,
    weight: Any = None,
    endpoints: bool = False,
    seed: Any = None,
) -> Scores:
    if k is None or k == G.node_count:
        scale = _scale(G, normalized, G.node_count - 1)
        return G.by_node(_count_paths(G, None, weight), lambda count: count * scale)
    # The draw depends only on how many nodes there are, so these are NetworkX's sources.
    places = set(seed.sample(range(G.node_count), k))
    sources = [node for place, node in enumerate(G) if place in places]
    found = _count_paths(G, sources, weight)
    of_others, of_sources = _scale(G, normalized, k), _scale(G, normalized, k - 1)
    scores = {node: found[G.id(node)] * of_sources for node in sources}
    return G.by_node(found, lambda count: count * of_others, instead=scores)


def _odd_subsets(call: Call) -> str | None:
    G, sources, targets = call.G, call.sources, call.targets
    if not isinstance(sources, Collection) or not 0 < len(sources) == len(set(sources)):
        return "the sources are not a collection of different nodes"
    if isinstance(G, Stored) and targets is G.graph:
        return None
    has_all = (
        isinstance(targets, Collection) and sum(it in G for it in set(targets)) == G.node_count
    )
    return None if has_all else "kwalk counts the paths to all nodes"


@covers(_odd_subsets, odd_weights, _odd_lengths)
def betweenness_centrality_subset(
    G: Network, sources: Any, targets: Any, normalized: bool = False, weight: Any = None
) -> Scores:
    for node in sources:
        if node not in G:
            raise KeyError(node)
    scale = _scale(G, normalized, G.node_count - 1)
    return G.by_node(_count_paths(G, sources, weight), lambda count: count * scale)


def _of_all_nodes(call: Call) -> str | None:
    return given("distance", "sources")(call) if call.nbunch is None else None


@covers(_of_all_nodes, with_weight(lambda call: call.distance, odd_weights))
def harmonic_centrality(
    G: Network, nbunch: Any = None, distance: Any = None, sources: Any = None
) -> Scores:
    if nbunch is None:
        return G.by_node(G.graph.harmonic(exact=True))
    counted = None if sources is None else set(G.among(sources))

    def score(node: Any) -> float:
        lengths = lengths_from(G, node, distance, way="in").items()
        return sum(1 / it for other, it in lengths if it and (counted is None or other in counted))

    return {node: score(node) for node in G.among(nbunch)}


@covers()
def global_efficiency(G: Network) -> float:
    pairs = G.node_count * (G.node_count - 1)
    return sum(harmonic_centrality(G).values()) / pairs if pairs else 0


@covers(given("sp", "weight"))
def harmonic_diameter(G: Network, sp: None = None, *, weight: None = None) -> float:
    if mean := global_efficiency(G):
        return 1 / mean
    return math.inf if G.node_count > 1 else math.nan
