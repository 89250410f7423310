"""What a result and a graph offer to someone who explores them."""

import datetime
import html.parser
import random

import matplotlib.figure
import networkx as nx
import pyarrow
import pytest

import kwalk
from kwalk import Graph

MARKUP = "</td><script>alert('&amp;')</script>"


class Page(html.parser.HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.texts = set(), []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)

    def handle_data(self, text):
        self.texts.append(text)


def test_users_text_stays_text(tmp_path):
    rows = f'src,dst,<b>note\n{MARKUP},"\x1b[2J\n",<i>\n{"x" * 5000},y,\n'
    (tmp_path / "g.csv").write_text(rows)
    graph = Graph.read(tmp_path / "g.csv", keep="all", columns="src,dst")
    for shown in (graph, graph.wcc(), graph.edges().head()):
        page = Page(shown._repr_html_())
        assert page.tags <= {"div", "p", "table", "thead", "tbody", "tr", "th", "td"}
        assert MARKUP in page.texts and r"\x1b[2J\n" in page.texts
        assert MARKUP in repr(shown) and "\x1b" not in repr(shown) and len(repr(shown)) < 1000
    assert "<b>note" in Page(graph._repr_html_()).texts


def test_a_result_shows_its_figures_and_first_rows(chain):
    lines = repr(chain.wcc()).splitlines()
    assert lines[:3] == [
        "<kwalk.Wcc: 30,000 rows, components=1, largest=30000>",
        "id  component",
        "0   0",
    ]
    assert lines[-1] == "and 29,990 more"
    assert chain.wcc().head(2) == [(0, 0), (1, 0)] and chain.wcc().head(0) == []
    with pytest.raises(ValueError, match="count"):
        chain.wcc().head(-1)


def test_showing_a_large_graph_reads_nothing(monkeypatch, chain):
    monkeypatch.setattr(kwalk._graph, "_MOST_SORTED_TO_SHOW", 1000)
    before = chain.usage()
    assert "29,999 edges" in chain._repr_html_() and "edges().head()" in repr(chain)
    assert chain.usage() == before


@pytest.mark.parametrize("kind", [int, lambda n: f"é{n}" + "x" * (n % 7 * 300)], ids=["int", "str"])
@pytest.mark.parametrize("bipartite", [False, True])
def test_every_id_finds_its_row(kind, bipartite):
    edges = [(kind(3 * n - 600), kind(n % 290 * 3)) for n in range(600)]
    result = Graph.read(edges, "2MiB", bipartite=bipartite).degree()
    degrees, entering = result.to_dict(), result.to_dict("in_degree")
    for id in [*degrees, *random.Random(1).sample(list(degrees), 25)]:
        assert (result[id], result[id, "in_degree"]) == (degrees[id], entering[id])
    for id in (kind(1), kind(-9999), kind(9999), "src:03", "dst:-3", "degree", None, 1.5):
        assert id not in result
        with pytest.raises(KeyError, match="no row"):
            result[id]


def test_a_result_is_not_taken_for_a_list():
    result = Graph.read([(1, 0), (2, 1)]).bfs(1)
    assert dict(result) == {0: 1, 1: 0, 2: None} and result[2] is None
    for misuse in (lambda: result[:2], lambda: reversed(result)):
        with pytest.raises(TypeError):
            misuse()
    with pytest.raises(kwalk.NotFoundError, match="no column"):
        result[1, "rank"]


def test_groups_are_the_components(pair):
    oracle, graph = pair
    expected = sorted(nx.connected_components(oracle.to_undirected()), key=min)
    assert list(graph.wcc().groups()) == expected
    communities = graph.cdlp()
    labels = communities.to_dict()
    assert list(communities.groups()) == [
        {id for id in labels if labels[id] == label} for label in sorted(set(labels.values()))
    ]


def test_a_join_has_the_columns_of_each(pair, tmp_path):
    _, graph = pair
    parts = [graph.pagerank(), graph.filter("weight > 8").wcc(), graph.pagerank(damping=0.5)]
    joined = parts[0].join(*parts[1:])
    assert joined.columns == ["id", "rank", "component", "rank_right"]
    expected = [(a[0], a[1], b[1], c[1]) for a, b, c in zip(*parts, strict=True)]
    del parts
    assert list(joined) == joined.to_polars().rows() == expected
    joined.write(tmp_path / "both.csv")
    assert len((tmp_path / "both.csv").read_text().splitlines()) == len(expected) + 1


def test_a_join_takes_saved_columns_and_sides():
    graph = Graph.read([(1, 2)])
    graph.update(set_values={"side": {2: 7}})
    assert graph.bfs(1).join(graph.column("side")).to_dict("side_right") == {1: None, 2: 7}
    graph = Graph.read([(1, 1)], bipartite=True)
    joined = graph.wcc().join(graph.matching(), graph.wcc())
    assert (joined["dst:1"], joined["src:1", "partner"]) == ("src:1", "dst:1")
    assert joined["dst:1", "component_right"] == "src:1"


def test_results_of_other_vertices_are_not_joined():
    graph = Graph.read([(1, 2), (3, 4)])
    others = [Graph.read([(5, 6), (7, 8)]).wcc(), graph.neighbors(1), graph.around(1).wcc()]
    for other in others:
        with pytest.raises(kwalk.InvalidArgumentError, match="every vertex"):
            graph.pagerank().join(other)
    with pytest.raises(TypeError, match="Table"):
        graph.pagerank().join(graph.edges())


def bars(result, *column):
    axes = result.plot(*column, ax=matplotlib.figure.Figure().subplots())
    filled = [bar for bar in axes.patches if bar.get_height()]
    spans = [(bar.get_x(), bar.get_x() + bar.get_width(), bar.get_height()) for bar in filled]
    return axes, spans


def test_a_plot_counts_every_vertex_or_says_why_not():
    graph = Graph.read([*((0, n) for n in range(1, 301)), (400, 401)], vertices=[500])
    axes, spans = bars(graph.bfs(0))
    assert spans == [(-0.5, 0.5, 1), (0.5, 1.5, 300)]
    assert axes.get_xlabel() == "depth (not shown: 3 with no value)"
    axes, spans = bars(graph.degree())
    assert [count for *_, count in spans] == [302, 1] and spans[1][0] <= 300 < spans[1][1]
    assert (axes.get_xscale(), axes.get_xlabel()) == ("log", "degree (not shown: 1 at 0)")
    assert sum(count for *_, count in bars(graph.pagerank())[1]) == 304
    axes, spans = bars(graph.wcc())
    assert [count for *_, count in spans] == [1, 1, 1] and axes.get_ylabel() == "groups"


def test_a_plot_of_equal_values_has_a_bar_and_one_of_strings_is_refused():
    graph = Graph.read([("a", "b"), ("b", "a")])
    [(start, end, count)] = bars(graph.pagerank())[1]
    assert start <= 0.5 <= end and start < end and count == 2
    with pytest.raises(ValueError, match="numbers"):
        bars(graph.matching())


def test_groups_stay_groups_among_other_columns():
    graph = Graph.read(map(tuple, ["ab", "bc", "xy"]))
    for table in (graph.pagerank().join(graph.wcc()), graph.run(["pagerank", "wcc"])):
        assert table.nlargest(2, "component") == [("a", 3), ("x", 2)]
        assert list(table.groups("component")) == [set("abc"), set("xy")]
        assert bars(table, "component")[1] == [(1.5, 2.5, 1), (2.5, 3.5, 1)]
        assert table.nlargest(1)[0][0] == "c"
        with pytest.raises(kwalk.InvalidArgumentError, match="'rank' does not hold groups"):
            next(table.groups())


def test_rows_of_edges_have_a_plot():
    graph = Graph.read([(1, 2), (2, 3), (3, 1), (3, 4)], directed=False)
    axes, spans = bars(graph.truss())
    assert (axes.get_xlabel(), spans) == ("truss", [(1.5, 2.5, 1), (2.5, 3.5, 3)])
    with pytest.raises(kwalk.InvalidArgumentError, match="numbers other than ids"):
        bars(graph.bridges())


@pytest.mark.parametrize("bipartite", [False, True])
def test_a_join_takes_columns_of_any_type(bipartite):
    count = 3000
    values = {
        "name": [
            None if n % 7 == 0 else "é" * (60_000 if n == 1500 else n % 40) for n in range(count)
        ],
        "ok": [n % 2 == 0 for n in range(count)],
        "day": [datetime.date(2020, 1, 1 + n % 28) for n in range(count)],
    }
    sides = {"side": ["src", "dst"] * (count // 2)} if bipartite else {}
    vertices = pyarrow.table({"id": range(count), **sides, **values})
    graph = Graph.read([(0, 1)], "8MiB", vertices=vertices, keep_vertex="all", bipartite=bipartite)
    ids = [f"{sides['side'][n]}:{n}" if bipartite else n for n in range(count)]
    columns, degrees = [graph.column(name) for name in values], graph.degree()
    for table in (degrees.join(*columns), columns[0].join(degrees, *columns[1:])):
        assert table.to_dict("degree") == degrees.to_dict()
        for name, expected in values.items():
            assert table.to_dict(name) == dict(zip(ids, expected, strict=True))
