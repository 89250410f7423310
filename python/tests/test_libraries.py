"""Graphs that come from SciPy, NumPy and igraph, and go back to those and to NetworkX."""

import igraph
import networkx as nx
import numpy as np
import pytest
import scipy.sparse

import kwalk
from kwalk import Graph


@pytest.fixture
def matrix(monkeypatch):
    """It takes several blocks, and has rows and a last vertex without edges."""
    monkeypatch.setattr(kwalk._matrices, "_BLOCK_ENTRIES", 7)
    draw = np.random.default_rng(1)
    dense = draw.integers(-3, 9, (20, 20)) * (draw.random((20, 20)) < 0.3)
    dense[[0, 7, 8, 19]], dense[:, 19], dense[3, :19] = 0, 0, 1
    return dense


@pytest.mark.parametrize("kind", ["csr_array", "csc_array", "coo_matrix", "dok_array", None])
def test_a_matrix_comes_back_as_it_went_in(matrix, kind):
    if kind is None:
        graph = Graph.from_numpy(matrix)
    else:
        graph = Graph.from_scipy(getattr(scipy.sparse, kind)(matrix))
    assert list(graph.edges()) == [(*at, matrix[at]) for at in zip(*matrix.nonzero(), strict=True)]
    assert (graph.to_numpy() == matrix).all() and (graph.to_scipy().toarray() == matrix).all()


@pytest.mark.filterwarnings("error")
def test_entries_mean_what_they_do_in_scipy():
    repeated = scipy.sparse.csr_array(([2, 3, 0], [1, 1, 0], [0, 2, 3]), shape=(2, 2))
    assert list(Graph.from_scipy(repeated).edges()) == [(0, 1, 5), (1, 0, 0)]
    assert repeated.nnz == 3
    assert list(Graph.from_numpy(np.eye(2, dtype=bool)).edges()) == [(0, 0), (1, 1)]
    narrow = np.array([[0, 0.9], [0.9, 0]], dtype="float32")
    graph = Graph.from_numpy(narrow, directed=False)
    assert (graph.info().edges, graph.wcc(min_weight=0.9).components) == (1, 1)
    masked = np.ma.masked_equal([[7, 1], [7, 7]], 7)
    assert list(Graph.from_numpy(masked).edges()) == [(0, 1, 1)]


def test_rows_and_columns_may_be_two_sides():
    graph = Graph.from_scipy(scipy.sparse.csr_array([[0, 4, 0], [0, 0, 0]]), bipartite=True)
    copy = graph.to_networkx()
    assert list(copy) == ["src:0", "src:1", "dst:0", "dst:1", "dst:2"]
    assert list(copy.edges(data="weight")) == [("src:0", "dst:1", 4)]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: Graph.from_numpy(np.ones((5, 2))), "bipartite=True"),
        (lambda: Graph.from_numpy(np.ones(4)), "2 dimensions"),
        (lambda: Graph.from_numpy(np.eye(2) * 1j), "complex"),
        (lambda: Graph.from_scipy(np.eye(2)), "sparse"),
        (lambda: Graph.read(scipy.sparse.eye(3)), "from_scipy"),
        (lambda: Graph.read(igraph.Graph()), "from_igraph"),
        (lambda: Graph.from_igraph(igraph.Graph([(0, 1)]), weight="km"), "no edge .* 'km'"),
        (lambda: Graph.from_igraph(igraph.Graph(2, vertex_attrs={"name": ["a"] * 2})), "id=None"),
    ],
)
def test_what_is_no_graph_is_refused(call, words):
    with pytest.raises((kwalk.Error, TypeError), match=words):
        call()


def test_copies_are_the_graph(pair):
    oracle, graph = pair
    assert nx.utils.graphs_equal(graph.to_networkx(), oracle)
    assert (graph.to_scipy() != nx.to_scipy_sparse_array(oracle, sorted(oracle))).nnz == 0
    copy = graph.to_igraph()
    assert dict(zip(copy.vs["name"], copy.strength(weights="weight"), strict=True)) == dict(
        oracle.degree(weight="weight")
    )
    assert nx.utils.graphs_equal(Graph.from_igraph(copy).to_networkx(), oracle)


@pytest.mark.filterwarnings("ignore::kwalk.DataWarning")
def test_an_igraph_multigraph_has_the_ranks_that_igraph_gives_it():
    oracle = igraph.Graph(5, [(0, 1), (1, 0), (0, 1), (1, 2), (2, 3)])
    oracle.vs["kind"] = ["x", "x", None, "y", "y"]
    graph = Graph.from_igraph(oracle, label="kind")
    ranks = [rank for _, rank in graph.pagerank(weighted=True)]
    assert ranks == pytest.approx(oracle.pagerank(), abs=1e-8)
    assert graph.match_count("a:x-b:x").subgraphs == 1


def test_columns_and_parallel_edges_come_out(tmp_path):
    (tmp_path / "e.csv").write_text("src,dst,km\n1,2,5\n1,2,\n")
    (tmp_path / "v.csv").write_text("id,name\n1,one\n2,two\n")
    options = dict(keep="all", vertices=tmp_path / "v.csv", keep_vertex="all", columns="src,dst")
    graph = Graph.read(tmp_path / "e.csv", **options)
    copy = graph.to_networkx()
    assert type(copy) is nx.MultiDiGraph and copy.nodes[2] == {"name": "two"}
    assert sorted(map(len, copy[1][2].values())) == [0, 1]
    copy = graph.to_igraph()
    assert (copy.vs["id"], copy.vs["name"], set(copy.es["km"])) == (
        ([1, 2], ["one", "two"], {5, None})
    )
    assert graph.to_numpy().tolist() == [[0, 2], [0, 0]]
    assert np.isnan(graph.weighted_by("km").to_numpy()[0, 1])


@pytest.mark.parametrize("name", ["km", "weight"])
def test_weights_come_out_whichever_column_holds_them(tmp_path, name):
    (tmp_path / "e.csv").write_text(f"src,dst,{name},cost\n1,2,2.5,7\n")
    plain = Graph.read(tmp_path / "e.csv", columns="src,dst", keep="all")
    weighted = Graph.read(tmp_path / "e.csv", columns=f"src,dst,{name}", keep="all")
    assert (plain.to_numpy()[0, 1], plain.weighted_by("cost").to_scipy()[0, 1]) == (1, 7)
    assert nx.dijkstra_path_length(plain, 1, 2, name) == 2.5
    for graph in (weighted, plain.weighted_by(name), weighted.direction("both")):
        assert graph.to_numpy()[0, 1] == graph.to_igraph().es[0]["weight"] == 2.5
        assert graph.to_networkx()[1][2] == {name: 2.5, "weight": 2.5, "cost": 7}
        assert nx.dijkstra_path_length(graph, 1, 2) == 2.5


@pytest.mark.parametrize("other", ["weight", "Weight", "cost"])
def test_other_tools_find_the_weights_and_no_namesake(tmp_path, other):
    (tmp_path / "e.csv").write_text(f"src,dst,km,{other}\na,b,1,100\nb,c,1,100\na,c,5,1\n")
    plain = Graph.read(tmp_path / "e.csv", columns="src,dst", keep="all")
    weighted = Graph.read(tmp_path / "e.csv", columns="src,dst,km", keep="all")
    for graph in (weighted, plain.weighted_by("km")):
        assert nx.dijkstra_path_length(graph, "a", "c") == 2
        assert nx.dijkstra_path_length(graph.weighted_by(other), "a", "c") == 1
        assert graph.to_igraph().distances("a", "c", "weight") == [[2]]
        graph.export(tmp_path / "out.graphml")
        for copy in (graph.to_networkx(), nx.read_graphml(tmp_path / "out.graphml")):
            moved = other if other == "cost" else f"other_{other}"
            assert copy["a"]["c"] == {"weight": 5, "km": 5, moved: 1}
        for name in ["out.graphml"] + ["out.csv", "out.parquet"] * (other != "cost"):
            graph.export(tmp_path / name)
            assert Graph.read(tmp_path / name).sssp("a")["c"] == 2


def test_what_a_copy_would_lose_is_refused():
    with pytest.raises(TypeError, match="labels"):
        Graph.from_numpy(nx.to_pandas_adjacency(nx.path_graph("abc")))
    with pytest.raises(TypeError, match="keep= .* GraphML"):
        Graph.from_igraph(igraph.Graph.Ring(3), keep="all")


def test_a_copy_that_exceeds_the_budget_is_refused(chain):
    with pytest.raises(kwalk.TooLargeError, match="around"):
        chain.to_numpy()
    assert chain.filter(vertices="id < 3").to_numpy().sum() == 2
