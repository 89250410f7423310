import gc
import json

import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from kwalk import Graph

READERS = {
    "to_arrow": lambda result: [tuple(row.values()) for row in result.to_arrow().to_pylist()],
    "to_polars": lambda result: result.to_polars().rows(),
    "to_pandas": lambda result: [
        tuple(None if pd.isna(value) else value for value in row)
        for row in result.to_pandas().itertuples(index=False)
    ],
    "pyarrow": lambda result: [tuple(row.values()) for row in pa.table(result).to_pylist()],
    "polars": lambda result: pl.DataFrame(result).rows(),
    "duckdb": lambda result: duckdb.sql("select * from result").fetchall(),
    "iteration": list,
}
every_reader = pytest.mark.parametrize("rows", READERS.values(), ids=READERS)


@every_reader
def test_a_result_of_many_batches(chain, rows):
    expected = [(n, n - 29_000 if n >= 29_000 else None) for n in range(30_000)]
    assert rows(chain.bfs(29_000)) == expected


@every_reader
@pytest.mark.parametrize("ids", [(-(2**63), 0, 2**63 - 1), (0, 2**53 + 1, 2**64 - 1), "'aé"])
def test_ids_come_back_as_given(rows, ids):
    graph = Graph.read([(ids[1], ids[2], 0.1)], vertices=[ids[0]], memory="1MiB")
    assert rows(graph.sssp(ids[1])) == list(zip(ids, [None, 0.0, 0.1], strict=True))


def test_results_join_with_the_frames_that_they_came_from():
    edges = pl.DataFrame({"src": [1, 2], "dst": [2, 3]})
    depths = Graph.read(edges).bfs(2)
    assert depths.to_polars().schema == {"id": pl.Int64, "depth": pl.Int64}
    assert [str(kind) for kind in depths.to_pandas().dtypes] == ["int64", "Int64"]


def test_the_graph_works_while_streams_are_half_read(chain):
    counts = chain.triangles()
    first, second = (pa.RecordBatchReader.from_stream(counts) for _ in range(2))
    head = first.read_next_batch()
    assert 0 < head.num_rows < len(counts)
    assert chain.bfs(29_990).reached == 10
    assert second.read_all()["id"].to_pylist() == list(range(30_000))
    assert first.read_all()["id"].to_pylist() == list(range(head.num_rows, 30_000))


def test_batches_of_long_ids_stay_small():
    ids = [f"{n:04}" * 1000 for n in range(1000)]
    graph = Graph.read([], vertices=ids, memory="8MiB")
    batches = list(pa.RecordBatchReader.from_stream(graph.triangles()))
    assert max(batch.nbytes for batch in batches) < 300_000
    assert [id for batch in batches for id in batch["id"].to_pylist()] == ids


def test_a_stream_outlives_its_graph():
    with Graph.read([(1, 2)]) as graph:
        reader = pa.RecordBatchReader.from_stream(graph.bfs(1))
    with pytest.raises(ValueError, match="closed"):
        graph.bfs(1)
    del graph
    gc.collect()
    assert reader.read_all().to_pydict() == {"id": [1, 2], "depth": [0, 1]}


def test_write(tmp_path):
    depths = Graph.read([("a", "b,c"), ("d", "a")]).bfs("a")
    rows = [{"id": "a", "depth": 0}, {"id": "b,c", "depth": 1}, {"id": "d", "depth": None}]
    for name in ["out.csv", "out.jsonl", "out.parquet"]:
        depths.write(tmp_path / name)
    depths.write(str(tmp_path / "out"), format="tsv")
    assert (tmp_path / "out.csv").read_text() == 'id,depth\na,0\n"b,c",1\nd,\n'
    assert (tmp_path / "out").read_text().startswith("id\tdepth\n")
    assert [json.loads(line) for line in (tmp_path / "out.jsonl").read_text().splitlines()] == rows
    assert pq.read_table(tmp_path / "out.parquet").to_pylist() == rows
    with pytest.raises(FileNotFoundError, match="missing"):
        depths.write(tmp_path / "missing" / "out.csv")


def test_formulas_are_neutralised_with_a_warning(tmp_path):
    depths, path = Graph.read([("=1+1", "b")]).bfs("b"), tmp_path / "out.csv"
    with pytest.warns(UserWarning, match="raw_ids=True"):
        depths.write(path)
    assert "'=1+1" in path.read_text()
    depths.write(path, raw_ids=True)
    assert "\n=1+1," in path.read_text()
