"""The GAP Benchmark Suite, from the folder of programs that `GAPBS_DIR` names."""

import os
import re
from pathlib import Path

from .analytics import SOURCES
from .graphs import Graph
from .leash import Leash
from .process import BenchError, Command, Finished, measure, preload
from .rows import Facts, Sample, Task
from .workshop import Workshop, peer_program

PROGRAMS = {"pagerank": "pr_spmv", "triangles": "tc", "bfs": "bfs", "wcc": "cc", "sssp": "sssp"}
DELTAS = [1 << power for power in range(18)]
# With a smaller one, a search on the road graph takes minutes.
LEAST_ROAD_DELTA = 1024
# For loading a binary graph and summing up the answer, which the time limit does not cover.
UNTIMED_SECONDS = 5
# `bc` searches from one source after another, so it is timed on a few, and scaled.
TIMED_SOURCES = 4


def is_available() -> bool:
    return bool(os.environ.get("GAPBS_DIR"))


def run(shop: Workshop, task: Task, leash: Leash) -> Sample:
    if task.job == "import":
        return _read_and_build(shop, task.graph, leash)
    if task.job == "betweenness":
        return _betweenness(shop, task, leash)
    options: Command = []
    if task.job == "pagerank":
        options = ["-i", task.argument, "-t", 0]
    elif task.job == "bfs":
        options = ["-r", task.argument]
    elif task.job == "sssp":
        options = ["-r", task.argument, "-d", best_delta(shop, task.graph)]
    # The second trial is warm, like kwalk's. Triangles take too long for that to matter.
    count = 1 if task.job == "triangles" else 2
    command = _trials(shop, task, count, [*options, "-a"])
    finished = leash.measure(command, stop_after=count * leash.seconds + UNTIMED_SECONDS)
    facts = _facts(shop, task, finished.output)
    return Sample(_times("Trial", finished)[-1], finished.peak_rss_bytes, facts)


def best_delta(shop: Workshop, graph: Graph) -> int:
    """The power of two that makes delta-stepping fastest on `graph`."""

    def search() -> int:
        task = Task("sssp", graph, graph.source(shop, 0))
        seconds: dict[int, float] = {}
        first = DELTAS.index(LEAST_ROAD_DELTA) if graph.shape == "road" else 0
        for delta in DELTAS[first:]:
            finished = measure(_trials(shop, task, 3, ["-r", task.argument, "-d", delta]))
            seconds[delta] = min(_times("Trial", finished))
            if seconds[delta] > 2 * min(seconds.values()):
                break
        return min(seconds, key=seconds.__getitem__)

    return int(shop.remembered(f"{graph.name}.delta-{shop.threads}-threads", search))


def _betweenness(shop: Workshop, task: Task, leash: Leash) -> Sample:
    """Its scores count a path's source too, and it prints five of them, so none is compared."""
    command = _trials(shop, task, 1, ["-i", TIMED_SOURCES])
    finished = leash.measure(command, stop_after=leash.seconds + UNTIMED_SECONDS)
    seconds = _times("Trial", finished)[0] * SOURCES / TIMED_SOURCES
    return Sample(seconds, finished.peak_rss_bytes, {})


def _program(name: str) -> Path:
    return peer_program("GAPBS_DIR", name)


def _trials(shop: Workshop, task: Task, count: int, options: Command) -> Command:
    def convert(path: Path) -> None:
        weights: Command = ["-w", path] if task.graph.weighted else []
        measure([_program("converter"), *_text_input(shop, task.graph), *weights, "-b", path])

    graph = shop.cached(f"{task.graph.name}.{'wsg' if task.graph.weighted else 'sg'}", convert)
    program = "bc" if task.job == "betweenness" else PROGRAMS[task.job]
    return [_program(program), "-f", graph, "-n", count, *options]


def _text_input(shop: Workshop, graph: Graph) -> Command:
    return [*([] if graph.directed else ["-s"]), "-f", graph.text(shop)]


def _read_and_build(shop: Workshop, graph: Graph, leash: Leash) -> Sample:
    preload(graph.text(shop))
    command: Command = [_program("bfs"), *_text_input(shop, graph), "-n", 1]
    finished = leash.measure(command, stop_after=leash.seconds + UNTIMED_SECONDS)
    seconds = _times("Read", finished)[0] + _times("Build", finished)[0]
    edges = _count(rf"and (\d+) {graph.direction} edges", finished.output)
    return Sample(seconds, finished.peak_rss_bytes, {"edges": edges})


def _facts(shop: Workshop, task: Task, output: str) -> Facts:
    """GAPBS takes unused ids for vertices, which dilutes ranks and adds components."""
    if task.job == "triangles":
        return {"triangles": _count(r"^(\d+) triangles", output)}
    ids, vertices = _count(r"Graph has (\d+) nodes", output), task.graph.info(shop)["vertices"]
    if task.job == "pagerank":
        top = _find(r"^(\d+:\S+)$", output)
        pairs = (line.split(":") for line in top)
        return {f"rank of {vertex}": float(rank) * ids / vertices for vertex, rank in pairs}
    if task.job == "wcc":
        components = _count(r"There are (\d+) components", output) - (ids - vertices)
        return {"components": components, "largest": _count(r"^\d+:(\d+)$", output)}
    return {"reached": _count(r"Tree (?:has|reaches) (\d+) nodes", output)}


def _find(pattern: str, output: str) -> list[str]:
    found = re.findall(pattern, output, re.MULTILINE)
    if not found:
        raise BenchError(f"GAPBS printed nothing like {pattern!r}: {output[-300:]!r}")
    return found


def _count(pattern: str, output: str) -> int:
    return int(_find(pattern, output)[0])


def _times(label: str, finished: Finished) -> list[float]:
    return [float(time) for time in _find(rf"^{label} Time:\s*(\S+)", finished.output)]
