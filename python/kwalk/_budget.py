"""One memory budget for several graphs and for their host."""

from __future__ import annotations

import os
from dataclasses import dataclass
from typing import Literal

from . import _native
from ._listener import Listener
from ._sources import Path

Io = Literal["auto", "uring", "pread"]


@dataclass(frozen=True, kw_only=True)
class PoolStats:
    """How the page pool has done since it was made."""

    hits: int
    """How often a page that was wanted was in memory."""
    misses: int
    evictions: int
    """How many pages had to leave, for other pages or for a job's memory."""
    resident_bytes: int


class Reserved:
    """A part of a `Budget` that no graph uses until it is released, as `with` does."""

    size_bytes: int

    def __init__(self, reserved: _native.Reserved) -> None:
        self.size_bytes = reserved.size()
        self._reserved: _native.Reserved | None = reserved

    def release(self) -> None:
        """Give the memory back to the graphs."""
        self._reserved = None

    def __enter__(self) -> Reserved:
        return self

    def __exit__(self, *_: object) -> None:
        self.release()


class Budget:
    """A memory budget with its page pool and workers. Graphs that get it as `memory` share them.

    Jobs take turns across all those graphs, and each may use all that is free. An import has half
    of what is free to itself.

    >>> import kwalk
    >>> budget = kwalk.Budget("64MiB")
    >>> roads, rails = (kwalk.Graph.read(edges, budget) for edges in ([(1, 2)], [(7, 8)]))
    >>> with budget.reserve("16MiB"):
    ...     budget.available_bytes < 48 << 20, rails.wcc().components
    (True, 1)
    """

    def __init__(self, memory: str | int | None = None, *, threads: int | None = None) -> None:
        self._budget = _native.Budget(resources(memory, threads, None, "auto"))

    @property
    def limit_bytes(self) -> int:
        """The whole of it."""
        return self._budget.sizes()[0]

    @property
    def available_bytes(self) -> int:
        """What could be reserved now, counting the pages that the pool would give up."""
        return self._budget.sizes()[1]

    def reserve(self, memory: str | int) -> Reserved:
        """Set memory aside for the host's own use. It waits for any operation that is running."""
        return Reserved(self._budget.reserve(Listener(), str(memory)))

    def pool_stats(self) -> PoolStats:
        """How the page pool has done."""
        return PoolStats(**self._budget.pool_stats())


def resources(
    memory: str | int | Budget | None, threads: int | None, temp_dir: Path | None, io: Io
) -> dict[str, object]:
    """What a graph may use, for the native part."""
    folder = None if temp_dir is None else os.path.expanduser(temp_dir)
    common: dict[str, object] = dict(threads=threads, temp_dir=folder, io=io)
    if not isinstance(memory, Budget):
        return dict(common, memory=None if memory is None else str(memory), budget=None)
    if threads is not None:
        raise TypeError("graphs on one Budget share its workers; give threads to the Budget")
    return dict(common, memory=None, budget=memory._budget)
