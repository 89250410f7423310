"""A NetworkX graph as edges and labels."""

from collections.abc import Iterable, Iterator
from typing import Any

from ._errors import NotFoundError

DEFAULT_WEIGHT = "weight"
_SHOWN_NAMES = 12


class Multiedges:
    """Edges whose weights add up where they are parallel, as NetworkX's algorithms have it."""

    def __init__(self, edges: Iterable[Any]) -> None:
        self._edges = edges

    def __iter__(self) -> Iterator[Any]:
        return iter(self._edges)


def settle(options: dict[str, Any], is_directed: bool) -> None:
    """Gives the options of a copy the graph's own direction, unless they have one."""
    for name in ("keep", "keep_vertex"):
        if options.get(name) is not None:
            raise TypeError(
                f"a copy has only weights and labels, so {name}= does not apply; for other "
                "attributes, write the graph as GraphML and read that"
            )
    if options.get("directed") is None:
        options["directed"] = is_directed


def edges(graph: Any, weight: str | None, both_ways: bool) -> Iterable[Any]:
    has_weights = any(weight in data for *_, data in graph.edges(data=True))
    if not has_weights and weight not in (None, DEFAULT_WEIGHT) and graph.number_of_edges():
        raise absent("edge", weight, (data for *_, data in graph.edges(data=True)))
    rows = iter(graph.edges(data=weight, default=1) if has_weights else graph.edges())
    if both_ways:
        rows = both_ways_of(rows)
    return Multiedges(rows) if weight is not None and _has_parallel_edges(graph) else rows


def _has_parallel_edges(graph: Any) -> bool:
    return bool(graph.is_multigraph()) and any(
        len(parallel) > 1 for _, neighbors in graph.adjacency() for parallel in neighbors.values()
    )


def labels(graph: Any, label: str) -> Iterator[Any]:
    if len(graph) and not any(label in data for _, data in graph.nodes(data=True)):
        raise absent("node", label, (data for _, data in graph.nodes(data=True)))
    return (pair for pair in graph.nodes(data=label) if pair[1] is not None)


def absent(owner: str, name: object, attributes: Iterable[dict[Any, Any]]) -> Exception:
    known = sorted({repr(key) for data in attributes for key in data})
    others = ", ".join(known[:_SHOWN_NAMES]) or "none"
    return NotFoundError(f"no {owner} has the attribute {name!r}; they have {others}")


def both_ways_of(rows: Iterable[Any]) -> Iterator[Any]:
    for source, destination, *weight in rows:
        yield source, destination, *weight
        if source != destination:
            yield destination, source, *weight
