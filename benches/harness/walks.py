"""Walks from a few vertices, and walks that read values which do not fit in memory."""

import argparse
import math

from .cliffs import judge, judge_against_ample
from .comparisons import hold_to_target
from .graphs import AMPLE_BYTES, SEED, Graph
from .process import Command, evict, measure
from .report import mebibytes
from .trial import Trial
from .variants import Job, median
from .workshop import EDGE_WRITER, WALK_RUNNER

STARTS = 100
LABELLED_VERTICES = 12_000_000
MATCHES = [
    Job("a path", "match", ["--pattern", "a:A-b:B,b-c:C"], ("subgraphs",)),
    Job("a triangle", "match", ["--pattern", "a:A-b:B,b-c:C,c-a"], ("subgraphs",)),
]


def starts(trial: Trial, options: argparse.Namespace) -> None:
    """The triangles of a few vertices, against those of all."""
    store = Graph("kronecker", options.scale).store(trial.shop)

    def timed(count: int | str, repeats: int) -> float:
        records = []
        for _ in range(options.repeats or repeats):
            evict(store)
            run = measure([WALK_RUNNER, store, trial.budget_bytes, trial.shop.threads, count])
            records.append(run.json())
        trial.note(f"the walk from {count} read {mebibytes(records[0]['bytes_read'])} MiB")
        return median(records)

    judge(trial, f"the walk from {STARTS}", timed(STARTS, 7), timed("all", 3), 0.01)


def labels(trial: Trial, options: argparse.Namespace) -> None:
    """Labelled patterns, on a graph with no locality and on one with much."""
    names = trial.path("labels.csv")
    measure([EDGE_WRITER, "labels", LABELLED_VERTICES], into=names)
    feeds: dict[str, Command] = {
        "uniform": [EDGE_WRITER, "uniform", LABELLED_VERTICES, 2 * LABELLED_VERTICES, SEED],
        "road": [EDGE_WRITER, "road", math.isqrt(LABELLED_VERTICES), SEED],
    }
    for name, feed in feeds.items():
        tight = trial.with_store(name)
        reading: Command = ["import", "-", "--undirected", "--labels", names, "-o", tight.store]
        tight.with_budget(AMPLE_BYTES).step("import", reading, feed)
        for job in MATCHES:
            judge_against_ample(tight, name, job, options.repeats or 3, 3)


def growth(trial: Trial, options: argparse.Namespace) -> None:
    """Four times the edges read eight times as much in cells, and would read sixteen in windows."""
    read_bytes = []
    for scale in options.scale, options.scale + 2:
        own = trial.with_store(f"scale-{scale}")
        own.with_budget(AMPLE_BYTES).load(Graph("kronecker", scale).generator())
        read_bytes.append(own.run("triangles", label=f"triangles at scale {scale}")["bytes_read"])
    factor = read_bytes[1] / read_bytes[0]
    hold_to_target(trial, factor <= 10, f"the bytes read grew {factor:.1f} times (limit 10)")
