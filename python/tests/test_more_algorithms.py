"""Scores, communities, forests and paths, against NetworkX."""

import itertools

import networkx as nx
import pytest

import kwalk


def simple(graph):
    undirected = nx.Graph(graph)
    undirected.remove_edges_from(list(nx.selfloop_edges(undirected)))
    return undirected


def summed(graph):
    """Undirected, with the weights of opposite edges added up."""
    multigraph = nx.MultiGraph()
    multigraph.add_nodes_from(graph)
    multigraph.add_edges_from(graph.edges(data=True))
    return multigraph


def labelled(groups):
    return {id: min(group) for group in groups for id in group}


@pytest.fixture(scope="module")
def karate():
    oracle = nx.karate_club_graph()
    return oracle, kwalk.Graph.from_networkx(oracle, memory="8MiB")


@pytest.mark.parametrize("weight", [None, "weight"])
def test_eigenvector_and_katz(pair, weight):
    oracle, graph = pair
    options = {"weight": weight, "tol": 1e-13, "max_iter": 1000}
    found = graph.eigenvector(weighted=bool(weight))
    assert found.to_dict() == pytest.approx(nx.eigenvector_centrality(oracle, **options), abs=1e-7)
    assert found.converged
    expected = nx.katz_centrality(oracle, alpha=0.002, **options)
    assert graph.katz(alpha=0.002, weighted=bool(weight)).to_dict() == pytest.approx(expected)
    with pytest.raises(kwalk.InvalidArgumentError, match="diverge with an alpha of 0.9"):
        graph.katz(alpha=0.9)


def test_hits(pair):
    pytest.importorskip("scipy")
    oracle, graph = pair
    hubs, authorities = nx.hits(oracle, tol=1e-13)
    found = graph.hits(weighted=True)
    assert found.to_dict("hub") == pytest.approx(hubs, abs=1e-8)
    assert found.to_dict("authority") == pytest.approx(authorities, abs=1e-8)


@pytest.mark.parametrize("weight", [None, "weight"])
def test_betweenness(karate, weight):
    oracle, graph = karate
    expected = nx.betweenness_centrality(oracle, normalized=False, weight=weight)
    assert graph.betweenness(weighted=bool(weight)).to_dict() == pytest.approx(expected)


def test_harmonic(pair):
    oracle, graph = pair
    found = graph.harmonic(exact=True)
    assert found.exact and found.to_dict() == pytest.approx(nx.harmonic_centrality(oracle))


def test_path(pair):
    oracle, graph = pair
    source, *targets = sorted(oracle, key=oracle.degree, reverse=True)[::40]
    for target in targets:
        found = graph.path(source, target)
        if nx.has_path(oracle, source, target):
            expected = nx.shortest_path_length(oracle, source, target, "weight")
            ids = [id for _, id, _ in found]
            assert nx.path_weight(oracle, ids, "weight") == found.distance == expected
        else:
            assert (list(found), found.hops, found.distance) == ([], None, None)


def test_scc(pair):
    oracle, graph = pair
    expected = labelled(nx.strongly_connected_components(oracle.to_directed()))
    assert graph.scc().to_dict() == expected


def test_several_least_weights(pair):
    _, graph = pair
    found = graph.wcc(min_weight=[15, 12.5])
    assert found.columns == ["id", "component_15", "component_12.5"] and found.thresholds == 2
    alone = graph.wcc(min_weight=12.5)
    assert found.to_dict("component_12.5") == alone.to_dict() and alone.thresholds is None
    assert list(found.groups("component_12.5")) == list(alone.groups())
    assert found.nlargest(3, "component_12.5") == alone.nlargest(3) != found.nlargest(3)
    assert "thresholds=2" in repr(found) and "thresholds" not in repr(alone)


def test_forest_and_bridges(pair):
    oracle, graph = pair
    for maximum, tree in [(False, nx.minimum_spanning_tree), (True, nx.maximum_spanning_tree)]:
        found, expected = graph.forest(maximum=maximum), tree(summed(oracle))
        assert (len(found), found.total_weight) == (expected.size(), expected.size("weight"))
    assert list(graph.bridges()) == sorted(tuple(sorted(it)) for it in nx.bridges(simple(oracle)))


def test_leiden_reports_the_modularity_of_connected_communities(pair):
    oracle, graph = pair
    found, undirected = graph.leiden(), summed(oracle)
    groups = nx.utils.groups(found.to_dict()).values()
    assert found.modularity == pytest.approx(nx.community.modularity(undirected, groups))
    assert all(nx.is_connected(undirected.subgraph(group)) for group in groups)
    louvain = nx.community.louvain_communities(undirected, seed=1)
    assert found.modularity > 0.97 * nx.community.modularity(undirected, louvain)


def test_modularity(karate, tmp_path):
    oracle, graph = karate
    graph.save_as(tmp_path / "karate.kwalk")
    with kwalk.Graph.open(tmp_path / "karate.kwalk", memory="8MiB") as stored:
        labels = stored.cdlp()
        stored.update(save_columns={"group": labels})
        groups = nx.utils.groups(stored.column("group").to_dict()).values()
        expected = nx.community.modularity(oracle, groups, weight=None, resolution=2)
        found = stored.modularity("group", resolution=2, unweighted=True)
        assert (found.modularity, found.communities) == (pytest.approx(expected), len(groups))


def test_truss(pair):
    oracle, graph = pair
    found = graph.truss()
    for k in range(2, found.max_truss + 2):
        expected = sorted(tuple(sorted(edge)) for edge in nx.k_truss(simple(oracle), k).edges)
        assert [(src, dst) for src, dst, truss in found if truss >= k] == expected


@pytest.mark.parametrize(
    ("metric", "score"),
    [("jaccard", nx.jaccard_coefficient), ("adamic-adar", nx.adamic_adar_index)],
)
def test_similar(karate, metric, score):
    oracle, graph = karate
    pairs = list(itertools.permutations(oracle, 2))
    expected = {(a, b): it for a, b, it in score(oracle, pairs) if it}
    found = {(a, b): it for a, b, it in graph.similar(metric=metric, k=100)}
    assert found == pytest.approx(expected)


def test_walks(karate, tmp_path):
    oracle, graph = karate
    found = graph.walks(5, per_vertex=2, q=2)
    found.write(tmp_path / "walks.txt")
    lines = (tmp_path / "walks.txt").read_text().splitlines()
    walks = [[int(id) for id in line.split()] for line in lines]
    assert len(walks) == found.walks == 68 and all(nx.is_path(oracle, walk) for walk in walks)
    assert found.to_arrow()["id"].to_pylist() == [id for walk in walks for id in walk]


@pytest.mark.parametrize(
    ("method", "options", "words"),
    [
        ("similar", {"metric": "dice"}, 'metric: "dice" is none of'),
        ("similar", {"k": 0}, "k must be a count from 1"),
        ("harmonic", {"registers": 8}, "registers must be a count from 64"),
        ("betweenness", {"samples": 0}, "samples must be a count from 1"),
        ("leiden", {"resolution": float("nan")}, "resolution must be"),
        ("wcc", {"min_weight": []}, "min_weight: give a number"),
    ],
)
def test_a_bad_option_is_named(karate, method, options, words):
    with pytest.raises(kwalk.InvalidArgumentError, match=words):
        getattr(karate[1], method)(**options)
