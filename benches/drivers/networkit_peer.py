# mypy: disable-error-code="import-not-found, import-untyped"
"""NetworKit as a timed peer and as the oracle for whole answers. Runs in a virtual environment.

usage: networkit_peer.py convert GRAPH TEXT DIRECTION
       networkit_peer.py run GRAPH JOB ARGUMENT SECONDS [VALUES.npy]
       networkit_peer.py compare GRAPH VALUES.npy ANSWER.csv

GRAPH is a folder. Its nodes are the ids that have edges, in ascending order, as in kwalk's output.
An alarm ends a job that outlasts SECONDS, unless that is 0.
"""

import io
import json
import signal
import sys
import time
from pathlib import Path
from typing import Any

import networkit as nk
import numpy as np

RELATIVE_TOLERANCE = 1e-6


def convert(folder: Path, text: str, direction: str) -> None:
    """Keeps each edge once, with its smallest weight."""
    table = np.loadtxt(text, dtype=np.uint32, ndmin=2)
    weighted = table.shape[1] == 3
    used = np.zeros(int(table[:, :2].max()) + 1, dtype=bool)
    used[table[:, :2]] = True
    nodes = (np.cumsum(used) - 1).astype(np.uint64)
    weight_bits = int(table[:, 2].max()).bit_length() if weighted else 1
    node_bits = int(nodes[-1]).bit_length()
    if 2 * node_bits + weight_bits > 64:
        sys.exit("the graph has too many vertices: an edge must pack into 64 bits")
    directed, sources, targets = direction == "directed", table[:, 0], table[:, 1]
    keys = nodes[sources if directed else np.minimum(sources, targets)] << node_bits + weight_bits
    keys |= nodes[targets if directed else np.maximum(sources, targets)] << weight_bits
    keys |= table[:, 2] if weighted else 1
    keys.sort()
    keys = keys[np.append(True, keys[1:] >> weight_bits != keys[:-1] >> weight_bits)]
    ends = (keys >> node_bits + weight_bits, keys >> weight_bits & (1 << node_bits) - 1)
    graph = nk.Graph(int(used.sum()), weighted=weighted, directed=directed)
    graph.addEdges(((keys & (1 << weight_bits) - 1).astype(float), ends))
    folder.mkdir()
    np.save(folder / "ids.npy", np.flatnonzero(used))
    nk.graphio.NetworkitBinaryWriter().write(graph, str(folder / "graph.nkb"))


def algorithm(graph: Any, ids: Any, job: str, argument: int) -> Any:
    if job == "pagerank":
        sinks = nk.centrality.SinkHandling.DistributeSinks
        ranks = nk.centrality.PageRank(graph, damp=0.85, tol=0, distributeSinks=sinks)
        ranks.maxIterations = argument
        return ranks
    if job in ("bfs", "sssp"):
        search = nk.distance.BFS if job == "bfs" else nk.distance.Dijkstra
        return search(graph, int(np.searchsorted(ids, argument)), storePaths=False)
    if job == "wcc" and graph.isDirected():
        return nk.components.WeaklyConnectedComponents(graph)
    if job == "wcc":
        return nk.components.ParallelConnectedComponents(graph)
    if job == "kcore":
        return nk.centrality.CoreDecomposition(graph)
    return nk.centrality.LocalClusteringCoefficient(graph, turbo=True)


def answer(graph: Any, ids: Any, job: str, finished: Any) -> tuple[Any, dict[str, float]]:
    """The value of each vertex as kwalk defines it, and the summary."""
    if job in ("bfs", "sssp"):
        values = np.array(finished.getDistances())
        values[values == sys.float_info.max] = np.inf
        return values, {"reached": int(np.isfinite(values).sum())}
    if job == "wcc":
        _, first, labels, sizes = np.unique(
            finished.getPartition().getVector(),
            return_index=True,
            return_inverse=True,
            return_counts=True,
        )
        return ids[first[labels]], {"components": len(sizes), "largest": int(sizes.max())}
    values = np.array(finished.scores())
    if job == "pagerank":
        values /= values.sum()
        return values, {f"rank of {ids[node]}": values[node] for node in np.argsort(-values)[:5]}
    if job == "kcore":
        return values.astype(int), {"max_core": int(values.max())}
    if job == "lcc":
        return values, {"mean": values.mean()}
    degrees = np.array([graph.degree(node) for node in range(len(ids))])
    counts = np.rint(values * degrees * (degrees - 1) / 2).astype(int)
    return counts, {"triangles": int(counts.sum()) // 3}


def run(folder: Path, job: str, argument: str, limit: str, values_path: str | None = None) -> None:
    graph = nk.graphio.NetworkitBinaryReader().read(str(folder / "graph.nkb"))
    if job == "import":
        print(json.dumps({"edges": graph.numberOfEdges()}))
        return
    ids = np.load(folder / "ids.npy")
    signal.alarm(int(limit))
    start = time.perf_counter()
    work = algorithm(graph, ids, job, int(argument))
    work.run()
    seconds = time.perf_counter() - start
    signal.alarm(0)
    values, facts = answer(graph, ids, job, work)
    if values_path:
        np.save(values_path, values if job in ("pagerank", "lcc") else whole(values))
    print(json.dumps({"seconds": seconds, **facts}))


def whole(values: Any) -> Any:
    """Whole numbers, which are compared exactly, with -1 for "no value"."""
    return np.where(np.isfinite(values), values, -1).astype(np.int64)


def compare(folder: Path, values_path: str, answer_path: str) -> None:
    ids, expected = np.load(folder / "ids.npy"), np.load(values_path)
    text = Path(answer_path).read_bytes().replace(b",\n", b",-1\n")
    found_ids, found = np.loadtxt(io.BytesIO(text), delimiter=",", skiprows=1, ndmin=2).T
    if not np.array_equal(found_ids, ids):
        sys.exit("kwalk and NetworKit list different vertices")
    tolerance = RELATIVE_TOLERANCE if expected.dtype.kind == "f" else 0
    wrong = np.flatnonzero(~np.isclose(found, expected, rtol=tolerance, atol=0))
    if len(wrong):
        at = wrong[0]
        sys.exit(f"{len(wrong)} values differ: {ids[at]} has {found[at]}, not {expected[at]}")


if __name__ == "__main__":
    actions: dict[str, Any] = {"convert": convert, "run": run, "compare": compare}
    actions[sys.argv[1]](Path(sys.argv[2]), *sys.argv[3:])
