"""The covered functions, and the calls that each declines because its answer would differ."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from functools import wraps
from types import SimpleNamespace
from typing import Any, TypeVar

from .networks import Copied, Stored, network_of

Call = SimpleNamespace
"""A call's arguments by name, defaults included. `G` is a `Network`."""
Objection = Callable[[Call], str | None]
Function = TypeVar("Function", bound=Callable[..., Any])

FUNCTIONS: dict[str, Callable[..., Any]] = {}
_OBJECTIONS: dict[str, Sequence[Objection]] = {}


def covers(*objections: Objection) -> Callable[[Function], Function]:
    """Stand in for NetworkX's function of the same name and signature, but for these objections."""

    def register(function: Function) -> Function:
        @wraps(function)
        def run(G: Any, *args: Any, **kwargs: Any) -> Any:
            # What NetworkX has cached is the graph itself, and it would warn of that next time.
            (getattr(G, "__networkx_cache__", None) or {}).get("backends", {}).pop("kwalk", None)
            return function(network_of(G), *args, **kwargs)

        FUNCTIONS[function.__name__], _OBJECTIONS[function.__name__] = run, objections
        return function

    return register


def can_run(name: str, args: Sequence[Any], kwargs: Mapping[str, Any]) -> bool | str:
    """True, or else the reason why not."""
    try:
        bound = inspect.signature(FUNCTIONS[name]).bind(*args, **kwargs)
    except TypeError as error:
        return str(error)
    bound.apply_defaults()
    call = Call(**{**bound.arguments, "G": network_of(bound.arguments["G"])})
    return next(filter(None, (objection(call) for objection in _OBJECTIONS[name])), True)


def given(*names: str) -> Objection:
    """Objects to these arguments, unless they are `None` or `False`."""

    def objection(call: Call) -> str | None:
        values = ((name, getattr(call, name)) for name in names)
        used = [name for name, value in values if value is not None and value is not False]
        return f"kwalk has no counterpart of {used[0]}=" if used else None

    return objection


def directed(call: Call) -> str | None:
    return "kwalk would ignore the edges' direction" if call.G.is_directed else None


def loops(call: Call) -> str | None:
    return "kwalk would ignore the self-loops" if call.G.loop_count else None


def parallel_edges(call: Call) -> str | None:
    return "kwalk would count parallel edges as one" if call.G.has_parallel_edges else None


def stored_parallel_edges(call: Call) -> str | None:
    """For work that sums weights. A copy has the counts of its parallel edges as its weights."""
    if isinstance(call.G, Copied) or call.G.weighted(getattr(call, "weight", None), sum)[1]:
        return None
    return parallel_edges(call)


def odd_weights(call: Call) -> str | None:
    if callable(call.weight):
        return "the weight is a function"
    return None if call.weight is None else call.G.flaw_of_weights(call.weight)


def with_weight(weight: Callable[[Call], Any], objection: Objection) -> Objection:
    """The objection, for a function whose weights are named otherwise than by `weight=`."""
    return lambda call: objection(Call(G=call.G, weight=weight(call)))


def stored_attributes(call: Call) -> str | None:
    """For work that makes a new graph of some of the edges."""
    if not isinstance(G := call.G, Stored):
        return None
    has_more = G.has_sides or G.info.labelled or G.graph.columns() or G.graph.edge_columns()
    return "a new graph would lack the columns, labels or sides" if has_more else None


def stored(call: Call) -> str | None:
    return "kwalk has no view of these vertices" if isinstance(call.G, Stored) else None
