# mypy: disable-error-code="import-not-found, import-untyped"
"""SciPy as a timed peer. Runs in a virtual environment.

usage: scipy_peer.py scc ARCS
       scipy_peer.py similar ARCS THREADS K BLOCK_ROWS STRIDE

ARCS is what `bench-edges arcs` writes. `similar` takes every STRIDE-th block, and scales its time.
"""

import json
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from scipy import sparse


def load(path: str, kind: Any) -> Any:
    arcs = np.fromfile(path, dtype="<i4").reshape(-1, 2)
    count, targets = int(arcs.max()) + 1, arcs[:, 1].copy()
    starts = np.searchsorted(arcs[:, 0], np.arange(count + 1, dtype=np.int32)).astype(np.int32)
    return sparse.csr_array((np.ones(len(arcs), kind), targets, starts), shape=(count, count))


def scc(path: str) -> dict[str, float]:
    # With any other type of value, the timed call would first convert the matrix.
    matrix = load(path, np.float64)
    start = time.perf_counter()
    components, labels = sparse.csgraph.connected_components(matrix, connection="strong")
    seconds = time.perf_counter() - start
    return {"seconds": seconds, "components": components, "largest": int(np.bincount(labels).max())}


def similar(path: str, threads: int, k: int, block_rows: int, stride: int) -> dict[str, float]:
    """The graph is undirected, so its matrix is its own transpose."""
    matrix = load(path, np.float32)
    count, degrees = matrix.shape[0], np.diff(matrix.indptr).astype(np.float32)

    def best(first: int) -> tuple[Any, Any]:
        """The others and their Jaccard scores, a row for each vertex; 0 stands for none."""
        common = matrix[first : first + block_rows] @ matrix
        lengths = np.diff(common.indptr)
        own = np.repeat(np.arange(first, first + len(lengths), dtype=np.int32), lengths)
        scores = common.data / (degrees[own] + degrees[common.indices] - common.data)
        scores[own == common.indices] = 0
        # Rows of one length are selected from in a single call, which frees the other thread.
        padded = np.zeros((len(lengths), max(k, lengths.max())), np.float32)
        padded[np.arange(padded.shape[1]) < lengths[:, None]] = scores
        places = np.argpartition(padded, -k, axis=1)[:, -k:]
        others = common.indices.take(common.indptr[:-1, None] + places, mode="clip")
        return others, np.take_along_axis(padded, places, axis=1)

    start = time.perf_counter()
    with ThreadPoolExecutor(threads) as pool:
        blocks = list(pool.map(best, range(0, count, block_rows * stride)))
    seconds = (time.perf_counter() - start) * count / sum(len(others) for others, _ in blocks)
    return {"seconds": seconds, "first scores": float(blocks[0][1].sum(dtype=np.float64))}


if __name__ == "__main__":
    jobs: dict[str, Any] = {"scc": scc, "similar": similar}
    print(json.dumps(jobs[sys.argv[1]](sys.argv[2], *map(int, sys.argv[3:]))))
