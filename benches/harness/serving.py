"""Point reads and small commits, beside redb and SQLite, and what many commits leave behind."""

import argparse
import filecmp
import os
import shutil
import statistics
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from .cliffs import judge
from .graphs import AMPLE_BYTES, Graph
from .process import MIB, Command, measure, prepare
from .report import digits, mebibytes
from .trial import Trial
from .workshop import ROOT, TARGET

RUNNER = TARGET / "release/bench-serve"
PEER = TARGET / "release/store-peer"
DRIVER = ROOT / "benches/drivers/look_ups.py"
# Each kind of commit: its name, how many are timed in one go, and its target.
COMMITS = {
    "old": ("one edge", 2000, 1.5),
    "new": ("one edge with a new id", 2000, 1.5),
    "remove": ("one vertex's removal", 1000, 1.5),
    "thousand": ("1,000 edges", 100, 1),
}
Run = Callable[[int], dict[str, Any]]


@dataclass(frozen=True)
class Served:
    """The Kronecker graph, and the ids that every engine is asked about."""

    trial: Trial
    graph: Graph
    store: Path
    ids: Path

    @classmethod
    def prepare(cls, trial: Trial, scale: int) -> "Served":
        graph = Graph("kronecker", scale)
        store = graph.store(trial.shop)
        ids = trial.shop.cached(
            f"{graph.name}.ids", lambda to: cls(trial, graph, store, to).run(store, "prepare")
        )
        return cls(trial, graph, store, ids)

    def command(self, store: Path, *job: str | int | Path, budget: int = AMPLE_BYTES) -> Command:
        return [RUNNER, store, self.ids, budget, self.trial.shop.threads, *job]

    def run(self, store: Path, *job: str | int | Path, budget: int = AMPLE_BYTES) -> Any:
        return measure(self.command(store, *job, budget=budget))

    def in_peer(self, peer: str) -> Path:
        build: Command = ["cargo", "build", "--release", "--locked", "--target-dir", TARGET]
        prepare(build, ROOT / "benches/store-peer")
        arcs = self.command(self.store, "arcs")
        return self.trial.shop.cached(
            f"{self.graph.name}.{peer}", lambda to: measure([PEER, peer, to, "load"], feed=arcs)
        )

    def copy(self, original: Path) -> Path:
        """A copy to write to, in place of the last."""
        copy = self.trial.path(original.name)
        if original.is_dir():
            shutil.rmtree(copy, ignore_errors=True)
        (shutil.copytree if original.is_dir() else shutil.copyfile)(original, copy)
        os.sync()
        return copy


def alternate(repeats: int, key: str, *runs: Run) -> tuple[list[float], bool]:
    """Each run's median of `key`, and whether all of them gave the same answer each time."""
    rounds = [[run(repeat) for run in runs] for repeat in range(repeats)]
    answers = ({found.get("sum", found.get("added")) for found in each} for each in rounds)
    medians = [statistics.median(found[key] for found in own) for own in zip(*rounds, strict=True)]
    return medians, all(len(each) == 1 for each in answers)


def look_ups(trial: Trial, options: argparse.Namespace) -> None:
    served, repeats = Served.prepare(trial, options.scale), options.repeats or 3
    store, redb = served.store, served.in_peer("redb")
    strings = trial.shop.cached(
        f"{served.graph.name}-strings.kwalk", lambda to: served.run(store, "strings", to)
    )
    (one, two, texts, peer), agree = alternate(
        repeats,
        "seconds",
        lambda _: served.run(store, "look-ups", 1).json(),
        lambda _: served.run(store, "look-ups", 2).json(),
        lambda _: served.run(strings, "look-ups", 1).json(),
        lambda _: measure([PEER, "redb", redb, "look-ups", served.ids, 1]).json(),
    )
    trial.expect(agree, "kwalk and redb find the same neighbours")
    judge(trial, "a million cached look-ups beside redb", 1e6 * one, 1e6 * peer, 1.5)
    judge(trial, "the same with URLs as ids", 1e6 * texts, 1e6 * peer, 3)
    trial.expect(one >= 1.7 * two, f"two threads: {digits(one / two)} times the rate (target 1.7)")
    if options.python:
        driver, probes = [options.python, "-P", DRIVER], served.ids / "probes"
        sqlite = served.in_peer("sqlite")
        (own, peer), agree = alternate(
            repeats,
            "seconds",
            lambda _: measure([*driver, "kwalk", store, probes]).json(),
            lambda _: measure([*driver, "sqlite", sqlite, probes]).json(),
        )
        trial.expect(agree, "kwalk and SQLite find the same neighbours")
        judge(trial, "a million from Python beside SQLite", 1e6 * own, 1e6 * peer, 1)
    else:
        trial.note("from Python: SKIPPED, as there is no --python")
    for work in "pagerank", "commits":
        times = served.run(served.copy(store), "beside", work).json()
        shown = ", ".join(f"{key[:-8]} {digits(1e6 * time)} µs" for key, time in times.items())
        trial.expect(times["p99_seconds"] < 1e-3, f"beside {work}: {shown} (target: p99 1000)")

    budget = max(sum(file.stat().st_size for file in store.iterdir()) // 8, MIB)
    cold = served.run(store, "cold", budget=budget).json()
    (seconds, reads, size), (batch_seconds, _, batch_size) = cold["one_by_one"], cold["batch"]
    trial.expect(reads <= 4, f"in {mebibytes(budget)} MiB: {digits(reads)} reads each (target 4)")
    rates = (
        f"{digits(b / MIB / s)} MiB/s" for b, s in ((size, seconds), (batch_size, batch_seconds))
    )
    trial.note(
        f"10,000 of those take {digits(seconds)} s one by one and {digits(batch_seconds)} s as a "
        f"batch, reading {' and '.join(rates)}"
    )


def commits(trial: Trial, options: argparse.Namespace) -> None:
    served = Served.prepare(trial, options.scale)
    store, sqlite = served.copy(served.store), served.copy(served.in_peer("sqlite"))

    def compare(kind: str, count: int, repeats: int, key: str) -> list[float]:
        # Every go has numbers of its own, and so other edges.
        base = [*COMMITS, "mixed"].index(kind) << 32
        medians, agree = alternate(
            repeats,
            key,
            lambda go: served.run(store, "commits", kind, base + go * count, count).json(),
            lambda go: measure(
                [PEER, "sqlite", sqlite, "commits", served.ids, kind, base + go * count, count]
            ).json(),
        )
        trial.expect(agree, f"{kind}: kwalk and SQLite gain the same number of edges")
        return medians

    for kind, (title, count, target) in COMMITS.items():
        own, peer = compare(kind, count, options.repeats or 3, "median_seconds")
        judge(trial, f"a thousand median commits of {title}", 1e3 * own, 1e3 * peer, target)
    own, peer = compare("mixed", 100_000, 1, "seconds")
    judge(trial, "100,000 commits of the first three kinds, with their folds", own, peer, 2)


def grown(trial: Trial, options: argparse.Namespace) -> None:
    """A million commits of one edge, a tenth of them with a new id, against a fresh import."""
    served = Served.prepare(trial, options.scale)
    old, fresh = replace(trial, shared_store=served.copy(served.store)), trial.with_store("fresh")
    growth = served.run(old.store, "grow", 1_000_000).json()
    trial.note(f"16 threads commit a million edges in {digits(growth['seconds'])} s")
    seconds = growth["reopen_seconds"]
    trial.expect(seconds < 1, f"the slowest of 50 reopenings: {digits(seconds)} s (target 1)")
    edges = trial.path("edges.parquet")
    old.run("export", "-o", edges)
    fresh.load_file(edges)
    size, least = growth["largest_bytes"], sum(it.stat().st_size for it in fresh.store.iterdir())
    sizes = f"{mebibytes(size)} MiB against {mebibytes(least)}, {digits(size / least)} times"
    trial.expect(size <= 1.5 * least, f"the store at its largest: {sizes} (target 1.5)")
    outputs = [trial.path(f"{name}.csv") for name in ("old", "fresh")]
    (own, easy), _ = alternate(
        options.repeats or 3,
        "seconds",
        lambda _: old.run("pagerank", "-o", outputs[0], label="PageRank after the commits"),
        lambda _: fresh.run("pagerank", "-o", outputs[1], label="PageRank after an import"),
    )
    judge(trial, "PageRank", own, easy, 1.25)
    trial.expect(filecmp.cmp(outputs[0], outputs[1], shallow=False), "both write the same bytes")
