"""What the generated methods in `_algorithms` call."""

import os
from collections.abc import Iterable, Mapping
from typing import Any, Literal

from . import _native
from ._errors import InvalidArgumentError
from ._listener import Listener, ProgressHook
from ._sources import Path, ambiguous_series, is_plain_series
from ._tables import is_a

Direction = Literal["out", "in", "both"]


class Runner:
    """Each method releases the GIL, and stops on Ctrl-C with the graph still usable."""

    _open_graph: _native.Graph | None

    progress: ProgressHook | None
    """Is told how far the work has come. It may raise an exception to cancel the work."""

    @property
    def _graph(self) -> _native.Graph:
        if self._open_graph is None:
            raise InvalidArgumentError("the graph is closed")
        return self._open_graph

    def _call(self) -> tuple[_native.Graph, Listener]:
        return self._graph, Listener(self.progress)

    def _run(self, name: str, /, **options: object) -> tuple[_native.Table, dict[str, Any]]:
        rows, totals = _native.run_algorithm(*self._call(), name, options, True)
        assert rows is not None
        return rows, totals

    def _count(self, name: str, /, **options: object) -> dict[str, Any]:
        return _native.run_algorithm(*self._call(), name, options, False)[1]


def as_path(path: Path | None) -> str | None:
    return None if path is None else os.path.expanduser(path)


def as_names(names: str | Iterable[str]) -> str:
    return names if isinstance(names, str) else ",".join(names)


def as_numbers(given: float | Iterable[float] | None) -> float | str | None:
    """Several go as the command takes them, since their columns are named as they are written."""
    if isinstance(given, str) or not isinstance(given, Iterable):
        return given
    return ",".join(map(str, given))


def as_parameters(given: Mapping[str, Any] | None) -> list[tuple[str, object]]:
    """A name that has several values comes once for each."""
    pairs: list[tuple[str, object]] = []
    for name, value in (given or {}).items():
        is_one = isinstance(value, str | bytes) or not isinstance(value, Iterable)
        if not (values := [value] if is_one else list(value)):
            raise InvalidArgumentError(f"the list for ${name} is empty")
        pairs += ((name, each) for each in values)
    return pairs


def as_ids(option: str, given: Any) -> list[Any] | None:
    if given is None:
        return None
    if isinstance(given, Mapping):
        raise TypeError(
            f"{option} takes ids, which all count the same, not a mapping; "
            f"for its keys pass list(mapping), and for weights use {option}_file"
        )
    if is_a(given, "pandas", "DataFrame"):
        raise TypeError(f"{option} takes ids, not a frame; pass frame[column].tolist()")
    if is_a(given, "pandas", "Series") and not _holds_ids(given):
        raise ambiguous_series(option)
    if isinstance(given, str | bytes) or not isinstance(given, Iterable):
        return [given]
    if not (ids := list(given)):
        raise InvalidArgumentError(f"{option} names no vertex")
    return ids


def _holds_ids(series: Any) -> bool:
    """Weights by id have an index of their own, or else values that repeat or are floats."""
    return is_plain_series(series) and series.is_unique and series.dtype.kind != "f"
