"""The engines that kwalk is timed against. Those from registries are set up on first use."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from . import gapbs, specialists
from .graphs import Graph
from .leash import Leash
from .process import Command, Finished, measure, preload
from .rows import Sample, Task
from .workshop import VERSIONS, Workshop, peer_crate

# The `graph` crate takes GAPBS's best delta, or else one that suits weights from 1 to 255.
FALLBACK_DELTAS = {"kronecker": 2, "uniform": 2, "cnr-2000": 64, "grid": 512}
# What both databases take by default for their buffers, of the memory that they see.
BUFFER_SHARE = 0.8


@dataclass(frozen=True)
class Peer:
    """Another engine, and how far from kwalk's its real numbers may be.

    `variable` names the folder of a peer that the user builds.
    """

    jobs: Collection[str]
    run: Callable[[Workshop, Task, Leash], Sample]
    tolerance: float = 0
    drops_sinks: bool = False
    variable: str = ""


def networkit(shop: Workshop, graph: Graph, action: str, *arguments: str | int | Path) -> Command:
    """The command that runs `networkit_peer.py` on `graph`."""
    script = shop.driver("networkit")
    converted = shop.cached(
        f"{graph.name}.networkit",
        lambda path: measure([*script, "convert", path, graph.text(shop), graph.direction]),
    )
    return [*script, action, converted, *arguments]


def _run_networkit(shop: Workshop, task: Task, leash: Leash) -> Sample:
    command = networkit(shop, task.graph, "run", task.job, task.argument, leash.seconds)
    return Sample.printed_by(leash.measure(command))


def _run_database(package: str, shop: Workshop, task: Task, leash: Leash) -> Sample:
    graph, script = task.graph, shop.driver(package)
    text = graph.text(shop)

    def run(job: str, folder: Path, argument: int | Path, seconds: int) -> Finished:
        resources = [shop.threads, int(BUFFER_SHARE * leash.memory_bytes), seconds]
        with shop.temporary() as scratch:
            return leash.measure(
                [*script, job, folder, argument, graph.direction, scratch, *resources]
            )

    if task.job == "import":
        preload(text)
        with shop.temporary() as folder:
            return Sample.printed_by(run("import", folder / "graph", text, leash.seconds))
    name = f"{graph.name}.{package}-{VERSIONS[package]}"
    loaded = shop.cached(name, lambda path: run("import", path, text, 0))
    return Sample.printed_by(run(task.job, loaded, task.argument, leash.seconds))


def _run_graph_crate(shop: Workshop, task: Task, leash: Leash) -> Sample:
    graph = task.graph
    program: Command = [peer_crate("graph-peer"), graph.direction]
    edges = shop.cached(
        f"{graph.name}.edges", lambda path: measure([*program, path, "convert", graph.text(shop)])
    )
    options = [task.argument] if task.job in ("pagerank", "sssp") else []
    if task.job == "sssp":
        searched = gapbs.is_available()
        options.append(gapbs.best_delta(shop, graph) if searched else FALLBACK_DELTAS[graph.shape])
    return Sample.printed_by(
        leash.measure([*program, edges, "run", leash.seconds, task.job, *options])
    )


PEERS = {
    # It sums the shares that reach a hub in a 32-bit float.
    "gapbs": Peer(
        [*gapbs.PROGRAMS, "import", "betweenness"],
        gapbs.run,
        5e-3,
        drops_sinks=True,
        variable="GAPBS_DIR",
    ),
    "networkit": Peer([*gapbs.PROGRAMS, "lcc", "kcore"], _run_networkit, 1e-6),
    # It updates ranks in place, so ten of its rounds only come near ten of the others'.
    "graph": Peer(
        ["pagerank", "triangles", "wcc", "sssp"], _run_graph_crate, 0.05, drops_sinks=True
    ),
    "duckdb": Peer(
        [*gapbs.PROGRAMS, "lcc", "kcore", "import"], partial(_run_database, "duckdb"), 1e-6
    ),
    "ladybug": Peer(
        ["pagerank", "triangles", "lcc", "bfs", "sssp", "import"],
        partial(_run_database, "ladybug"),
        1e-6,
    ),
    "gve-leiden": Peer(["leiden"], specialists.gve_leiden, variable="GVE_LEIDEN_DIR"),
    "igraph": Peer(["leiden"], specialists.igraph),
    "scipy": Peer(["scc", "similar"], specialists.scipy, 1e-6),
    "pkt": Peer(["truss"], specialists.pkt, variable="PKT_DIR"),
    # Two estimates, each with a standard error of 13% that its vertices share.
    "webgraph": Peer(["harmonic"], specialists.hyperball, 0.4),
    "walker": Peer(["walks"], specialists.walker),
}
