"""An igraph graph as ids, edges and labels."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from . import _networkx
from ._errors import InputError

DEFAULT_ID = "name"


def ids(graph: Any, attribute: str | None) -> Sequence[Any]:
    names = _values(graph.vs, "vertex", attribute, DEFAULT_ID)
    if names is None:
        return range(graph.vcount())
    for name, count in Counter(names).most_common(1):
        if count > 1:
            raise InputError(
                f"{count} vertices have the {attribute} {name!r}; pass id=None for their indices"
            )
    return names


def edges(graph: Any, ids: Sequence[Any], weight: str | None, both_ways: bool) -> Iterable[Any]:
    rows: Iterator[Any] = ((ids[edge.source], ids[edge.target]) for edge in graph.es)
    if (weights := _values(graph.es, "edge", weight, _networkx.DEFAULT_WEIGHT)) is not None:
        rows = ((*ends, value) for ends, value in zip(rows, weights, strict=True))
    if both_ways:
        rows = _networkx.both_ways_of(rows)
    return _networkx.Multiedges(rows) if weight is not None and graph.has_multiple() else rows


def labels(graph: Any, ids: Sequence[Any], label: str) -> Iterator[Any]:
    pairs = zip(ids, _values(graph.vs, "vertex", label, None) or (), strict=True)
    return (pair for pair in pairs if pair[1] is not None)


def _values(items: Any, owner: str, name: str | None, optional: str | None) -> list[Any] | None:
    if name in items.attributes():
        return list(items[name])
    if name not in (None, optional) and len(items):
        raise _networkx.absent(owner, name, [dict.fromkeys(items.attributes())])
    return None
