import io
import pickle

import networkx as nx
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import kwalk
from kwalk import Graph


@pytest.fixture
def edges(tmp_path):
    path = tmp_path / "edges.txt"
    path.write_text("1 2 5\n2 3 1\n1 2 4\n")
    return path


def test_a_folder_a_pattern_and_a_list_are_the_same_graph(tmp_path):
    for number, (source, target) in enumerate(["ab", "bc", "ca"]):
        pq.write_table(pa.table({"src": [source], "dst": [target]}), tmp_path / f"{number}.parquet")
    sources = [tmp_path, f"{tmp_path}/*.parquet", list(tmp_path.iterdir()), tmp_path.iterdir()]
    for source in sources:
        assert Graph.read(source, "16MiB").bfs("b").to_dict() == {"a": 2, "b": 0, "c": 1}


def test_import_options(edges, tmp_path):
    (tmp_path / "v.txt").write_text("9\n")
    (tmp_path / "l.txt").write_text("1 red\n")
    graph = Graph.read(
        edges,
        directed=False,
        duplicates="sum",
        ids="string",
        format="edgelist",
        header=False,
        vertices=tmp_path / "v.txt",
        labels=tmp_path / "l.txt",
    )
    assert graph.sssp("3").to_dict() == {"1": 10, "2": 1, "3": 0, "9": None}
    assert graph.info().labelled
    assert Graph.read(edges, columns="2,1").sssp(3).to_dict() == {1: 2, 2: 1, 3: 0}


def test_resources(edges, tmp_path):
    usage = Graph.read(edges, memory=32 << 20, threads=1, temp_dir=tmp_path, io="pread").usage()
    assert (usage.memory_budget_bytes, usage.threads) == (32 << 20, 1)
    assert 0 < usage.peak_memory_bytes <= 32 << 20
    assert list(tmp_path.iterdir()) == [edges]


def test_a_store_opens_again(edges, tmp_path):
    store = tmp_path / "g.kwalk"
    assert Graph.read(edges, store=store).info().duplicates_merged == 1
    assert Graph.open(store, memory="1MiB").sssp(1).to_dict() == {1: 0, 2: 4, 3: 5}
    with pytest.raises(kwalk.InvalidArgumentError, match="Graph.open"):
        Graph.read(store)


def test_export(edges, tmp_path):
    graph = Graph.read(edges, directed=False)
    with pytest.warns(UserWarning, match="directed=False"):
        graph.export(tmp_path / "out.csv")
    assert Graph.read(tmp_path / "out.csv").sssp(1).to_dict() == {1: 0, 2: 4, 3: 5}
    graph.export(tmp_path / "out", format="adjacency")
    assert Graph.read(tmp_path / "out").sssp(3).to_dict() == {1: 5, 2: 1, 3: 0}


def test_a_damaged_store(edges, tmp_path):
    store = tmp_path / "g.kwalk"
    Graph.read(edges, store=store).close()
    for path in store.iterdir():
        if not path.name.lower().startswith("manifest"):
            path.write_bytes(bytes(byte ^ 1 for byte in path.read_bytes()))
    with pytest.raises(kwalk.CorruptError):
        Graph.open(store).pagerank().to_dict()


def test_messages_name_keywords_rather_than_flags(tmp_path):
    (tmp_path / "e.csv").write_text("1,2\n3,x --header\n")
    with pytest.raises(kwalk.InputError, match='"x --header".* use ids="string"'):
        Graph.read(tmp_path / "e.csv", ids="integer")


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"memory": "lots"}, kwalk.InvalidArgumentError, "not a size"),
        ({"memory": 4}, kwalk.InvalidArgumentError, "under the least, 1 MiB"),
        ({"threads": 0}, kwalk.InvalidArgumentError, "threads"),
        ({"format": "xml"}, kwalk.InvalidArgumentError, "not a format"),
        ({"duplicates": "error"}, kwalk.InputError, "more than once"),
        ({"columns": [1]}, kwalk.InvalidArgumentError, "columns"),
        ({"temp_dir": "no-such-folder"}, FileNotFoundError, "no-such-folder"),
        ({"vertices": [1]}, TypeError, "paths"),
    ],
)
def test_bad_options(edges, options, error, message):
    with pytest.raises(error, match=message):
        Graph.read(edges, **options)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: Graph.read("no-such-file.csv"), FileNotFoundError, "no-such-file.csv"),
        (lambda: Graph.open("no-such.kwalk"), FileNotFoundError, "no-such.kwalk"),
        (lambda: Graph.read({"a": ["b"], "b": ["c"]}), TypeError, "columns or neighbours"),
        (lambda: Graph.read(7), TypeError, "not int"),
        (lambda: Graph.read(io.StringIO("1 2\n")), TypeError, "not StringIO"),
        (lambda: Graph.read(nx.path_graph(3)), TypeError, "from_networkx"),
        (lambda: Graph.read([(1, 2)], header=True), TypeError, "for files"),
        (lambda: Graph("edges.txt"), TypeError, "Graph.read"),
        (lambda: pickle.dumps(Graph.read([(1, 2)])), TypeError, "store="),
    ],
)
def test_misuse(call, error, message):
    with pytest.raises(error, match=message):
        call()


def test_what_cannot_fit_names_the_budget_that_it_needs(tmp_path):
    ids = [f"{n:0200}" for n in range(50_000)]
    page = {"data_page_size": 1 << 30, "use_dictionary": False}
    pq.write_table(pa.table({"src": ids, "dst": ids}), tmp_path / "e.parquet", **page)
    with pytest.raises(kwalk.TooLargeError, match="needs about"):
        Graph.read(tmp_path / "e.parquet", memory="2MiB")


@pytest.mark.parametrize(
    ("ids", "message"), [([1, 2], "does not list"), ([1, 2, 3, 3], "have the same id")]
)
def test_a_document_that_lists_other_vertices_than_it_has_is_told(tmp_path, ids, message):
    nodes = " ".join(f"node [ id {id} ]" for id in ids)
    (tmp_path / "g.gml").write_text(f"graph [ {nodes} edge [ source 1 target 3 ] ]")
    with pytest.warns(kwalk.DataWarning, match=f"g.gml: it lists {len(ids)} .* {message}"):
        assert Graph.read(tmp_path / "g.gml").info().vertices == 3


def test_networkxs_nan_in_gml_is_no_value(tmp_path):
    nodes = "node [ id 1 x NAN ] node [ id 2 x -INF ] node [ id 3 x 1.5 ]"
    (tmp_path / "g.gml").write_text(f"graph [ {nodes} edge [ source 1 target 3 ] ]")
    graph = Graph.read(tmp_path / "g.gml", keep_vertex="x")
    assert list(graph.vertices()) == [(1, None), (2, float("-inf")), (3, 1.5)]
