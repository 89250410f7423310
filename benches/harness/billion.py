"""A graph of a billion edges, whose text never touches the disk."""

import argparse
import os
from pathlib import Path
from typing import Any

from .comparisons import hold_to_target
from .graphs import EDGE_FACTOR, Graph
from .process import Command, measure
from .report import digits
from .rows import PAGERANK_ROUNDS, ROWS
from .trial import Trial

STEPS = ("import", "pagerank", "bfs", "wcc", "triangles")
MOST_SCRATCH_BYTES_PER_EDGE = 32
MOST_SLOWDOWN_PER_EDGE = 3
MOST_TRIANGLE_BYTES = 100 << 30


def billion(trial: Trial, options: argparse.Namespace) -> None:
    """The graph is always imported, but that is timed only on request: it generates it twice."""
    graph, steps = Graph("kronecker", options.billion_scale), options.billion_steps

    def run(job: str, *arguments: str | int) -> dict[str, Any]:
        found = trial.run(job, *arguments)
        _check_scratch(trial, options, job, found["peak_scratch_bytes"])
        return found

    loaded = trial.load(graph.generator())
    _check_scratch(trial, options, "import", loaded["peak_scratch_bytes"])
    if "import" in steps:
        _check_time(trial, options, "import", _import_seconds(trial, graph.generator(), loaded))
    if "pagerank" in steps:
        ranked = run("pagerank", "--iterations", PAGERANK_ROUNDS)
        _check_time(trial, options, "pagerank", ranked["seconds"])
    if "bfs" in steps:
        reached = run("bfs", "--source", graph.busy_vertex())["reached"]
        trial.note(f"BFS reached {reached:,} of {loaded['vertices']:,} vertices")
    if "wcc" in steps:
        joined = run("wcc")
        trial.note(f"{joined['components']:,} components")
        if "bfs" in steps:
            trial.expect_equal(joined["largest"], reached, "the largest component, as BFS found it")
    if "triangles" in steps:
        counted = run("triangles")
        claim = f"{counted['triangles']:,} triangles took {counted['bytes_read'] / 2**30:.1f} GiB"
        met = counted["bytes_read"] < MOST_TRIANGLE_BYTES
        hold_to_target(trial, met, f"{claim} of reading (limit {MOST_TRIANGLE_BYTES >> 30})")


def _import_seconds(trial: Trial, generator: Command, loaded: dict[str, Any]) -> float:
    """Takes the generator's own time out of the import's record."""
    generate_seconds = measure(generator, into=Path(os.devnull)).wall_seconds
    seconds: float = loaded["wall_seconds"] - generate_seconds
    loaded |= {"generate_seconds": generate_seconds, "seconds": seconds}
    trial.note(
        f"import took {digits(loaded['wall_seconds'])} s through the pipe, and "
        f"{digits(seconds)} s without the {digits(generate_seconds)} s of generate alone"
    )
    return seconds


def _check_scratch(trial: Trial, options: argparse.Namespace, job: str, peak_bytes: int) -> None:
    each_bytes, most = (
        peak_bytes / (EDGE_FACTOR << options.billion_scale),
        MOST_SCRATCH_BYTES_PER_EDGE,
    )
    claim = f"{job} held {each_bytes:.1f} bytes of scratch per input edge (limit {most})"
    trial.expect(each_bytes < most, claim)


def _check_time(trial: Trial, options: argparse.Namespace, job: str, seconds: float) -> None:
    allowance = ROWS[job].allowance_file(trial.shop, Graph("kronecker", options.scale))
    if not allowance.exists():
        trial.report.note(
            f"{trial.name}: the time of {job} is NOT JUDGED: first run `speed --rows {job}` with "
            "GAPBS and the same scale, threads and work directory"
        )
        return
    growth = 2.0 ** (options.billion_scale - options.scale)
    slowdown = seconds / (float(allowance.read_text()) * growth)
    claim = (
        f"{job} took {slowdown:.2f} times as long per edge as the tight target allows at scale "
        f"{options.scale} (limit {MOST_SLOWDOWN_PER_EDGE})"
    )
    hold_to_target(trial, slowdown <= MOST_SLOWDOWN_PER_EDGE, claim)
