"""Point reads: a few vertices at a time, by id."""

from collections.abc import Iterable
from numbers import Integral
from typing import Any

from . import _native
from ._errors import InvalidArgumentError
from ._listener import Listener
from ._results import Table
from ._runner import Direction
from ._sources import Id


class Reader:
    """One version of a graph, for look-ups. `Graph.reader` gives one.

    It waits for no job and no commit, and any number of threads may use it. Neighbours come in
    ascending order of ids. An id that the graph lacks raises `NotFoundError`.

    >>> import kwalk
    >>> reader = kwalk.Graph.read([("ann", "cy", 2.5), ("ann", "bo", 1.0)]).reader()
    >>> reader.neighbors("ann"), reader.degree("bo", "in"), "di" in reader
    (['bo', 'cy'], 1, False)
    >>> reader.edges("cy", "in")
    [{'src': 'ann', 'dst': 'cy', 'weight': 2.5}]
    """

    _reader: _native.Reader

    def __init__(self, reader: _native.Reader) -> None:
        self._reader = reader

    @property
    def version(self) -> int:
        """How many commits the store had had, counting the import."""
        return self._reader.version()

    def __contains__(self, id: Id) -> bool:
        return self._reader.contains(id)

    def neighbors(self, id: Id, direction: Direction = "out") -> list[Id]:
        """Each neighbour once. For more than a list can hold, use `neighbors_of([id])`."""
        return self._reader.neighbors(id, direction)

    def edges(self, id: Id, direction: Direction = "out") -> list[dict[str, Any]]:
        """Each edge with its `src`, its `dst`, any `weight` and its columns.

        They go by the id of the other end, and parallel ones by their values. In an undirected
        graph, `src` is always `id`.
        """
        return self._reader.edges(id, direction)

    def degree(self, id: Id, direction: Direction = "out") -> int:
        """As `Graph.degree` counts it: parallel edges are one, and a loop has two ends."""
        return self._reader.degree(id, direction)

    def has_edge(self, a: Id, b: Id) -> bool:
        """Whether an edge leads from `a` to `b`. None does if either is no vertex."""
        return self._reader.has_edge(a, b)

    def value(self, column: str, id: Id) -> Any:
        """A vertex's value in a column, or its `"label"`. No value is `None`."""
        return self._reader.value(column, id)

    def neighbors_of(self, ids: Iterable[Id], direction: Direction = "out") -> Table:
        """A table of `id` and `neighbor`, for each of `ids` in turn. It stays within the budget.

        Pages are read in order and ahead, which from the disk is far quicker than one id at a time.
        """
        return self._batch(ids, direction, None)

    def sample_neighbors(
        self, ids: Iterable[Id], fanout: int, seed: int = 1, direction: Direction = "out"
    ) -> Table:
        """Like `neighbors_of`, with at most `fanout` neighbours of each, all equally likely.

        The choice follows from `seed`, the vertex's id and its neighbours' ids alone.
        """
        return self._batch(ids, direction, (as_count("fanout", fanout), as_count("seed", seed)))

    def _batch(self, ids: Iterable[Id], way: Direction, sample: tuple[int, int] | None) -> Table:
        if isinstance(ids, str | bytes) or not isinstance(ids, Iterable):
            raise TypeError(f"ids must be several ids, as in [{ids!r}]")
        return Table(self._reader.batch(Listener(), ids, way, sample), None)

    def __repr__(self) -> str:
        return f"<kwalk.{type(self).__name__} of version {self.version}>"


def as_count(name: str, given: object) -> int:
    if isinstance(given, bool) or not isinstance(given, Integral) or not 0 <= int(given) < 2**64:
        raise InvalidArgumentError(f"{name} must be a whole number from 0, not {given!r}")
    return int(given)
