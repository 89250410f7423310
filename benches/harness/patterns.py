"""Counts of patterns, against specialists and on the shapes that make enumeration quadratic."""

import argparse
import math
import os
import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from . import crawl
from .comparisons import judge
from .graphs import AMPLE_BYTES, Graph
from .process import BenchError, measure, preload
from .trial import Trial
from .variants import Job, Record, median
from .workshop import EDGE_WRITER, WARM_RUNNER, WEDGE_COUNTER

FOUR_CYCLE = "a-b,b-c,c-d,d-a"
CLIQUES = {4: "a-b-c-d-a-c,b-d", 5: "a-b-c-d-e-a-c-e-b-d-a"}
SCALE = 16
LEAVES = 1_000_000


def _job(title: str, pattern: str, *flags: str) -> Job:
    return Job(title, "match", ["--pattern", pattern, *flags], ("subgraphs",))


def specialists(trial: Trial, options: argparse.Namespace) -> None:
    """4-cycles against a count of wedges in memory, and cliques against kClist."""
    graphs = [Graph("kronecker", SCALE)]
    if os.environ.get("KWALK_TEST_DATA"):
        graphs.append(Graph(crawl.NAME))
    else:
        trial.note(f"{crawl.NAME} was SKIPPED: set KWALK_TEST_DATA")
    kclist = os.environ.get("KCLIST_DIR")
    if not kclist:
        trial.note("cliques were SKIPPED: set KCLIST_DIR")
    for graph in graphs:
        edges = trial.path("simple.txt")
        measure([EDGE_WRITER, "simple"], feed=["cat", graph.text(trial.shop)], into=edges)
        own = replace(trial, shared_store=graph.store(trial.shop))
        compare = partial(_compare, own, graph.name, options.repeats or 5)
        compare("4-cycles", FOUR_CYCLE, partial(_count_wedges, edges))
        for size, pattern in CLIQUES.items() if kclist else ():
            program = Path(kclist or "") / "kClistNodeParallel"
            compare(f"{size}-cliques", pattern, partial(_list_cliques, trial, program, size, edges))


def _compare(
    trial: Trial, graph: str, repeats: int, title: str, pattern: str, peer: Callable[[], Record]
) -> None:
    def warm() -> Record:
        settings = [AMPLE_BYTES, trial.shop.threads]
        return measure([WARM_RUNNER, "match", trial.store, *settings, f"pattern={pattern}"]).json()

    job = _job(f"{title} on {graph}", pattern)
    records = job.compare(
        trial, {"peer": peer, "warm": warm, "tight": job.on(trial, graph)}, repeats
    )
    peer_seconds, warm_seconds, tight_seconds = (median(each) for each in records.values())
    judge(trial, f"{job.title}, warm beside the peer", warm_seconds, peer_seconds, 0.7)
    judge(trial, f"{job.title}, in the budget beside warm", tight_seconds, warm_seconds, 3)


def _count_wedges(edges: Path) -> Record:
    return measure([WEDGE_COUNTER], feed=["cat", edges]).json()


def _list_cliques(trial: Trial, program: Path, size: int, edges: Path) -> Record:
    preload(edges)
    run = measure([program, trial.shop.threads, size, edges])
    found = re.search(r"cliques: (\d+)", run.output)
    if not found:
        raise BenchError(f"{program} printed no count")
    return {"seconds": run.wall_seconds, "subgraphs": int(found[1])}


def extremes(trial: Trial, options: argparse.Namespace) -> None:
    """Ten times the leaves must take about ten times as long, and not a hundred."""
    cases = [
        ("two-stars", _job("4-cycles on K(2, n)", FOUR_CYCLE), 2),
        ("star", _job("induced 3-stars on a star", "a-b,a-c,a-d", "--induced"), 3),
    ]
    for shape, job, chosen in cases:
        seconds = []
        for leaves in LEAVES, 10 * LEAVES:
            own = trial.with_store(f"{shape}-{leaves}")
            own.load([EDGE_WRITER, shape, leaves])
            records = [job.on(own, f"{leaves} leaves")() for _ in range(options.repeats or 3)]
            trial.expect_equal(int(records[0]["subgraphs"]), math.comb(leaves, chosen), job.title)
            seconds.append(median(records))
        judge(trial, f"{job.title}, with ten times the leaves", seconds[1], seconds[0], 15)
