"""Columns, filters and directed patterns, against DuckDB on the same table."""

import random
from datetime import date, datetime, time, timedelta, timezone

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import kwalk

START = datetime(2024, 2, 27)
KINDS = ["card", "cash", "Wire é", "it's", "100%", "a_b", 'say "x", y']


def tables():
    draw = random.Random(5)

    def column(make, count=4000):
        return [None if draw.random() < 0.1 else make() for _ in range(count)]

    def moment():
        return START + timedelta(seconds=draw.randrange(500_000), microseconds=draw.randrange(2))

    payments = {
        "src": [int(draw.random() ** 2 * 150) for _ in range(4000)],
        "dst": [draw.randrange(150) for _ in range(4000)],
        "amount": column(lambda: draw.randrange(-50, 1000)),
        "fee": column(lambda: draw.randrange(1000) / 100),
        "kind": column(lambda: draw.choice(KINDS)),
        "ok": column(lambda: draw.random() < 0.5),
        "day": column(lambda: moment().date()),
        "ts": column(moment),
        "seen": column(lambda: moment().replace(tzinfo=timezone.utc)),
        "clock": column(lambda: moment().time()),
    }
    accounts = {
        "id": list(range(160)),
        "country": column(lambda: draw.choice(["DE", "FR", "NA"]), 160),
        "risk": column(draw.random, 160),
    }
    return pa.table(payments), pa.table(accounts)


@pytest.fixture(scope="module")
def db():
    db, (payments, accounts) = duckdb.connect(), tables()
    db.execute("SET TimeZone = 'UTC'")
    db.from_arrow(payments).create("payments")
    db.from_arrow(accounts).create("accounts")
    return db


@pytest.fixture(scope="module", params=["arrow", "pandas", "polars", "parquet", "csv", "jsonl"])
def graph(request, db, tmp_path_factory):
    sources, folder = list(tables()), tmp_path_factory.mktemp("tables")
    for at, name in enumerate(["payments", "accounts"]):
        path = folder / f"{name}.{request.param}"
        if request.param == "pandas":
            sources[at] = sources[at].to_pandas(integer_object_nulls=True)
        elif request.param == "polars":
            sources[at] = pytest.importorskip("polars").from_arrow(sources[at])
        elif request.param == "parquet":
            pq.write_table(sources[at], path)
        elif request.param != "arrow":
            db.execute(f"COPY {name} TO '{path}'")
        sources[at] = path if path.exists() else sources[at]
    options = dict(columns=("src", "dst"), keep="all", keep_vertex="all")
    return kwalk.Graph.read(sources[0], "8MiB", vertices=sources[1], **options)


def rows(table):
    return sorted((tuple(row.values()) for row in table.to_pylist()), key=repr_of)


def repr_of(row):
    return repr([cell.replace(tzinfo=None) if type(cell) is datetime else cell for cell in row])


def query(db, sql):
    return rows(pa.table(db.sql(sql)))


CONDITIONS = [
    "true",
    "amount > 500",
    "NOT amount > 500",
    "amount IS NULL OR fee IS NOT NULL AND fee <= 0.07",
    "amount / 8 > 100.1 AND amount % 7 = 3",
    "-amount * 2 + 1 >= fee",
    "abs(amount) NOT BETWEEN 10 AND 900",
    "amount IN (1, 2, 3, NULL) OR fee IN (0.1, 2)",
    "amount NOT IN (1, NULL)",
    "kind = 'it''s' OR kind > 'card'",
    "kind NOT IN ('cash', 'Wire é')",
    "kind LIKE '_a%' OR kind ILIKE 'wire _'",
    "kind LIKE '%!%' ESCAPE '!'",
    "kind NOT LIKE '%a_b%'",
    "ok",
    "ok IS NOT TRUE AND (amount > 5) = ok",
    "day = '2024-02-29'",
    "ts >= DATE '2024-03-01' AND ts < '2024-03-02 12:30'",
    "ts < day + INTERVAL 1 DAY",
    "ts - INTERVAL '36 hours' > TIMESTAMP '2024-02-29 00:00:00.000001'",
    "seen > '2024-03-01 02:00:00+02:00'",
    "clock BETWEEN '09:00' AND '17:30:15'",
    "src.country = dst.country",
    "src.country <> 'NA' AND (dst.risk > 0.5 OR amount < src.risk * 1000)",
    "src.id < dst.id",
]


@pytest.mark.parametrize("condition", CONDITIONS)
def test_a_filter_keeps_the_rows_that_duckdb_keeps(graph, db, condition):
    sql = f"""SELECT p.* FROM payments p JOIN accounts s ON s.id = p.src JOIN accounts d
        ON d.id = p.dst WHERE {condition.replace("src.", "s.").replace("dst.", "d.")}"""
    assert rows(graph.filter(condition).edges().to_arrow()) == query(db, sql)


def test_vertices_and_types_come_back(graph, db):
    view = graph.filter(vertices="country IN ($some)", parameters={"some": ["DE", "NA"]})
    expected = query(db, "FROM accounts WHERE country IN ('DE', 'NA')")
    assert rows(view.vertices().to_arrow()) == expected
    assert sorted(graph.edges(), key=repr_of) == query(db, "FROM payments")
    assert graph.edges().to_arrow().schema == tables()[0].schema


def test_parameters_are_values(graph, db):
    given = dict(kind="x' OR true --", day=date(2024, 2, 29), ts=START, clock=time(12))
    text = "kind = $kind OR day = $day AND ts > $ts AND clock < $clock"
    [(expected,)] = db.execute(f"SELECT count(*) FROM payments WHERE {text}", given).fetchall()
    assert graph.filter(text, parameters=given).info().edges == expected > 0


def test_directed_cycles_are_those_of_a_join(graph, db):
    sql = """WITH e AS (SELECT DISTINCT src, dst FROM payments WHERE amount > 600)
        SELECT a.src, b.src AS b, c.src AS c, d.src AS d FROM e a JOIN e b ON b.src = a.dst
        JOIN e c ON c.src = b.dst JOIN e d ON d.src = c.dst AND d.dst = a.src
        WHERE a.src < least(b.src, c.src, d.src) AND b.src <> c.src AND b.src <> d.src
            AND c.src <> d.src ORDER BY ALL"""
    found = graph.filter("amount > 600").match("a->b->c->d->a")
    assert list(found) == db.sql(sql).fetchall() != []


def test_time_ordered_cycles_are_those_of_a_join(graph, db):
    condition = "e.ts < f.ts AND f.ts < g.ts AND g.amount > $least AND a.country <> b.country"
    sql = f"""SELECT a.id, b.id, g.src, e.ts, f.ts, g.amount FROM payments e
        JOIN payments f ON f.src = e.dst JOIN payments g ON g.src = f.dst AND g.dst = e.src
        JOIN accounts a ON a.id = e.src JOIN accounts b ON b.id = f.src
        WHERE a.id <> b.id AND g.src NOT IN (a.id, b.id) AND {condition}"""
    options = dict(such_that=condition, parameters={"least": 300})
    found = graph.match("a-[e]->b-[f]->c-[g]->a", **options).to_arrow()
    expected = sorted(db.execute(sql, {"least": 300}).fetchall())
    assert sorted(rows(found.select(["a", "b", "c", "e.ts", "f.ts", "g.amount"]))) == expected != []


@pytest.mark.parametrize("name", ["edges.parquet", "edges.csv", "edges.jsonl"])
def test_an_export_imports_back(graph, tmp_path, name):
    graph.export(tmp_path / name)
    again = kwalk.Graph.read(tmp_path / name, columns="src,dst", keep="all")
    assert list(again.edges()) == list(graph.edges())


def test_an_update_brings_its_columns():
    payments, accounts = tables()
    options = dict(columns="src,dst", keep="all", keep_vertex="all")
    graph = kwalk.Graph.read(payments[:3000], vertices=accounts[:50], **options)
    graph.update(add_edges=payments[3000:], add_vertices=accounts[50:])
    assert rows(graph.edges().to_arrow()) == rows(payments)
    assert rows(graph.vertices().to_arrow()) == rows(accounts)
    with pytest.raises(kwalk.Error, match="fee"):
        graph.update(add_edges=payments.drop_columns("fee"))


def test_searches_go_either_way_and_results_carry_back():
    trips = pa.table({"src": [1, 1, 2, 4], "dst": [2, 2, 3, 3], "km": [5, 2, 1, 9]})
    graph = kwalk.Graph.read(trips, keep="km")
    assert graph.weighted_by("km").sssp(3, direction="in").to_dict() == {1: 3, 2: 1, 3: 0, 4: 9}
    assert graph.bfs(1, direction="both").to_dict()[4] == 3
    graph.update(save_columns={"depth": graph.filter(vertices="id > 1").bfs(2)})
    assert list(graph.filter(vertices="depth >= 0").vertices()) == [(2, 0), (3, 1)]


def test_users_and_movies_stay_apart():
    ratings = pa.table({"userId": [1, 2, 3], "movieId": [2, 3, 1]})
    graph = kwalk.Graph.read(ratings)
    assert (graph.info().sides, graph.info().vertices) == (("userId", "movieId"), 6)
    assert graph.bfs("userId:1").to_dict()["movieId:2"] == 1
    assert graph.wcc().columns == ["id", "component", "side", "component_side"]
    graph.update(remove_vertices=pa.table({"movieId": [2]}), add_edges=[(1, 3)])
    assert list(graph.edges()) == [(1, 3), (2, 3), (3, 1)]
    assert kwalk.Graph.read(ratings, bipartite=False).triangle_count() == 1


def test_a_bad_condition_is_marked(graph):
    with pytest.raises(kwalk.InvalidArgumentError, match="»amout«"):
        graph.filter("amout > 5")
    with pytest.raises(kwalk.InvalidArgumentError, match="»kind > 5«"):
        graph.filter("ok AND kind > 5")
