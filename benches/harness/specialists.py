"""The peers of the `analytics` rows, each of which is timed on one job or two."""

import re
from pathlib import Path

from . import analytics
from .graphs import Graph
from .leash import Leash
from .process import BenchError, Command, Finished, measure, preload
from .rows import Sample, Task
from .workshop import EDGE_WRITER, PLAIN_WALKER, Workshop, peer_crate, peer_program

# These peers do not stop themselves, so they get this long beyond the timeout to load a graph.
LOADING_SECONDS = 120
# SciPy's product is timed on one block in so many.
BLOCK_STRIDE = 10


def gve_leiden(shop: Workshop, task: Task, leash: Leash) -> Sample:
    matrix = _converted(shop, task.graph, "mtx", "simple", "--matrix-market")
    is_symmetric = 1
    run = _measure(leash, [peer_program("GVE_LEIDEN_DIR", "a.out"), matrix, is_symmetric])
    (threads,) = _numbers(r"OMP_NUM_THREADS=(\d+)", run)
    if threads != shop.threads:
        raise BenchError(f"GVE-Leiden was built for {threads:.0f} threads, not {shop.threads}")
    milliseconds, modularity = _numbers(r"\{(\S+)ms, .* (\S+) modularity.* leidenStaticOmp", run)
    return Sample(milliseconds / 1000, run.peak_rss_bytes, {"modularity": modularity})


def igraph(shop: Workshop, task: Task, leash: Leash) -> Sample:
    edges = _converted(shop, task.graph, "simple", "simple")
    return Sample.printed_by(_measure(leash, [*shop.driver("igraph"), edges]))


def pkt(shop: Workshop, task: Task, leash: Leash) -> Sample:
    edges = _converted(shop, task.graph, "counted", "simple", "--counted")
    preload(edges)
    run = _measure(leash, [peer_program("PKT_DIR", "PKT.exe"), edges])
    (loading_seconds,) = _numbers(r"input file took time: (\S+)", run)
    (least,) = _numbers(r"Edges in Min-truss: (\d+)", run)
    max_truss, greatest = _numbers(r"Max-truss: (\d+)\n#Edges in Max-truss: (\d+)", run)
    facts = {"max_truss": max_truss, "edges in the least truss": least, "in the greatest": greatest}
    return Sample(run.wall_seconds - loading_seconds, run.peak_rss_bytes, facts)


def scipy(shop: Workshop, task: Task, leash: Leash) -> Sample:
    command = [*shop.driver("scipy"), task.job, _arcs(shop, task.graph)]
    if task.job == "similar":
        command += [shop.threads, analytics.MOST_SIMILAR, analytics.BLOCK_ROWS, BLOCK_STRIDE]
    return Sample.printed_by(_measure(leash, command))


def hyperball(shop: Workshop, task: Task, leash: Leash) -> Sample:
    command: Command = [peer_crate("hyperball-peer"), _arcs(shop, task.graph), analytics.REGISTERS]
    return Sample.printed_by(_measure(leash, command))


def walker(shop: Workshop, task: Task, leash: Leash) -> Sample:
    command: Command = [PLAIN_WALKER, _arcs(shop, task.graph), analytics.WALK_LENGTH, shop.threads]
    return Sample.printed_by(_measure(leash, command))


def _converted(shop: Workshop, graph: Graph, extension: str, *form: str) -> Path:
    def convert(path: Path) -> None:
        measure([EDGE_WRITER, *form], feed=["cat", graph.text(shop)], into=path)

    return shop.cached(f"{graph.name}.{extension}", convert)


def _arcs(shop: Workshop, graph: Graph) -> Path:
    return _converted(shop, graph, "arcs", "arcs", graph.direction)


def _measure(leash: Leash, command: Command) -> Finished:
    return leash.measure(command, stop_after=leash.seconds + LOADING_SECONDS)


def _numbers(pattern: str, run: Finished) -> list[float]:
    found = re.search(pattern, run.output)
    if not found:
        raise BenchError(f"the peer printed nothing like {pattern!r}: {run.output[-300:]!r}")
    return [float(number) for number in found.groups()]
