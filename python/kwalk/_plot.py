"""A histogram of a column, from two passes over its batches."""

import math
from collections.abc import Callable, Iterator
from typing import Any

from ._display import printable
from ._errors import InvalidArgumentError
from ._optional import require

_BINS = 40
# Values that span this factor or more go on a logarithmic axis.
_WIDE_SPAN = 100


def histogram(batches: Callable[[], Iterator[list[Any]]], name: str, unit: str, axes: Any) -> Any:
    pyplot, np = require("matplotlib.pyplot", "a plot"), require("numpy")

    def numbers(batch: list[Any]) -> Any:
        if not all(isinstance(value, int | float | None) for value in batch):
            raise InvalidArgumentError(f"the column {name!r} does not hold numbers")
        values = np.array(batch, dtype=float)
        return values[np.isfinite(values)]

    least, least_positive, greatest, is_whole, absent = math.inf, math.inf, -math.inf, True, 0
    for batch in batches():
        values = numbers(batch)
        least, greatest = values.min(initial=least), values.max(initial=greatest)
        least_positive = values[values > 0].min(initial=least_positive)
        is_whole = is_whole and bool((values == values.round()).all())
        absent += len(batch) - len(values)

    is_wide = least >= 0 and greatest / _WIDE_SPAN >= least_positive
    if is_wide:
        edges = np.geomspace(least_positive, greatest + is_whole, _BINS + 1)
        edges = np.unique(edges.round()) if is_whole else edges
    elif least > greatest:
        edges = np.array([0.0, 1.0])
    elif is_whole and max(-least, greatest) < 2**52:
        width = math.ceil((greatest - least + 1) / _BINS)
        edges = least - 0.5 + width * np.arange((greatest - least) // width + 2)
    else:
        # Values that are all but equal still get a bar with a width.
        pad = max(-least, greatest) / 100 if math.isclose(least, greatest) else 0
        edges = np.linspace(least - pad, greatest + pad, _BINS + 1)

    counts, zeros = np.zeros(len(edges) - 1, dtype=int), 0
    for values in map(numbers, batches()):
        counts += np.histogram(values, edges)[0]
        zeros += int((values == 0).sum()) if is_wide else 0

    axes = pyplot.subplots()[1] if axes is None else axes
    axes.bar(edges[:-1], counts, np.diff(edges), align="edge", log=counts.max() >= _WIDE_SPAN)
    axes.set_xscale("log" if is_wide else "linear")
    left_out = [f"{zeros:,} at 0"] * bool(zeros) + [f"{absent:,} with no value"] * bool(absent)
    note = f" (not shown: {', '.join(left_out)})" if left_out else ""
    axes.set_xlabel(printable(name) + note, parse_math=False)
    axes.set_ylabel(unit)
    return axes
