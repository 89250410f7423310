"""The tables that all results are."""

from __future__ import annotations

import heapq
import os
from collections.abc import Iterator, Set
from dataclasses import dataclass, field, fields
from functools import cached_property
from importlib.util import find_spec
from itertools import groupby, islice
from operator import itemgetter
from typing import TYPE_CHECKING, Any, Generic, Literal, TypeVar

from . import _display, _native, _plot
from ._errors import InvalidArgumentError, NoRowError, NotFoundError
from ._index import Index, Lists, batches
from ._lazy import LazySet, most_held
from ._listener import Listener, ProgressHook
from ._optional import require
from ._sources import Id, Path

if TYPE_CHECKING:
    import pandas
    import polars
    import pyarrow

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

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        # `dataclass` would give each kind of result a repr of its own, without the rows.
        cls.__repr__ = Table.__repr__  # type: ignore[method-assign]

    def __repr__(self) -> str:
        return _display.as_text(*self._shown())

    def _repr_html_(self) -> str:
        return _display.as_html(*self._shown())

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

    def head(self, count: int = _display.SHOWN_ROWS) -> _display.Head:
        """The first `count` rows, as a list of tuples that shows as a table. No others are read."""
        if count < 0:
            raise InvalidArgumentError(f"count must be a count from 0, not {count}")
        rows = (row for lists in self._batches(0, count) for row in zip(*lists, strict=True))
        return _display.Head(self.columns, rows)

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
        arrow = require("pyarrow")
        reader = arrow.RecordBatchReader.from_stream(self)
        # A loop in Python, unlike `read_all`, answers Ctrl-C between batches.
        return arrow.Table.from_batches([batch for batch in reader], reader.schema)

    def to_polars(self) -> polars.DataFrame:
        """All rows as a Polars frame."""
        return require("polars").DataFrame(self)

    def to_pandas(self) -> pandas.DataFrame:
        """All rows as a pandas frame. Integer columns with gaps are nullable, not floats."""
        pd = require("pandas")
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

    def plot(self, column: str | None = None, *, ax: Any = None) -> Any:
        """Draw a histogram with Matplotlib, on `ax` or new axes, and return those.

        Without `column`, it shows the last that holds numbers other than ids.
        """
        return self._histogram(self._place(column), "rows", ax)

    def _histogram(self, place: int, unit: str, ax: Any) -> Any:
        def values() -> Iterator[list[Any]]:
            return (lists[place] for lists in self._batches())

        return _plot.histogram(values, self.columns[place], unit, ax)

    def _place(self, column: str | None) -> int:
        if column is not None and column not in self.columns:
            raise NotFoundError(f"there is no column {column!r}, only {self.columns}")
        return self._default_place() if column is None else self.columns.index(column)

    def _default_place(self) -> int:
        if (place := self._rows.last_measure) is None:
            raise InvalidArgumentError(f"none of {self.columns} holds numbers other than ids")
        return place

    def _shown(self) -> tuple[str, _display.Head, str]:
        # A figure that only some options give is otherwise left at its default.
        given = (it for it in fields(self) if it.repr and getattr(self, it.name) is not it.default)
        figures = [f", {it.name}={getattr(self, it.name)!r}" for it in given]
        title = f"kwalk.{type(self).__name__}: {len(self):,} rows{''.join(figures)}"
        head = self.head()
        return title, head, _display.more(len(head), len(self))

    def _batches(self, start: int = 0, stop: int | None = None) -> Iterator[Lists]:
        return batches(self._rows, self._progress, start, len(self) if stop is None else stop)

    def _lists(self) -> list[list[Any]]:
        columns: list[list[Any]] = [[] for _ in self.columns]
        for lists in self._batches():
            for column, values in zip(columns, lists, strict=True):
                column += values
        return columns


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

    # Python would otherwise take `result[0]` for the first row.
    __reversed__ = None

    def __contains__(self, id: Any) -> bool:
        """Whether there is a row for this id, as in `to_dict`, or else this whole row."""
        if isinstance(id, tuple):
            return super().__contains__(id)
        return self._index.find(id) is not None

    def __getitem__(self, key: Id | tuple[Id, str]) -> Value:
        """The value that `to_dict` would have for an id, or with `[id, column]` that column's."""
        if isinstance(key, slice):
            raise TypeError("a result is indexed by id; for its first rows use head()")
        id, column = key if isinstance(key, tuple) else (key, None)
        place = self._place(column)
        if (row := self._index.find(id)) is None:
            hint = "; a vertex is written side:id" if self._has_sides() else ""
            hint = "; for a column use to_dict(column)" if id in self.columns else hint
            raise NoRowError(f"there is no row for the id {id!r}{hint}")
        value: Value = self._with_sides(row, place)[0]
        return value

    def join(self, *others: VertexTable[Any], suffix: str = "_right") -> VertexTable[Any]:
        """One table of these results' columns, within the budget. A taken name gains `suffix`.

        Each must have a row for every vertex of one version of a graph.

        >>> import kwalk
        >>> graph = kwalk.Graph.read([("a", "b"), ("c", "b")])
        >>> graph.bfs("a").join(graph.wcc())
        <kwalk.VertexTable: 3 rows>
        id  depth  component
        a   0      a
        b   1      a
        c          a
        """
        rows = self._rows
        for other in others:
            if not isinstance(other, VertexTable):
                raise TypeError(
                    "join takes results by vertex, or a graph's column(name), "
                    f"not {type(other).__name__}"
                )
            rows = rows.join(other._rows, suffix)
        return VertexTable(rows, self._progress)

    def groups(self, column: str | None = None) -> Iterator[Set[Id]]:
        """Each group's set of ids, by ascending label, one at a time.

        A group that is too large for the budget is a read-only set that stays on disk.

        >>> import kwalk
        >>> list(kwalk.Graph.read([(1, 2), (2, 3), (4, 5)]).wcc().groups())
        [{1, 2, 3}, {4, 5}]
        """
        place = self._place(column)
        if not self._holds_groups(place):
            raise InvalidArgumentError(f"the column {self.columns[place]!r} does not hold groups")
        members = VertexTable[Id](
            self._rows.group_members(Listener(self._progress), place), self._progress
        )

        def on_disk(label: Id, start: int, size: int) -> Set[Id]:
            return LazySet(
                size,
                lambda: (id for _, id in members._pairs(None, start, start + size)),
                lambda id: (
                    not isinstance(id, tuple)
                    and id in self
                    and self[id, self.columns[place]] == label
                ),
            )

        start, most = 0, most_held(self._rows.memory_budget_bytes)
        for label, rows in groupby(members._pairs(None), key=itemgetter(0)):
            held = {id for _, id in islice(rows, most)}
            size = len(held) + sum(1 for _ in rows)  # noqa: B031
            yield held if size == len(held) else on_disk(label, start, size)
            start += size

    def plot(self, column: str | None = None, *, ax: Any = None) -> Any:
        """Draw a histogram with Matplotlib, on `ax` or new axes, and return those.

        It shows the values, or for components and communities their sizes.
        """
        place = self._place(column)
        if not self._holds_groups(place):
            return self._histogram(place, "vertices", ax)
        sizes = self._sizes(place)

        def values() -> Iterator[list[Any]]:
            return (list(filter(None, lists[1])) for lists in sizes._batches())

        return _plot.histogram(values, "size", "groups", ax)

    def to_dict(self, column: str | None = None) -> dict[Id, Value]:
        """The values by id: those of `column`, or else of the first column after `id`.

        In a bipartite graph, a vertex is written `side:id`.
        """
        return dict(self._pairs(column))

    def nlargest(self, count: int = 10, column: str | None = None) -> list[tuple[Id, Any]]:
        """The `count` ids of greatest value, with their values. Ties go by id.

        For components and communities, these are the labels and sizes of the largest.
        """
        if self._holds_groups(place := self._place(column)):
            return self._sizes(place).nlargest(count)
        rows = (row for row in self._pairs(column) if row[1] is not None)
        return heapq.nlargest(count, rows, key=itemgetter(1))

    @cached_property
    def _index(self) -> Index:
        return Index(self._rows, self.columns.index("side", 2) if self._has_sides() else None)

    def _default_place(self) -> int:
        return 1

    def _holds_groups(self, place: int) -> bool:
        """Whether that column labels each vertex with one of its group, which a partner is not."""
        return self._rows.holds_vertices(place) and not self.columns[place].startswith("partner")

    def _sizes(self, place: int) -> VertexTable[int]:
        return VertexTable(self._rows.group_sizes(Listener(self._progress), place), self._progress)

    def _pairs(
        self, column: str | None, start: int = 0, stop: int | None = None
    ) -> Iterator[tuple[Id, Value]]:
        place = self._place(column)
        for lists in self._batches(start, stop):
            yield from zip(self._with_sides(lists, 0), self._with_sides(lists, place), strict=True)

    def _has_sides(self) -> bool:
        return "side" in self.columns[2:]

    def _with_sides(self, lists: Lists, place: int) -> list[Any]:
        name = "side" if self.columns[place] == "id" else f"{self.columns[place]}_side"
        if not self._has_sides() or name not in self.columns:
            return lists[place]
        pairs = zip(lists[self.columns.index(name)], lists[place], strict=True)
        return [None if id is None else f"{side}:{id}" for side, id in pairs]
