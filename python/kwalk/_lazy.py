"""Read-only stand-ins for a dict, a set and a list, whose items stay in a result until read."""

from collections.abc import (
    Callable,
    ItemsView,
    Iterable,
    Iterator,
    Mapping,
    Sequence,
    Set,
    ValuesView,
)
from functools import cached_property
from itertools import islice
from typing import Any


def most_held(budget_bytes: int) -> int:
    """How many items go into a real dict or set. They take about an eighth of the budget."""
    return max(65_536, budget_bytes // 1024)


class LazySet(Set[Any]):
    """A set that is too large for the memory budget. `set(it)` loads it."""

    def __init__(
        self, size: int, members: Callable[[], Iterator[Any]], has: Callable[[Any], bool]
    ) -> None:
        self._size, self._members, self._has = size, members, has

    @classmethod
    def _from_iterable(cls, members: Iterable[Any]) -> set[Any]:
        return set(members)

    def __len__(self) -> int:
        return self._size

    def __iter__(self) -> Iterator[Any]:
        return self._members()

    def __contains__(self, member: object) -> bool:
        return self._has(member)

    def __repr__(self) -> str:
        return f"<a read-only set of {len(self):,} ids>"


class LazyList(Sequence[Any]):
    """A list that is too large for the memory budget. `list(it)` loads it."""

    def __init__(self, items: Callable[[], Iterator[Any]]) -> None:
        self._items = items

    @cached_property
    def _size(self) -> int:
        return sum(1 for _ in self._items())

    def __len__(self) -> int:
        return self._size

    def __iter__(self) -> Iterator[Any]:
        return self._items()

    def __getitem__(self, key: Any) -> Any:
        places = range(len(self))[key]
        if isinstance(places, int):
            return next(islice(self, places, None))
        found = [item for place, item in enumerate(self) if place in places]
        return found if places.step > 0 else found[::-1]

    def __repr__(self) -> str:
        return f"<a read-only sequence of {len(self):,} items>"


class LazyDict(Mapping[Any, Any]):
    """A dict that is too large for the memory budget. `dict(it.items())` loads it."""

    def __init__(
        self, pairs: Callable[[], Iterator[tuple[Any, Any]]], look_up: Callable[[Any], Any]
    ) -> None:
        self._pairs, self._look_up = pairs, look_up

    @cached_property
    def _size(self) -> int:
        return sum(1 for _ in self._pairs())

    def __len__(self) -> int:
        return self._size

    def __iter__(self) -> Iterator[Any]:
        return (key for key, _ in self._pairs())

    def __getitem__(self, key: Any) -> Any:
        return self._look_up(key)

    def items(self) -> ItemsView[Any, Any]:
        return _Items(self)

    def values(self) -> ValuesView[Any]:
        return _Values(self)

    def __repr__(self) -> str:
        return f"<a read-only mapping of {len(self):,} ids>"


# The inherited views would look up each key.
class _Items(ItemsView[Any, Any]):
    _mapping: LazyDict

    def __iter__(self) -> Iterator[tuple[Any, Any]]:
        return self._mapping._pairs()


class _Values(ValuesView[Any]):
    _mapping: LazyDict

    def __iter__(self) -> Iterator[Any]:
        return (value for _, value in self._mapping._pairs())
