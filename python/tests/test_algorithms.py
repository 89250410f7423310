import itertools

import networkx as nx
import pytest

import kwalk


def simple(graph):
    undirected = nx.Graph(graph)
    undirected.remove_edges_from(list(nx.selfloop_edges(undirected)))
    return undirected


def hub(graph):
    return max(graph, key=graph.degree)


def test_info(pair):
    oracle, graph = pair
    info = graph.info()
    assert (info.vertices, info.edges) == (len(oracle), oracle.number_of_edges())
    assert info.self_loops == nx.number_of_selfloops(oracle) > 0
    assert (info.directed, info.weighted) == (oracle.is_directed(), True)
    assert f"{len(oracle)} vertices" in repr(graph)


@pytest.mark.parametrize("weighted", [False, True])
def test_pagerank(pair, weighted):
    oracle, graph = pair
    weight = "weight" if weighted else None
    expected = nx.pagerank(oracle, alpha=0.8, weight=weight, tol=1e-14, max_iter=1000)
    ranks = graph.pagerank(damping=0.8, weighted=weighted)
    assert ranks.to_dict() == pytest.approx(expected, rel=1e-5)
    assert ranks.converged and ranks.columns == ["id", "rank"]
    assert [id for id, _ in ranks] == sorted(oracle)
    best = sorted(expected, key=expected.get, reverse=True)[:3]
    assert [id for id, _ in ranks.nlargest(3)] == best


def test_personalized_pagerank(pair):
    oracle, graph = pair
    restarts = list(oracle)[:2]
    for given, ids in [(restarts, restarts), (restarts[0], restarts[:1])]:
        shares = dict.fromkeys(ids, 1)
        expected = nx.pagerank(oracle, personalization=shares, weight=None, tol=1e-14, max_iter=999)
        found = graph.pagerank(personalize=given).to_dict()
        assert found == pytest.approx(expected, rel=1e-4, abs=1e-10)


def test_pagerank_warns_only_if_it_was_to_converge():
    graph = kwalk.Graph.read([(1, 2), (2, 1), (3, 1)], memory="1MiB")
    assert graph.pagerank(iterations=3).iterations == 3
    with pytest.warns(kwalk.DataWarning, match="did not reach the tolerance"):
        assert not graph.pagerank(damping=1.0).converged


def test_bfs(pair):
    oracle, graph = pair
    expected = nx.single_source_shortest_path_length(oracle, hub(oracle))
    depths = graph.bfs(hub(oracle))
    assert depths.to_dict() == {id: expected.get(id) for id in oracle}
    assert depths.reached == len(expected) < len(oracle)


def test_sssp(pair):
    oracle, graph = pair
    expected = nx.single_source_dijkstra_path_length(oracle, hub(oracle))
    distances = graph.sssp(hub(oracle))
    assert distances.to_dict() == {id: expected.get(id) for id in oracle}
    assert distances.reached == len(expected)


def test_triangles(pair):
    oracle, graph = pair
    expected = nx.triangles(simple(oracle))
    triangles = graph.triangles()
    assert triangles.to_dict() == expected
    assert graph.triangle_count() == triangles.triangles == sum(expected.values()) // 3 > 0


def test_kcore(pair):
    oracle, graph = pair
    expected = nx.core_number(simple(oracle))
    cores = graph.kcore()
    assert (cores.to_dict(), cores.max_core) == (expected, max(expected.values()))


@pytest.mark.parametrize("min_weight", [None, 13])
def test_wcc(pair, min_weight):
    oracle, graph = pair
    kept = nx.empty_graph(oracle)
    kept.add_edges_from((a, b) for a, b, w in oracle.edges(data="weight") if w >= (min_weight or 0))
    parts = list(nx.connected_components(kept))
    found = graph.wcc(min_weight=min_weight)
    assert found.to_dict() == {id: min(part) for part in parts for id in part}
    assert (found.components, found.largest) == (len(parts), max(map(len, parts)))


def test_cdlp(pair):
    oracle, graph = pair
    labels = {id: id for id in oracle}

    def commonest(id):
        votes = sorted(labels[other] for other in nx.all_neighbors(oracle, id) if other != id)
        return max(votes, key=votes.count, default=labels[id])

    for _ in range(2):
        labels = {id: commonest(id) for id in oracle}
    found = graph.cdlp(iterations=2)
    assert (found.to_dict(), found.communities) == (labels, len(set(labels.values())))


def test_color(pair):
    oracle, graph = simple(pair[0]), pair[1]
    order = sorted(oracle, key=lambda id: (-oracle.degree(id), id))
    expected = nx.greedy_color(oracle, lambda *_: order)
    found = graph.color()
    assert (found.to_dict(), found.colors) == (expected, len(set(expected.values())))


def test_mis(pair):
    oracle, found = simple(pair[0]), pair[1].mis()
    members = [id for id, in_set in found if in_set]
    assert nx.is_dominating_set(oracle, members) and not oracle.subgraph(members).edges
    assert found.size == len(members)


def test_matching(pair):
    oracle, found = simple(pair[0]), pair[1].matching()
    partners = {id: partner for id, partner in found if partner is not None}
    assert nx.is_maximal_matching(oracle, partners)
    assert 2 * found.size == len(partners) < len(found)


def test_lcc(pair):
    oracle, graph = pair
    found = graph.lcc()
    assert found.to_dict() == pytest.approx(nx.clustering(simple(oracle)))
    assert found.mean == pytest.approx(nx.average_clustering(simple(oracle)))


def test_lcc_of_arcs():
    graph = kwalk.Graph.read([(1, 2), (1, 3), (2, 3), (3, 2)])
    assert graph.lcc(count_arcs=True).to_dict() == {1: 1, 2: 0.5, 3: 0.5}


def test_neighbors(pair):
    oracle, graph = pair
    expected = nx.single_source_shortest_path_length(oracle, hub(oracle), cutoff=2)
    del expected[hub(oracle)]
    found = graph.neighbors(hub(oracle), hops=2)
    assert (found.to_dict(), found.neighbors) == (expected, len(expected))
    assert graph.neighbors(hub(oracle)).to_dict().keys() == set(oracle[hub(oracle)]) - {hub(oracle)}


def test_motifs():
    oracle = nx.gnm_random_graph(14, 40, seed=3)
    parts = [oracle.subgraph(nodes) for nodes in itertools.combinations(oracle, 4)]
    found = kwalk.Graph.from_networkx(oracle).motifs(size=4)
    assert found.connected_sets == sum(map(nx.is_connected, parts))
    for _, pattern, _, induced in found:
        shape = nx.Graph(edge.split("-") for edge in pattern.split(","))
        assert induced == sum(nx.is_isomorphic(part, shape) for part in parts)
    with pytest.raises(ValueError, match="size"):
        kwalk.Graph.from_networkx(oracle).motifs(size=5)


@pytest.mark.parametrize("induced", [False, True])
def test_match(induced):
    oracle = nx.karate_club_graph()
    matcher = nx.isomorphism.GraphMatcher(oracle, nx.cycle_graph("abcd"))
    search = matcher.subgraph_isomorphisms_iter if induced else matcher.subgraph_monomorphisms_iter
    embeddings = [tuple(sorted(mapping, key=mapping.get)) for mapping in search()]
    least = sorted(row for row in embeddings if row[0] == min(row) and row[1] < row[3])
    graph = kwalk.Graph.from_networkx(oracle, memory="2MiB")
    found = graph.match("a-b,b-c,c-d,d-a", induced=induced)
    assert (found.columns, list(found)) == (list("abcd"), least)
    assert found.to_polars().rows() == least
    for counted in [found, graph.match_count("a-b,b-c,c-d,d-a", induced=induced)]:
        assert (counted.subgraphs, counted.embeddings) == (len(least), len(embeddings))
    assert len(graph.match("a-b,b-c,c-d,d-a", induced=induced, limit=5)) == 5


def test_match_with_labels_from_a_file(tmp_path):
    oracle = nx.path_graph("xyz")
    nx.set_node_attributes(oracle, {"x": "Shop", "y": "User", "z": "User"}, "kind")
    graph = kwalk.Graph.from_networkx(oracle, label="kind")
    (tmp_path / "pattern.txt").write_text("a:User-b:Shop\n")
    assert list(graph.match(tmp_path / "pattern.txt")) == [("y", "x")]


def test_explain_plans_without_running(ring, tmp_path):
    before = ring.usage().supersteps
    assert "budget 16 MiB" in ring.explain(lambda graph: graph.pagerank(iterations=10**12))
    found = []
    ring.explain(lambda graph: found.extend([graph.wcc().to_dict(), len(graph.wcc().to_arrow())]))
    assert found == [{}, 0]
    ring.explain(lambda graph: graph.pagerank().write(tmp_path / "ranks.csv"))
    assert list(tmp_path.iterdir()) == []
    assert ring.usage().supersteps == before


def test_networkx_multigraphs_and_directions():
    multi = nx.MultiGraph([(1, 2, {"cost": 5}), (2, 1, {"cost": 2}), (2, 3, {})])
    graph = kwalk.Graph.from_networkx(multi, weight="cost", duplicates="sum")
    assert graph.sssp(3).to_dict() == {1: 8, 2: 1, 3: 0}
    assert graph.info().duplicates_merged == 1
    both_ways = kwalk.Graph.from_networkx(multi, weight=None, directed=True)
    assert (both_ways.info().edges, both_ways.info().weighted) == (4, False)
    with pytest.raises(kwalk.InputError, match="of type tuple"):
        kwalk.Graph.from_networkx(nx.grid_2d_graph(2, 2))


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda graph: graph.bfs(5000), kwalk.NotFoundError, "5000"),
        (lambda graph: graph.bfs(1.5), TypeError, "1.5"),
        (lambda graph: graph.pagerank(damping=2), ValueError, "damping"),
        (lambda graph: graph.pagerank(iterations=-1), ValueError, "iterations"),
        (lambda graph: graph.pagerank(personalize=[]), ValueError, "no vertex"),
        (lambda graph: graph.pagerank(personalize={1: 0.5}), TypeError, "mapping"),
    ],
)
def test_bad_arguments(ring, call, error, message):
    with pytest.raises(error, match=message):
        call(ring)


@pytest.mark.parametrize("weighted", [False, True])
def test_degree(pair, weighted):
    oracle, graph = pair
    found, weight = graph.degree(weighted=weighted), "weight" if weighted else None
    assert found.to_dict() == dict(oracle.degree(weight=weight))
    assert found.max_degree == found.nlargest(1)[0][1] == max(found.to_dict().values())
    for column in ("in_degree", "out_degree"):
        if oracle.is_directed():
            assert found.to_dict(column) == dict(getattr(oracle, column)(weight=weight))
        else:
            with pytest.raises(kwalk.NotFoundError, match=column):
                found.to_dict(column)


def test_run(pair):
    oracle, graph = pair
    found = graph.run(["bfs", "wcc", "pagerank"], source=hub(oracle), iterations=3)
    parts = [graph.bfs(hub(oracle)), graph.wcc(), graph.pagerank(iterations=3)]
    assert found.to_arrow().column_names == ["id", "depth", "component", "rank"]
    assert [found.to_dict(part.columns[1]) for part in parts] == [part.to_dict() for part in parts]
    assert (found.totals["reached"], found.totals["iterations"]) == (parts[0].reached, 3)
    with pytest.raises(kwalk.InvalidArgumentError, match="source="):
        graph.run("wcc,bfs")


def test_restarts_from_a_file(pair, tmp_path):
    oracle, graph = pair
    weights = dict(zip(oracle, [1, 3], strict=False))
    path = tmp_path / "restarts.csv"
    rows = "".join(f"{id},{weight}\n" for id, weight in weights.items())
    path.write_text(f"id,weight\n{rows}", encoding="utf-8")
    expected = nx.pagerank(oracle, personalization=weights, weight=None, tol=1e-14, max_iter=1000)
    assert graph.pagerank(personalize_file=path).to_dict() == pytest.approx(expected, abs=1e-8)
