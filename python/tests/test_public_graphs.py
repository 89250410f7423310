"""The algorithms on public graphs in KWALK_TEST_DATA, against igraph or NetworkX."""

import gzip
import math
import os
import random
from collections import Counter
from pathlib import Path

import networkx as nx
import pytest

import kwalk

igraph = pytest.importorskip("igraph")
DATA = os.environ.get("KWALK_TEST_DATA")
pytestmark = pytest.mark.skipif(not DATA, reason="needs KWALK_TEST_DATA")

# Whether each is directed, and how to split its lines.
FILES = {
    "email-Eu-core.txt.gz": (True, lambda line: [int(it) for it in line.split()]),
    "out.opsahl-powergrid": (False, lambda line: [int(it) for it in line.split()]),
    "flights-airport.csv": (True, lambda line: line.split(",")),
}


class Public:
    """A file as kwalk reads it, and as this module parses it for the other two."""

    def __init__(self, name):
        path, (self.directed, split) = Path(DATA, "graphs", name), FILES[name]
        self.kwalk = kwalk.Graph.read(path, directed=self.directed, memory="4MiB")
        data = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
        self.nx = nx.DiGraph() if self.directed else nx.Graph()
        for line in data.decode().splitlines():
            if not line.startswith(("%", "origin")):
                source, target, *weight = split(line)
                self.nx.add_edge(source, target, weight=float(*weight or [1]))
        self.ids, self.igraph = list(self.nx), igraph.Graph.from_networkx(self.nx)
        self.simple = nx.Graph(self.nx)
        self.simple.remove_edges_from(list(nx.selfloop_edges(self.simple)))

    def by_id(self, values):
        return dict(zip(self.ids, values, strict=True))

    def edges(self, places):
        return sorted(tuple(sorted(self.ids[end] for end in ends)) for ends in places)


@pytest.fixture(scope="module", params=FILES)
def graph(request):
    return Public(request.param)


def test_scc(graph):
    groups = [[graph.ids[at] for at in it] for it in graph.igraph.connected_components("strong")]
    assert graph.kwalk.scc().to_dict() == {id: min(group) for group in groups for id in group}


@pytest.mark.parametrize("weighted", [False, True])
def test_betweenness(graph, weighted, tmp_path):
    sources = random.Random(1).sample(range(len(graph.ids)), 8 if weighted else 40)
    (tmp_path / "sources.csv").write_text("id\n" + "".join(f"{graph.ids[it]}\n" for it in sources))
    expected = graph.igraph.betweenness(sources=sources, weights="weight" if weighted else None)
    found = graph.kwalk.betweenness(sources=tmp_path / "sources.csv", weighted=weighted)
    assert found.to_dict() == pytest.approx(graph.by_id(expected), rel=1e-10)


def test_harmonic(graph):
    expected = graph.by_id(graph.igraph.harmonic_centrality(mode="in", normalized=False))
    assert graph.kwalk.harmonic(exact=True).to_dict() == pytest.approx(expected, rel=1e-12)
    estimate = graph.kwalk.harmonic()
    ratio = sum(estimate.to_dict().values()) / sum(expected.values())
    assert ratio == pytest.approx(1, abs=3 * estimate.relative_error)


def test_scores(graph):
    options = {"tol": 1e-14, "max_iter": 10_000}
    expected = nx.katz_centrality(graph.nx, alpha=0.005, **options)
    assert graph.kwalk.katz(alpha=0.005).to_dict() == pytest.approx(expected)
    expected = nx.eigenvector_centrality(graph.nx, **options)
    assert graph.kwalk.eigenvector().to_dict() == pytest.approx(expected, abs=1e-6)
    if graph.directed:
        hubs, authorities = nx.hits(graph.nx, tol=1e-13)
        found = graph.kwalk.hits(weighted=True)
        assert found.to_dict("hub") == pytest.approx(hubs, abs=1e-8)
        assert found.to_dict("authority") == pytest.approx(authorities, abs=1e-8)


def test_forest_and_bridges(graph):
    tree = graph.igraph.as_undirected("each").spanning_tree(weights="weight")
    found = graph.kwalk.forest()
    assert (len(found), found.total_weight) == (tree.ecount(), sum(tree.es["weight"]))
    simple = graph.igraph.as_undirected().simplify()
    assert list(graph.kwalk.bridges()) == graph.edges(
        simple.es[it].tuple for it in simple.bridges()
    )


def test_path(graph):
    distances = graph.igraph.distances(0, weights="weight")[0]
    for target in range(1, len(graph.ids), len(graph.ids) // 10):
        found = graph.kwalk.path(graph.ids[0], graph.ids[target])
        if distances[target] == math.inf:
            assert found.distance is None
        else:
            length = nx.path_weight(graph.nx, [id for _, id, _ in found], "weight")
            assert found.distance == length == distances[target]


def test_leiden(graph):
    simple = graph.igraph.as_undirected()
    found = graph.kwalk.leiden(unweighted=True)
    labels, places = found.to_dict(), graph.by_id(range(len(graph.ids)))
    modularity = simple.modularity([places[labels[id]] for id in graph.ids])
    assert found.modularity == pytest.approx(modularity, abs=1e-12)
    random.seed(1)
    assert modularity > 0.95 * simple.community_leiden("modularity").modularity


def test_truss(graph):
    found = graph.kwalk.truss()
    for k in 3, (3 + found.max_truss) // 2, found.max_truss, found.max_truss + 1:
        expected = sorted(tuple(sorted(edge)) for edge in nx.k_truss(graph.simple, k).edges)
        assert [(src, dst) for src, dst, truss in found if truss >= k] == expected


def test_similar(graph):
    simple = graph.igraph.copy().simplify()
    found = {}
    for id, _, score in graph.kwalk.similar(k=3):
        found.setdefault(id, []).append(score)
    for at in range(0, len(graph.ids), len(graph.ids) // 40):
        pairs = [(at, other) for other in range(len(graph.ids)) if other != at]
        scores = simple.similarity_jaccard(pairs=pairs, mode="out", loops=False)
        best = sorted(filter(None, scores), reverse=True)[:3]
        assert sorted(found.get(graph.ids[at], []), reverse=True) == pytest.approx(best)


def test_walks_step_from_a_hub_as_often_as_its_weights_say(graph):
    hub, steps, last = max(graph.nx, key=graph.nx.degree), Counter(), None
    for _, step, id in graph.kwalk.walks(6, per_vertex=10, weighted=True):
        assert step == 0 or graph.nx.has_edge(last, id)
        steps[id] += step > 0 and last == hub
        last = id
    weights = {id: edge["weight"] for id, edge in graph.nx[hub].items()}
    scale = steps.total() / sum(weights.values())
    misfit = sum((steps[id] - it * scale) ** 2 / (it * scale) for id, it in weights.items())
    assert misfit < len(weights) + 5 * math.sqrt(2 * len(weights))
