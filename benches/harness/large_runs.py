"""Kronecker graphs under small budgets."""

import argparse
import filecmp
import os
from dataclasses import replace
from pathlib import Path

from .graphs import EDGE_FACTOR, Graph
from .process import MIB, BenchError, Command, measure
from .report import digits
from .rows import PAGERANK_ROUNDS, ROWS
from .trial import Trial

MOST_SCRATCH_BYTES_PER_EDGE = 32
MOST_SLOWDOWN_PER_EDGE = 3
ROUNDS: Command = ["--iterations", PAGERANK_ROUNDS]
FOUR_CLIQUE = "a-b,a-c,a-d,b-c,b-d,c-d"

# Stands for a vertex of the graph.
VERTEX = "VERTEX"
ALGORITHMS: dict[str, Command] = {
    "pagerank": ["pagerank", *ROUNDS],
    "weighted-pagerank": ["pagerank", *ROUNDS, "--weighted"],
    "personalized-pagerank": ["pagerank", *ROUNDS, "--personalize", VERTEX],
    "bfs": ["bfs", "--source", VERTEX],
    "sssp": ["sssp", "--source", VERTEX],
    "wcc": ["wcc"],
    "cdlp": ["cdlp", *ROUNDS],
    "triangles": ["triangles"],
    "lcc": ["lcc"],
    "kcore": ["kcore"],
    "color": ["color"],
    "mis": ["mis"],
    "matching": ["matching"],
    "match": ["match", "--pattern", "a-b,b-c,c-a"],
}


def identical(trial: Trial, options: argparse.Namespace) -> None:
    """The least budget writes the same bytes as 8 GiB on one thread."""
    ample = replace(trial, budget_bytes=8192 * MIB, threads=1)
    for each in trial, ample:
        each.load(Graph("kronecker", options.scale).generator())
        each.run("pagerank", *ROUNDS, "-o", each.path("ranks.csv"))
        each.run("triangles", "-o", each.path("triangles.csv"))
    for name in "ranks.csv", "triangles.csv":
        same = filecmp.cmp(trial.path(name), ample.path(name), shallow=False)
        trial.expect(same, f"{name} has the same bytes as with 8 GiB and one thread")


def algorithms(trial: Trial, options: argparse.Namespace) -> None:
    """Every algorithm writes a row for every vertex, but `match`, which only counts."""
    vertices = trial.load(Graph("kronecker", options.scale, weighted=True).generator())["vertices"]
    vertex, output = _hub(trial), trial.path("values.csv")
    for name in options.algorithms:
        job, *arguments = (vertex if word == VERTEX else word for word in ALGORITHMS[name])
        try:
            if job == "match":
                trial.run(job, *arguments)
                continue
            trial.run(str(job), *arguments, "-o", output, label=name)
            with output.open("rb") as lines:
                rows = sum(1 for _ in lines) - 1
            output.unlink()
            if rows != vertices:
                raise BenchError(f"{name} wrote {rows} rows for {vertices} vertices")
        except BenchError as error:
            trial.report.fail(f"{trial.name}: {error}")


def _hub(trial: Trial) -> str:
    """A vertex from which a search reaches most of the graph."""
    ranks = trial.path("one-round.csv")
    trial.run("pagerank", "--iterations", 1, "-o", ranks, label="choose a source")
    with ranks.open() as lines:
        next(lines)
        return max((line.split(",") for line in lines), key=lambda row: float(row[1]))[0]


def cliques(trial: Trial, options: argparse.Namespace) -> None:
    """Counts 4-cliques."""
    trial.load(Graph("kronecker", options.clique_scale).generator())
    count = trial.run("match", "--pattern", FOUR_CLIQUE)["subgraphs"]
    trial.report.note(f"{trial.name}: {count:,} 4-cliques at scale {options.clique_scale}")


def billion(trial: Trial, options: argparse.Namespace) -> None:
    """Import, PageRank and triangles on a graph whose text never touches the disk."""
    generator = Graph("kronecker", options.billion_scale).generator()
    generate_seconds = measure(generator, into=Path(os.devnull)).wall_seconds
    loaded = trial.load(generator)
    import_seconds = loaded["wall_seconds"] - generate_seconds
    loaded |= {"generate_seconds": generate_seconds, "seconds": import_seconds}
    trial.report.note(
        f"{trial.name}: import took {digits(loaded['wall_seconds'])} s through the pipe, and "
        f"{digits(import_seconds)} s without the {digits(generate_seconds)} s of generate alone"
    )
    _check_time(trial, options, "import", import_seconds)
    _check_scratch(trial, options, "import", loaded["peak_scratch_bytes"])
    ranked = trial.run("pagerank", *ROUNDS)
    _check_time(trial, options, "pagerank", ranked["seconds"])
    _check_scratch(trial, options, "pagerank", ranked["peak_scratch_bytes"])
    counted = trial.run("triangles")
    _check_scratch(trial, options, "triangles", counted["peak_scratch_bytes"])
    trial.report.note(f"{trial.name}: {counted['triangles']:,} triangles")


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
    trial.expect(slowdown <= MOST_SLOWDOWN_PER_EDGE, claim)
