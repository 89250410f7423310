"""Runs graphs far larger than the budget, and checks memory, scratch space and answers."""

import argparse
from collections.abc import Callable
from pathlib import Path

from . import (
    backends,
    billion,
    budgets,
    cliffs,
    cluster,
    commands,
    disk,
    large_runs,
    overheads,
    patterns,
    payments,
    predictions,
    serving,
    shapes,
    walks,
)
from .options import positive, some_of
from .process import MIB, BenchError
from .report import Report
from .trial import COLUMNS, Trial
from .workshop import Workshop

# Each run, with its budget in MiB.
RUNS: dict[str, tuple[Callable[[Trial, argparse.Namespace], None], int]] = {
    "identical": (large_runs.identical, 32),
    "algorithms": (large_runs.algorithms, 32),
    "commands": (commands.commands, 32),
    "tenfold": (commands.tenfold, 4096),
    "giant": (commands.giant, 512),
    "cliques": (large_runs.cliques, 32),
    "billion": (billion.billion, 256),
    "star": (shapes.star, 64),
    "strings": (shapes.strings, 64),
    "path": (shapes.path, 64),
    "parquet": (shapes.parquet, 256),
    "meshes": (cliffs.meshes, 32),
    "weights": (cliffs.weights, 4096),
    "linkage": (cliffs.linkage, 256),
    "starts": (walks.starts, 128),
    "labels": (walks.labels, 32),
    "growth": (walks.growth, 64),
    "specialists": (patterns.specialists, 32),
    "extremes": (patterns.extremes, 4096),
    "payments": (payments.payments, 256),
    "explain": (predictions.explain, 32),
    "updates": (overheads.updates, 128),
    "look-ups": (serving.look_ups, 128),
    "commits": (serving.commits, 128),
    "grown": (serving.grown, 128),
    "checkpoints": (overheads.checkpoints, 128),
    "example": (overheads.example, 128),
    "disk": (disk.disk, 128),
    "backends": (backends.backends, 128),
    "budgets": (budgets.budgets, 128),
    "halving": (budgets.halving, 128),
    "cluster": (cluster.cluster, 128),
}


def add_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--runs", type=some_of(RUNS), default="all", help=f"of {','.join(RUNS)} (default all)")
    add(
        "--algorithms",
        type=some_of(large_runs.ALGORITHMS),
        default="all",
        help=f"for the run of that name, of {','.join(large_runs.ALGORITHMS)} (default all)",
    )
    add(
        "--commands",
        type=some_of(commands.CASES),
        default="all",
        help=f"for commands, tenfold and giant, of {','.join(commands.CASES)} (default all)",
    )
    add(
        "--time-limit",
        type=positive,
        default=600,
        metavar="SECONDS",
        help="for each step of commands and tenfold (default 600)",
    )
    for name, steps in ("billion", billion.STEPS), ("cluster", cluster.STEPS):
        choices = f"of {','.join(steps)} (default all)"
        add(f"--{name}-steps", type=some_of(steps), default="all", help=choices)
    add("--repeats", type=positive, help="of a timed step (default: more for short jobs)")
    add("--plots", type=Path, metavar="DIR", help="for budgets and halving (default: --work-dir)")
    add(
        "--ram-dir",
        type=Path,
        default=Path("/dev/shm"),
        help="for disk: a folder on tmpfs (default /dev/shm)",
    )
    add("--python", help="for parquet and look-ups: an interpreter that has kwalk installed")
    add("--clique-scale", type=positive, default=18, help="for cliques (default 18)")
    add("--billion-scale", type=positive, default=26, help="for billion and giant (default 26)")
    add("--payments", type=positive, default=50_000_000, help="rows (default 50 million)")
    add("--leaves", type=positive, default=50_000_000, help="for star (default 50 million)")
    add(
        "--string-edges", type=positive, default=20_000_000, help="for strings (default 20 million)"
    )


def run(shop: Workshop, options: argparse.Namespace) -> Report:
    report = Report(COLUMNS)
    report.note(shop.groups.describe())
    for name in options.runs:
        steps, budget_mebibytes = RUNS[name]
        with shop.temporary() as folder:
            try:
                steps(Trial(shop, report, name, folder, budget_mebibytes * MIB), options)
            except BenchError as error:
                report.fail(f"{name}: {error}")
    return report
