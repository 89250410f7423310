"""The NetworkX backend, against NetworkX itself. networkx_suite.py runs NetworkX's own tests."""

import inspect
import pickle
import random
from collections.abc import Iterator, Mapping, Set
from fractions import Fraction
from pathlib import Path

import networkx as nx
import pytest

import kwalk
from kwalk import Graph
from kwalk._nx.registry import FUNCTIONS, can_run

pytest.importorskip("networkx", "3.5")

ABSENT = 99
# Arguments after the graph. Nodes 0, 1 and 2 exist.
CALLS = {
    "pagerank": [
        {},
        {"weight": None, "alpha": 0.5},
        {"max_iter": 2},
        {"personalization": {0: 3, 1: 1, 2: 0, ABSENT: 5}, "tol": 1e-11, "max_iter": 500},
        {"personalization": {ABSENT: 1}},
    ],
    "single_source_shortest_path_length": [(0,), (0, 1.5), (0, 0), (ABSENT,), ("0",)],
    "single_target_shortest_path_length": [(1,), (1, 2)],
    "single_source_dijkstra_path_length": [(0,), (0, 4), (0, -1), (0, 1.5, None)],
    "single_source_bellman_ford_path_length": [(0,)],
    "dijkstra_path_length": [(0, 1), (0, 0), (0, ABSENT, None)],
    "bellman_ford_path_length": [(1, 2)],
    "shortest_path_length": [(0,), (None, 1, "weight"), (0, 2), (0, ABSENT), (0, ABSENT, "weight")],
    "has_path": [(0, 1), (0, ABSENT)],
    "descendants": [(0,), (ABSENT,)],
    "ancestors": [(0,)],
    "descendants_at_distance": [(0, 0), (0, 2)],
    "ego_graph": [(0,), (0, 2, True, True), (0, 1, False)],
    "node_connected_component": [(0,), (ABSENT,)],
    "triangles": [(), (0,), ([0, 1, ABSENT],), (ABSENT,)],
    "clustering": [(), (0,)],
    "average_clustering": [(), ([0, 1, 2], None, False)],
    "k_core": [(), (1,)],
    "k_truss": [(2,), (3,), (9,)],
    "bridges": [(), (0,), (ABSENT,)],
    "local_bridges": [(False,)],
    "minimum_spanning_edges": [(), {"keys": False, "data": False}, ("quick",)],
    "maximum_spanning_edges": [{"keys": False}],
    "shortest_path": [(0, 1), (2, 0, "weight"), (0, ABSENT, "weight", "bellman-ford")],
    "bidirectional_shortest_path": [(2, 1), (0, 0), (0, 13), (0, ABSENT)],
    "bidirectional_dijkstra": [(1, 2)],
    "dijkstra_path": [(0, 2), (ABSENT, 0)],
    "bellman_ford_path": [(2, 1)],
    "single_source_dijkstra": [(0, 1), (0, 1, 0.25)],
    "efficiency": [(0, 1), (0, 13)],
    "eigenvector_centrality": [(500, 1e-12), (500, 1e-12, None, "weight"), (2,)],
    "katz_centrality": [{"alpha": 0.02, "beta": 3, "tol": 1e-12, "weight": "weight"}, (5,)],
    "betweenness_centrality": [(), {"k": 5, "seed": 3, "normalized": False}, {"weight": "weight"}],
    "betweenness_centrality_subset": [([0, 2], range(14)), ([ABSENT], range(14))],
    "harmonic_centrality": [(), ([0, 1, ABSENT], "weight", range(9))],
    "jaccard_coefficient": [([(0, 1), (1, 2), (2, 2), (13, 13)],), ([(0, ABSENT)],)],
    "adamic_adar_index": [([(0, 1), (1, 2)],)],
    "modularity": [
        ([range(5), range(5, 14)],),
        ([range(9), range(9, 14)], None, 2),
        ([range(5), range(4, 13)],),
        ([range(13), [ABSENT]],),
    ],
}
IN_ANY_ORDER = {"all_triangles", "bridges", "local_bridges", "strongly_connected_components"}
IN_ANY_ORDER |= {"kosaraju_strongly_connected_components"}
PATHS = {"shortest_path", "bidirectional_shortest_path", "dijkstra_path", "bellman_ford_path"}
ROUTES = {"bidirectional_dijkstra", "single_source_dijkstra"}
# These have many right answers, or take a search from every node, and have tests of their own.
APART = {"maximal_independent_set", "maximal_matching", "hits"}
APART |= {"leiden_communities", "leiden_partitions"}
APART |= {name for name in FUNCTIONS if name.startswith("all_pairs")}


def of_networkx(name):
    return getattr(nx, name, None) or getattr(nx.community, name, None)


def is_dispatched(name):
    return hasattr(of_networkx(name), "backends")


def random_graph(kind, seed, in_order):
    draw, graph = random.Random(seed), kind()
    graph.add_nodes_from(range(14) if in_order else draw.sample(range(14), 14))
    for _ in range(draw.choice([10, 26, 34])):
        ends = draw.sample(range(13), 2)
        graph.add_edge(*ends, weight=draw.randrange(4) / 2 if seed % 2 else draw.randrange(1, 6))
    if graph.is_multigraph():
        graph.add_edges_from([(0, 1), (0, 1), (2, 2), (2, 2)], weight=2)
    elif seed % 3 == 1:
        graph.add_edge(2, 2, weight=3)
    return graph


def plain(value):
    """What can be compared."""
    if isinstance(value, Graph):
        value = value.to_networkx()
    if isinstance(value, nx.Graph):
        ends = tuple if value.is_directed() else sorted
        return sorted(value), sorted((ends(edge), w) for *edge, w in value.edges(data="weight"))
    return list(value) if isinstance(value, Iterator) else value


def settled(name, found, oracle, is_weighted, is_stored):
    """What all the right answers have in common."""
    if name in IN_ANY_ORDER:
        return sorted(map(sorted, found))
    if name in ROUTES:
        return found[0], settled("dijkstra_path", found[1], oracle, True, is_stored)
    if name in PATHS:
        assert nx.is_path(oracle, found)
        return (
            found[0],
            found[-1],
            nx.path_weight(oracle, found, "weight") * is_weighted or len(found),
        )
    if "spanning_edges" in name and is_stored:
        return [edge[2:] for edge in found]
    if "spanning_tree" in name and is_stored:
        return found[0], sorted(weight for _, weight in found[1])
    if name in ("jaccard_coefficient", "adamic_adar_index"):
        return {(u, v): score for u, v, score in found}
    return found


def outcome(name, graph, arguments, **options):
    args, kwargs = ((), arguments) if isinstance(arguments, dict) else (arguments, {})
    try:
        return plain(of_networkx(name)(graph, *args, **kwargs, **options))
    except (nx.NetworkXException, ArithmeticError, KeyError, ValueError) as error:
        return type(error)


def compare(oracle, is_stored):
    graph = Graph.from_networkx(oracle, duplicates="keep") if is_stored else oracle
    answered = set()
    for name in sorted(FUNCTIONS.keys() - APART):
        for arguments in CALLS.get(name, [()]) if is_dispatched(name) else []:
            try:
                found = outcome(name, graph, arguments, backend=None if is_stored else "kwalk")
            except NotImplementedError:
                continue
            expected = outcome(name, oracle, arguments)
            is_weighted = "shortest" not in name or "weight" in arguments
            found, expected = (
                it if isinstance(it, type) else settled(name, it, oracle, is_weighted, is_stored)
                for it in (found, expected)
            )
            if isinstance(expected, dict | float):
                expected = pytest.approx(expected, abs=1e-9, nan_ok=True)
            assert found == expected, (name, arguments)
            answered |= set() if isinstance(found, type) else {name}
    return answered


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("kind", "seed", "is_stored", "least"),
    [
        (nx.Graph, 0, False, 32),
        (nx.MultiDiGraph, 1, False, 22),
        (nx.DiGraph, 4, True, 22),
        (nx.Graph, 3, True, 20),
        (nx.MultiGraph, 2, True, 20),
    ],
)
def test_answers_and_errors_are_those_of_networkx(kind, seed, is_stored, least):
    assert len(compare(random_graph(kind, seed, in_order=is_stored), is_stored)) >= least


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_has_the_signature_of_networkx_and_is_in_the_manual(name):
    if not is_dispatched(name):
        pytest.skip("this NetworkX does not offer the function to backends")
    theirs, ours = (
        [(it.name, it.default) for it in inspect.signature(function).parameters.values()]
        for function in (of_networkx(name), FUNCTIONS[name])
    )
    assert ours == [it for it in theirs if not it[0].startswith("backend")]
    assert f"`{name}`" in (Path(__file__).parents[2] / "docs/networkx.md").read_text()


def test_nodes_may_be_any_objects_and_whole_weights_give_whole_distances():
    graph = nx.DiGraph([((0, 1), "1", {"km": 2}), ("1", 1, {"km": 3}), (1, frozenset())])
    found = nx.single_source_dijkstra_path_length(graph, (0, 1), weight="km", backend="kwalk")
    assert repr(found) == repr({(0, 1): 0, "1": 2, 1: 5, frozenset(): 6})


@pytest.mark.filterwarnings("error")
def test_a_changed_weight_is_seen_and_the_graph_can_still_be_pickled():
    graph = nx.path_graph(3)
    assert nx.dijkstra_path_length(graph, 0, 2, backend="kwalk") == 2
    graph[0][1]["weight"] = 7
    assert nx.dijkstra_path_length(graph, 0, 2, backend="kwalk") == 8
    assert pickle.loads(pickle.dumps(graph)).edges == graph.edges


def test_the_configured_budget_is_used():
    with nx.config.backends.kwalk(memory="1KiB"), pytest.raises(kwalk.Error, match="1 KiB"):
        nx.pagerank(nx.path_graph(3), backend="kwalk")


@pytest.mark.parametrize("weight", [-1, float("nan"), float("inf"), None, Fraction(1, 3), 2**60])
def test_weights_that_would_change_are_declined(weight):
    graph = nx.Graph([(0, 1, {"weight": weight})])
    assert "a weight is" in can_run("dijkstra_path_length", (graph, 0, 1), {})
    with pytest.raises(NotImplementedError):
        nx.dijkstra_path_length(graph, 0, 1, backend="kwalk")


def test_sets_and_matchings_of_a_store_are_maximal():
    oracle = random_graph(nx.Graph, 3, in_order=True)
    graph = Graph.from_networkx(oracle)
    members = nx.maximal_independent_set(graph)
    assert nx.is_dominating_set(oracle, members) and not oracle.subgraph(members).edges
    assert nx.is_maximal_matching(oracle, nx.maximal_matching(graph))
    assert dict(nx.all_pairs_dijkstra_path_length(graph)) == dict(
        nx.all_pairs_dijkstra_path_length(oracle)
    )


def test_a_store_weighs_by_its_columns_and_declines_a_name_that_it_lacks(tmp_path):
    (tmp_path / "g.csv").write_text("src,dst,km\na,b,5\na,b,2\nb,c,1\na,c,9\n")
    graph = Graph.read(tmp_path / "g.csv", keep="km", columns="src,dst")
    assert nx.shortest_path_length(graph, "a", "c", weight="km") == 3
    expected = nx.pagerank(graph.to_networkx(), weight="km")
    assert nx.pagerank(graph, weight="km") == pytest.approx(expected, abs=1e-12)
    assert "no column 'miles'" in can_run("pagerank", (graph,), {"weight": "miles"})
    assert "parallel" in can_run("pagerank", (graph,), {})


def test_a_bipartite_store_has_the_nodes_of_its_copy():
    graph = Graph.read([(1, 1), (2, 1), (2, 3), (4, 4)], bipartite=True, directed=False)
    oracle, options = graph.to_networkx(), dict(personalization={"dst:1": 1}, tol=1e-10)
    assert list(nx.connected_components(graph)) == list(nx.connected_components(oracle))
    assert nx.descendants(graph, "src:1") == {"dst:1", "src:2", "dst:3"}
    expected = nx.pagerank(oracle, max_iter=500, **options)
    assert nx.pagerank(graph, max_iter=500, **options) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("directed", [False, True])
def test_edges_and_paths_of_a_bipartite_store_have_their_sides(directed):
    edges = [("a", "a", 1.0), ("b", "a", 2.0), ("b", "c", 3.0), ("a", "c", 9.0), ("d", "c", 4.0)]
    graph = Graph.read(edges, bipartite=True, directed=directed)
    oracle = graph.to_networkx()
    assert nx.dijkstra_path(graph, "src:a", "dst:c") == nx.dijkstra_path(oracle, "src:a", "dst:c")
    expected = nx.betweenness_centrality_subset(oracle, ["src:a"], oracle)
    assert nx.betweenness_centrality_subset(graph, ["src:a"], graph) == pytest.approx(expected)
    if not directed:
        assert list(nx.bridges(graph)) == [("src:d", "dst:c")]
        assert list(nx.minimum_spanning_edges(graph)) == list(nx.minimum_spanning_edges(oracle))
        assert list(nx.jaccard_coefficient(graph, [("src:a", "src:d")])) == [
            ("src:a", "src:d", 0.5)
        ]


def test_hits_and_leiden_of_a_store():
    oracle = nx.relabel_nodes(nx.karate_club_graph(), str)
    graph = Graph.from_networkx(oracle, memory="8MiB")
    for found, expected in zip(nx.hits(graph), nx.hits(oracle), strict=True):
        assert found == pytest.approx(expected, abs=1e-9)
    levels = list(nx.community.leiden_partitions(graph, seed=4))
    assert len(levels) > 1 and all(nx.community.is_partition(oracle, it) for it in levels)
    assert levels[0] == nx.community.leiden_communities(graph, max_level=1, seed=4)
    assert levels[-1] == nx.community.leiden_communities(graph, seed=4)
    expected = nx.community.modularity(oracle, levels[-1])
    assert nx.community.modularity(graph, levels[-1]) == pytest.approx(expected) and expected > 0.42
    assert (graph.columns(), graph.info().version) == ({}, 1)


def test_slow_scores_converge_where_networkx_has_them_converge():
    women, path = nx.davis_southern_women_graph(), nx.path_graph(100)
    options = dict(personalization={"E1": 1}, alpha=0.9)
    expected = nx.pagerank(women, **options, tol=1e-12, max_iter=1000)
    assert nx.pagerank(women, **options, backend="kwalk") == pytest.approx(expected, abs=1e-5)
    found = nx.eigenvector_centrality_numpy(path, backend="kwalk")
    assert found == pytest.approx(nx.eigenvector_centrality_numpy(path), abs=1e-8)
    with pytest.raises(NotImplementedError):
        nx.eigenvector_centrality_numpy(path, max_iter=2, backend="kwalk")


def test_no_node_is_at_a_fractional_distance():
    assert nx.descendants_at_distance(nx.path_graph(4), 0, 1.5, backend="kwalk") == set()


def test_a_new_graph_shares_the_budget_and_the_scratch_space_of_its_store(tmp_path):
    (scratch := tmp_path / "scratch").mkdir()
    graph = Graph.read(
        [("1", "2"), ("2", "3"), ("3", "1")], "9MiB", directed=False, temp_dir=scratch
    )
    tree = nx.minimum_spanning_tree(graph)
    assert list(tree.edges()) == [("1", "2"), ("1", "3")]
    assert (tree.usage().memory_budget_bytes, tree.pool_stats()) == (9 << 20, graph.pool_stats())
    scratch.rename(tmp_path / "gone")
    with pytest.raises(OSError, match="scratch"):
        nx.k_truss(graph, 3)


def test_answers_that_exceed_the_budget_stay_on_disk():
    count = 70_000
    graph = Graph.read([*((0, n) for n in range(1, count)), (-2, -1)], "2MiB", directed=False)
    depths = nx.single_source_shortest_path_length(graph, 5)
    assert isinstance(depths, Mapping) and not isinstance(depths, dict)
    assert (len(depths), depths[5], depths[0], depths.get(-1), "x" in depths) == (
        (count, 0, 1, None, False)
    )
    assert sum(depths.values()) == 2 * count - 3
    small, large = nx.connected_components(graph)
    assert small == {-2, -1} and isinstance(large, Set) and not isinstance(large, set)
    assert len(large) == count and 7 in large and -1 not in large
    assert list(large) == list(range(count))
    communities = nx.community.leiden_communities(graph)
    assert not isinstance(communities, list) and len(communities) == 2
    assert communities[:1] == [small] and len(communities[-1]) == count


def test_other_functions_get_a_copy_only_if_asked():
    graph = Graph.read([(1, 2), (2, 3)])
    with pytest.raises(NotImplementedError):
        nx.wiener_index(graph)
    with nx.config(fallback_to_nx=True):
        assert list(nx.topological_sort(graph)) == [1, 2, 3]
