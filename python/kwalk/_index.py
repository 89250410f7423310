"""Reads ranges of a result's rows, and finds a row by its id."""

import bisect
import re
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from numbers import Real
from typing import Any

from . import _native
from ._listener import Listener, ProgressHook

# Few enough that two batches of Python objects fit in what the budget leaves to the host.
_OBJECT_ROWS = 8_192
_PAGE_ROWS = 256
_REMEMBERED_PAGES = 256

Lists = list[list[Any]]
"""Some rows, as a list for each column."""
Key = tuple[bool, Any]
"""Whether a row is on a bipartite graph's second side, and its id. Rows ascend by that."""


def batches(
    rows: _native.Table, progress: ProgressHook | None, start: int, stop: int
) -> Iterator[Lists]:
    while start < stop:
        lists = rows.lists(Listener(progress), start, min(stop - start, _OBJECT_ROWS))
        if not lists[0]:
            return
        start += len(lists[0])
        yield lists


@dataclass
class _Page:
    keys: list[Key]
    lists: Lists
    stop: int
    """The number of the row after its last."""
    look_ups: int = 0

    def spans(self, key: Key) -> bool:
        return bool(self.keys) and self.keys[0] <= key <= self.keys[-1]


class Index:
    """A binary search over pages of rows. Ids that come in ascending order seldom need it."""

    def __init__(self, rows: _native.Table, side_column: int | None) -> None:
        self._rows, self._side_column = rows, side_column
        self._first_keys: dict[int, Key] = {}
        self._page = _Page([], [], 0)

    def find(self, id: object) -> Lists | None:
        """The one row of this id, if there is one."""
        if (key := self._key_of(id)) is None:
            return None
        page = self._page
        if page.look_ups > 1 and key > page.keys[-1] and page.stop < self._rows.row_count:
            page = self._read(page.stop, _OBJECT_ROWS)
        if not page.spans(key):
            page = self._search(key)
        self._page, page.look_ups = page, page.look_ups + 1
        at = bisect.bisect_left(page.keys, key)
        return [[column[at]] for column in page.lists] if page.keys[at : at + 1] == [key] else None

    def _search(self, key: Key) -> _Page:
        starts = range(0, self._rows.row_count, _PAGE_ROWS)
        start = starts[max(bisect.bisect_right(starts, key, key=self._first_key) - 1, 0)]
        page, stop = self._read(start, _PAGE_ROWS), min(start + _PAGE_ROWS, starts.stop)
        # Long ids make short batches.
        while page.stop < stop and key > page.keys[-1]:
            page = self._read(page.stop, stop - page.stop)
        return page

    def _read(self, start: int, count: int) -> _Page:
        lists = self._rows.lists(Listener(), start, count)
        return _Page(self._keys(lists), lists, start + len(lists[0]))

    @cached_property
    def _ends(self) -> list[Lists]:
        count = self._rows.row_count
        return [row for at in (0, count - 1) for row in batches(self._rows, None, at, at + 1)]

    def _key_of(self, id: object) -> Key | None:
        if not self._rows.row_count or not self._ends:
            return None
        is_text = isinstance(self._ends[0][0][0], str)
        if self._side_column is None:
            kinds: Any = str if is_text else (Real, Decimal)
            return (False, id) if isinstance(id, kinds) else None
        for is_second, row in zip((False, True), self._ends, strict=True):
            prefix = f"{row[self._side_column][0]}:"
            if isinstance(id, str) and id.startswith(prefix):
                own = id.removeprefix(prefix)
                if is_text or re.fullmatch("0|-?[1-9][0-9]{0,19}", own):
                    return is_second, own if is_text else int(own)
        return None

    def _keys(self, lists: Lists) -> list[Key]:
        if self._side_column is None:
            return [(False, id) for id in lists[0]]
        first = self._ends[0][self._side_column][0]
        pairs = zip(lists[self._side_column], lists[0], strict=True)
        return [(side != first, id) for side, id in pairs]

    def _first_key(self, start: int) -> Key:
        if (key := self._first_keys.get(start)) is None:
            key = self._read(start, 1).keys[0]
            if len(self._first_keys) < _REMEMBERED_PAGES:
                self._first_keys[start] = key
        return key
