"""The tables that all results are."""

from __future__ import annotations

import bisect
import heapq
import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from importlib import import_module
from importlib.util import find_spec
from numbers import Real
from operator import itemgetter
from typing import TYPE_CHECKING, Any, Generic, Literal, TypeVar

from . import _native
from ._errors import NotFoundError
from ._listener import Listener, ProgressHook
from ._sources import Id, Path

if TYPE_CHECKING:
    import pandas
    import polars
    import pyarrow

# Few enough that two batches of Python objects fit in what the budget leaves to the host.
_OBJECT_ROWS = 8_192

Value = TypeVar("Value")
TableFormat = Literal["csv", "tsv", "jsonl", "parquet"]


@dataclass(frozen=True, eq=False)
class Table:
    """Rows in a fixed order, which stay within the graph's memory budget until they are read.

    Pass a table to anything that takes Arrow's C stream interface, iterate over its rows, or
    convert or write it. It can be read any number of times.
    """

    _rows: _native.Table = field(repr=False)
    _progress: ProgressHook | None = field(repr=False)

    @property
    def columns(self) -> list[str]:
        """The names of the columns."""
        return self._rows.names

    def __len__(self) -> int:
        return self._rows.row_count

    def __iter__(self) -> Iterator[tuple[Any, ...]]:
        for lists in self._batches():
            yield from zip(*lists, strict=True)

    def __contains__(self, row: object) -> bool:
        if not isinstance(row, tuple):
            raise TypeError(f"this result holds rows of {self.columns}, so `in` takes a tuple")
        return row in iter(self)

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        """Export all rows in batches. As the interface allows, `requested_schema` is ignored."""
        return self._rows.stream(Listener())

    def write(
        self, path: Path, *, format: TableFormat | None = None, raw_ids: bool = False
    ) -> None:
        """Write all rows, within the memory budget. The file appears whole or not at all.

        The extension picks the format unless `format` does. In CSV and TSV, a string id that a
        spreadsheet would run as a formula gets a leading `'`, with a warning, unless `raw_ids`.
        """
        listener = Listener(self._progress)
        self._rows.write(listener, os.path.expanduser(path), format, raw_ids)

    def to_arrow(self) -> pyarrow.Table:
        """All rows as a pyarrow table."""
        arrow = _require("pyarrow")
        reader = arrow.RecordBatchReader.from_stream(self)
        # A loop in Python, unlike `read_all`, answers Ctrl-C between batches.
        return arrow.Table.from_batches([batch for batch in reader], reader.schema)

    def to_polars(self) -> polars.DataFrame:
        """All rows as a Polars frame."""
        return _require("polars").DataFrame(self)

    def to_pandas(self) -> pandas.DataFrame:
        """All rows as a pandas frame. Integer columns with gaps are nullable, not floats."""
        pd = _require("pandas")
        if find_spec("pyarrow") is None:
            columns = zip(self.columns, self._lists(), strict=True)
            return pd.DataFrame({name: _pandas_column(pd, values) for name, values in columns})
        table = self.to_arrow()
        nullable = {"int64": pd.Int64Dtype(), "uint64": pd.UInt64Dtype()}
        series = (
            column.to_pandas(types_mapper=lambda kind: nullable.get(str(kind)))
            if column.null_count
            else column.to_pandas()
            for column in table.columns
        )
        return pd.DataFrame(dict(zip(self.columns, series, strict=True)))

    def _batches(self) -> Iterator[list[list[Any]]]:
        start = 0
        while (lists := self._rows.lists(Listener(self._progress), start, _OBJECT_ROWS))[0]:
            start += len(lists[0])
            yield lists

    def _lists(self) -> list[list[Any]]:
        columns: list[list[Any]] = [[] for _ in self.columns]
        for lists in self._batches():
            for column, values in zip(columns, lists, strict=True):
                column += values
        return columns


def _require(module: str) -> Any:
    if find_spec(module) is None:
        raise ModuleNotFoundError(f"this conversion needs `pip install {module}`", name=module)
    return import_module(module)


def _pandas_column(pd: Any, values: list[Any]) -> Any:
    integers = [value for value in values if type(value) is int]
    if 0 < len(integers) < len(values):
        return pd.array(values, dtype="Int64" if max(integers) < 2**63 else "UInt64")
    return values


class VertexTable(Table, Generic[Value]):
    """An `id` and one or more values for each vertex, by ascending id. No value is `None`.

    >>> import kwalk
    >>> depths = kwalk.Graph.read([("a", "b"), ("c", "b")]).bfs("a")
    >>> list(depths), depths.nlargest(1)
    ([('a', 0), ('b', 1), ('c', None)], [('b', 1)])
    """

    def __iter__(self) -> Iterator[tuple[Id, Value]]:
        return super().__iter__()

    def __contains__(self, id: Any) -> bool:
        """Whether there is a row for this id, as in `to_dict`, or else this whole row."""
        if isinstance(id, tuple):
            return super().__contains__(id)
        if self._has_sides():
            return any(vertex == id for vertex, _ in self._pairs(None))

        def id_at(row: int) -> Any:
            return self._rows.lists(Listener(self._progress), row, 1)[0][0]

        kinds: Any = str if len(self) and isinstance(id_at(0), str) else (Real, Decimal)
        if not isinstance(id, kinds):
            return False
        row = bisect.bisect_left(range(len(self)), id, key=id_at)
        return row < len(self) and bool(id_at(row) == id)

    def to_dict(self, column: str | None = None) -> dict[Id, Value]:
        """The values by id: those of `column`, or else of the first column after `id`.

        In a bipartite graph, a vertex is written `side:id`.
        """
        return dict(self._pairs(column))

    def nlargest(self, count: int = 10, column: str | None = None) -> list[tuple[Id, Value]]:
        """The `count` ids of greatest value, with their values. Ties go by id."""
        rows = (row for row in self._pairs(column) if row[1] is not None)
        return heapq.nlargest(count, rows, key=itemgetter(1))

    def _pairs(self, column: str | None) -> Iterator[tuple[Id, Value]]:
        if column is not None and column not in self.columns:
            raise NotFoundError(f"there is no column {column!r}, only {self.columns}")
        place = 1 if column is None else self.columns.index(column)
        for lists in self._batches():
            yield from zip(self._with_sides(lists, 0), self._with_sides(lists, place), strict=True)

    def _has_sides(self) -> bool:
        return "side" in self.columns[2:]

    def _with_sides(self, lists: list[list[Any]], place: int) -> list[Any]:
        name = f"{self.columns[place]}_side" if place else "side"
        if not self._has_sides() or name not in self.columns:
            return lists[place]
        pairs = zip(lists[self.columns.index(name)], lists[place], strict=True)
        return [None if id is None else f"{side}:{id}" for side, id in pairs]


class Groups(VertexTable[Id]):
    """Each vertex's group, labelled by the id of a vertex."""

    def nlargest(self, count: int = 10) -> list[tuple[Id, int]]:  # type: ignore[override]
        """The label and the size of the `count` largest groups, ties by label."""
        sizes = self._rows.group_sizes(Listener(self._progress))
        return VertexTable[int](sizes, self._progress).nlargest(count)
