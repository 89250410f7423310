"""The engines that kwalk is timed against. Those from registries are set up on first use."""

import sys
from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from . import gapbs
from .graphs import Graph
from .process import Command, Finished, measure, prepare
from .rows import Sample, Task
from .workshop import ROOT, TARGET, Workshop

NETWORKIT_VERSION = "11.3"
# The `graph` crate takes GAPBS's best delta, or else one that suits weights from 1 to 255.
FALLBACK_DELTAS = {"kronecker": 2, "grid": 512}


@dataclass(frozen=True)
class Peer:
    """Another engine, and how far from kwalk's its ranks may be."""

    jobs: Collection[str]
    run: Callable[[Workshop, Task], Sample]
    tolerance: float


def networkit(shop: Workshop, graph: Graph, action: str, *arguments: str | int | Path) -> Finished:
    """Runs `networkit_peer.py` on `graph`, in the virtual environment."""
    script: Command = [_networkit_python(shop), "-I", Path(__file__).with_name("networkit_peer.py")]
    converted = shop.cached(
        f"{graph.name}.networkit",
        lambda path: measure([*script, "convert", path, graph.text(shop)]),
    )
    return measure([*script, action, converted, *arguments])


def _networkit_python(shop: Workshop) -> Path:
    def install(path: Path) -> None:
        prepare([sys.executable, "-m", "venv", path])
        prepare([path / "bin/python", "-m", "pip", "-q", "install", requirement])

    requirement = f"networkit=={NETWORKIT_VERSION}"
    return shop.cached(f"venv-networkit-{NETWORKIT_VERSION}", install) / "bin/python"


def _run_networkit(shop: Workshop, task: Task) -> Sample:
    return _sample(networkit(shop, task.graph, "run", task.job, task.argument))


@cache
def _graph_program() -> Path:
    target = TARGET / "graph-peer"
    build: Command = ["cargo", "build", "--release", "--locked", "--target-dir", target]
    prepare(build, ROOT / "benches/graph-peer")
    return target / "release/graph-peer"


def _run_graph_crate(shop: Workshop, task: Task) -> Sample:
    program, graph = _graph_program(), task.graph
    edges = shop.cached(
        f"{graph.name}.edges", lambda path: measure([program, "convert", graph.text(shop), path])
    )
    options = [task.argument] if task.job in ("pagerank", "sssp") else []
    if task.job == "sssp":
        searched = gapbs.is_available()
        options.append(gapbs.best_delta(shop, graph) if searched else FALLBACK_DELTAS[graph.shape])
    return _sample(measure([program, task.job, edges, *options]))


def _sample(finished: Finished) -> Sample:
    facts = finished.json()
    return Sample(facts.pop("seconds"), finished.peak_rss_bytes, facts)


PEERS = {
    # It sums the shares that reach a hub in a 32-bit float.
    "gapbs": Peer([*gapbs.PROGRAMS, "import"], gapbs.run, 5e-3),
    "networkit": Peer([*gapbs.PROGRAMS, "lcc", "kcore"], _run_networkit, 1e-6),
    # It updates ranks in place, so ten of its rounds only come near ten of the others'.
    "graph": Peer(["pagerank", "triangles", "wcc", "sssp"], _run_graph_crate, 0.05),
}
