"""A SciPy or NumPy matrix as edges, a block of rows at a time."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from ._errors import InputError
from ._optional import require
from ._sources import Rows

_BLOCK_ENTRIES = 32_768


class _Sided(NamedTuple):
    id: int
    side: str


def vertices(matrix: Any, is_bipartite: bool) -> Iterable[Any]:
    """Also refuses what is no adjacency matrix."""
    if matrix.ndim != 2:
        raise InputError(f"an adjacency matrix has 2 dimensions, and this has {matrix.ndim}")
    if matrix.dtype.kind not in "biuf":
        raise InputError(f"an adjacency matrix holds real numbers, and this holds {matrix.dtype}")
    rows, columns = matrix.shape
    if is_bipartite:
        sides = (("src", rows), ("dst", columns))
        return Rows(_Sided(id, side) for side, count in sides for id in range(count))
    if rows != columns:
        raise InputError(
            f"an adjacency matrix is square, and this has {rows:,} rows and {columns:,} columns; "
            "if those are two kinds of vertex pass bipartite=True, and for a list of edges "
            "use Graph.read"
        )
    return range(rows)


def dense_edges(matrix: Any) -> Iterator[Any]:
    np, step = require("numpy"), _BLOCK_ENTRIES // (matrix.shape[1] + 1) + 1
    for start in range(0, len(matrix), step):
        block = np.asarray(np.ma.filled(matrix[start : start + step], 0))
        rows, columns = block.nonzero()
        yield from _edges(rows + start, columns, block[rows, columns])


def sparse_edges(matrix: Any) -> Iterator[Any]:
    by_columns = matrix.format == "csc"
    matrix, start = (matrix.T if by_columns else matrix).tocsr(), 0
    offsets = matrix.indptr
    while start < matrix.shape[0]:
        last = min(int(offsets[start]) + _BLOCK_ENTRIES, int(offsets[-1]))
        stop = max(start + 1, int(offsets.searchsorted(offsets.dtype.type(last), "right")) - 1)
        block = matrix[start:stop].tocoo(copy=True)
        block.sum_duplicates()
        ends = block.row.astype("int64") + start, block.col
        yield from _edges(ends[by_columns], ends[not by_columns], block.data)
        start = stop


def _edges(sources: Any, destinations: Any, values: Any) -> Iterator[Any]:
    if values.dtype.kind == "b":
        return zip(sources[values].tolist(), destinations[values].tolist(), strict=True)
    # `tolist` would widen a narrow float, which hides how many digits it has lost.
    weights = values if values.dtype.name in ("float16", "float32") else values.tolist()
    return zip(sources.tolist(), destinations.tolist(), weights, strict=True)
