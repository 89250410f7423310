"""Tells files from tables, and what a table is from the argument that it was given as."""

import os
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice
from numbers import Integral
from typing import Any

from ._errors import InvalidArgumentError
from ._patterns import expand
from ._tables import ArrowStream, Table, is_a, is_frame, open_table

Id = int | str
Path = str | os.PathLike[str]
Columns = str | Sequence[str | int]
Source = Path | ArrowStream | Iterable[Any]


class Rows:
    """Named tuples, where plain ids are otherwise expected."""

    def __init__(self, rows: Iterable[Any]) -> None:
        self._rows = rows

    def __iter__(self) -> Iterator[Any]:
        return iter(self._rows)


def is_path(source: object) -> bool:
    return isinstance(source, str | os.PathLike)


def classify(source: Any) -> tuple[list[str] | None, Iterable[Any]]:
    """Return the files that `source` names, or else the tables that it holds."""
    if is_path(source):
        return expand(source), ()
    if is_frame(source):
        return None, [source]
    if is_a(source, "scipy.sparse", "sparray", "spmatrix"):
        raise TypeError("use Graph.from_scipy for a sparse matrix")
    if is_a(source, "igraph", "Graph"):
        raise TypeError("use Graph.from_igraph for an igraph graph")
    if isinstance(source, Mapping):
        raise TypeError("a dict could hold columns or neighbours; pass a frame or (src, dst) pairs")
    if is_a(source, "networkx", "Graph"):
        raise TypeError("use Graph.from_networkx for a NetworkX graph")
    if not isinstance(source, Iterable) or isinstance(source, bytes) or hasattr(source, "read"):
        kind = type(source).__name__
        raise TypeError(f"a graph is read from paths, a table or an iterable of edges, not {kind}")
    rest = iter(source)
    head = list(islice(rest, 1))
    items = chain(head, rest)
    if head and is_path(head[0]):
        return [path for item in items for path in expand(item)], ()
    return None, items if head and is_frame(head[0]) else [items]


def edge_tables(tables: Iterable[Any], columns: Columns | None) -> Iterator[Table]:
    for given in tables:
        table = open_table(given, "edges")
        numbers = _numbers(given.columns) if is_a(given, "pandas", "DataFrame") else 0
        if numbers and _numbers(columns or ()):
            raise InvalidArgumentError(
                "numbers in columns= are positions from 1, but this frame's columns are "
                'labelled with numbers; give the labels as strings, such as ("0", "1")'
            )
        if columns is None and numbers == len(table.names):
            # That is how pandas labels a table without a header.
            table.names = [""] * numbers
        yield table


def _numbers(names: Iterable[object]) -> int:
    return sum(isinstance(name, Integral) for name in names)


def vertex_tables(vertices: Any, what: str) -> Iterator[Table]:
    if vertices is None:
        return
    if is_a(vertices, "pandas", "Series"):
        # A column keeps the frame's row numbers, in any order, when rows are picked from it.
        index = vertices.index
        is_column = vertices.name is not None and index.name is None and index.dtype.kind in "iu"
        if not is_column and not is_plain_series(vertices):
            raise ambiguous_series(what)
    if is_a(vertices, "pandas", "Series", "Index"):
        vertices = vertices.to_frame().reset_index(drop=True)
    elif is_a(vertices, "pyarrow", "Array"):
        vertices = sys.modules["pyarrow"].chunked_array([vertices])
    elif isinstance(vertices, bytes):
        raise TypeError(f"{what} takes a path or several ids, not bytes")
    is_table = is_frame(vertices) or isinstance(vertices, Rows)
    yield open_table(vertices if is_table else zip(vertices), what)


def is_plain_series(series: Any) -> bool:
    """Whether its index only counts the rows."""
    counting = sys.modules["pandas"].RangeIndex(len(series))
    return series.index.name is None and bool(series.index.equals(counting))


def ambiguous_series(what: str) -> Exception:
    return InvalidArgumentError(
        f"{what} takes ids, and this Series could have them in its index or in its values; "
        "pass series.index or series.tolist()"
    )


def pair_tables(pairs: Any, what: str) -> Iterator[Table]:
    """Ids with a label or a number each."""
    if is_path(pairs):
        raise TypeError(f"{what} takes a mapping or a table for each column, not a path")
    if isinstance(pairs, Mapping) or is_a(pairs, "pandas", "Series"):
        pairs = pairs.items()
    if pairs is not None:
        yield open_table(pairs, what)
