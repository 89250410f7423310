"""The NetworkX backend, which NetworkX finds through the entry points in pyproject.toml.

To cover another function, write it under `@covers` in one of the modules here, and name its
NetworkX tests in python/tests/networkx_suite.py.
"""

from types import SimpleNamespace
from typing import Any

from .._graph import Graph
from . import (  # noqa: F401
    betweenness,
    bridges,
    centrality,
    clusters,
    communities,
    components,
    forests,
    links,
    paths,
    routes,
    spectral,
)
from .registry import FUNCTIONS, can_run


def _convert_from_nx(graph: Any, **_: object) -> Any:
    """Each call makes its own copy. A cached one would miss `G[u][v]["weight"] = 2`."""
    return graph


def _convert_to_nx(value: Any, **_: object) -> Any:
    return value.to_networkx() if isinstance(value, Graph) else value


backend = SimpleNamespace(
    **FUNCTIONS, can_run=can_run, convert_from_nx=_convert_from_nx, convert_to_nx=_convert_to_nx
)


def info() -> dict[str, Any]:
    return {
        "backend_name": "kwalk",
        "project": "kwalk",
        "package": "kwalk",
        "short_summary": "Runs on graphs far larger than memory, within a budget.",
        "functions": {name: {} for name in FUNCTIONS},
        "default_config": dict.fromkeys(("memory", "threads", "temp_dir")),
    }
