import datetime
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pyarrow as pa
import pytest

import kwalk


def test_look_ups_agree_with_networkx(pair):
    oracle, graph = pair
    reader = graph.reader()

    def check(id):
        entering = oracle.pred[id] if oracle.is_directed() else oracle[id]
        assert reader.neighbors(id) == sorted(oracle[id])
        assert reader.neighbors(id, "in") == sorted(entering)
        assert reader.neighbors(id, direction="both") == sorted({*oracle[id], *entering})
        assert reader.degree(id, "both") == oracle.degree(id)
        assert reader.has_edge(id, id) == oracle.has_edge(id, id)
        assert reader.edges(id) == [
            {"src": id, "dst": other, **oracle[id][other]} for other in sorted(oracle[id])
        ]

    with ThreadPoolExecutor(4) as threads:
        list(threads.map(check, oracle))
    table = reader.neighbors_of(oracle)
    assert table.columns == ["id", "neighbor"]
    assert list(table) == [(id, other) for id in oracle for other in sorted(oracle[id])]
    sample = reader.sample_neighbors(oracle, 2)
    assert set(sample) <= set(table) and len(sample) == sum(
        min(len(oracle[id]), 2) for id in oracle
    )
    assert list(sample) == list(reader.sample_neighbors(list(oracle), fanout=2, seed=1))


def test_columns_and_sides_come_as_python_values():
    day, moment = (
        datetime.date(2024, 2, 29),
        datetime.datetime(2024, 1, 1, tzinfo=datetime.timezone.utc),
    )
    ratings = pa.table(
        {"user_id": [1, 1], "movie_id": [1, 2], "day": [day, None], "at": [moment] * 2}
    )
    titles = pa.table({"movie_id": [2], "title": ["Up"]})
    reader = kwalk.Graph.read(ratings, keep="all", vertices=titles, keep_vertex="all").reader()

    assert reader.edges("user_id:1")[0] == dict(
        src="user_id:1", dst="movie_id:1", day=day, at=moment
    )
    assert (reader.value("title", 2), reader.value("title", "movie_id:1")) == ("Up", None)
    assert reader.has_edge(1, 2) and not reader.has_edge(2, 1)
    assert reader.neighbors_of([2], "in").to_arrow()["neighbor"].to_pylist() == [1]
    with pytest.raises(kwalk.InvalidArgumentError, match="user_id:1 or movie_id:1"):
        reader.neighbors(1)


def test_wrong_arguments_are_named():
    reader = kwalk.Graph.read([(1, 2**64 - 1)]).reader()
    assert list(reader.neighbors_of([1])) == [(1, 2**64 - 1)] and "x" not in reader
    with pytest.raises(kwalk.NotFoundError, match="no such vertex: 7"):
        reader.neighbors_of([1, 7])
    with pytest.raises(kwalk.InvalidArgumentError, match="choose out, in or both"):
        reader.degree(1, "up")
    with pytest.raises(kwalk.InvalidArgumentError, match="fanout"):
        reader.sample_neighbors([1], -1)
    with pytest.raises(TypeError, match="several ids"):
        reader.neighbors_of("ann")


def test_a_transaction_that_raises_is_undone_and_lets_others_write(tmp_path):
    graph = kwalk.Graph.read([(1, 2)], store=tmp_path / "g")
    with pytest.raises(KeyError), graph.transaction() as transaction:
        transaction.update(set_values={"score": {1: 0.5}})
        transaction.update(set_values={"score": {2: 7}})
        assert transaction.value("score", 2) == 7.0
        raise KeyError
    with pytest.raises(kwalk.NotFoundError, match="no column"):
        transaction.value("score", 2)
    kwalk.Graph.open(tmp_path / "g").update(add_edges=[(2, 3)], if_version=1)
    assert graph.refresh() and (graph.columns(), graph.info().version) == ({}, 2)
    with pytest.raises(kwalk.InvalidArgumentError, match="has ended"):
        transaction.commit()


def test_what_a_killed_process_has_committed_stays(tmp_path):
    kwalk.Graph.read([(0, 0)], store=tmp_path / "g")
    program = """if True:
        import itertools, sys, kwalk
        graph = kwalk.Graph.open(sys.argv[1], "32MiB")
        for step in itertools.count(1):
            graph.update(add_edges=[(0, step)])
            print(step, flush=True)"""
    command = [sys.executable, "-c", program, tmp_path / "g"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as writer:
        steps = [int(writer.stdout.readline()) for _ in range(50)]
        os.kill(writer.pid, signal.SIGKILL)
        steps += map(int, writer.stdout)
    graph = kwalk.Graph.open(tmp_path / "g")
    graph.verify()
    assert graph.reader().neighbors(0)[1:] in (steps, [*steps, steps[-1] + 1])


def test_graphs_on_one_budget_have_one_pool():
    budget = kwalk.Budget("32MiB", threads=1)
    first, second = (kwalk.Graph.read([(1, 2)], memory=budget) for _ in range(2))
    assert first.reader().neighbors(1) == [2]
    assert second.pool_stats() == budget.pool_stats() and budget.pool_stats().misses > 0
    assert (second.usage().memory_budget_bytes, second.usage().threads) == (budget.limit_bytes, 1)
    with pytest.raises(kwalk.TooLargeError):
        budget.reserve("33MiB")
