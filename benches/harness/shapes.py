"""Graphs of extreme shapes: one huge list, a huge id dictionary, a million rounds."""

import argparse
import filecmp
import math

from .process import measure
from .report import mebibytes
from .rows import PAGERANK_ROUNDS
from .trial import Trial
from .workshop import EDGE_WRITER

DAMPING = 0.85
PATH_EDGES = 1_000_000
MOST_PATH_SECONDS = 10
# Prints the interpreter's own size, which the budget does not cover.
PYTHON_COMPONENTS = """
import kwalk, resource, sys
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024)
edges, output, memory, scratch = sys.argv[1:]
kwalk.Graph.read(edges, memory=int(memory), temp_dir=scratch).wcc().write(output)
"""


def star(trial: Trial, options: argparse.Namespace) -> None:
    """Every answer on a star is known."""
    vertices = options.leaves + 1
    loaded = trial.load([EDGE_WRITER, "star", options.leaves])
    trial.expect_equal(loaded["edges"], options.leaves, "edges")
    ranks = trial.path("ranks.csv")
    trial.run("pagerank", "--iterations", PAGERANK_ROUNDS, "-o", ranks)
    with ranks.open() as lines:
        next(lines)
        found = float(next(lines).split(",")[1])
    expected = 1 / vertices
    for _ in range(PAGERANK_ROUNDS):
        expected = (1 - DAMPING) / vertices + DAMPING * (1 - expected)
    claim = f"the hub's rank: expected {expected:.9f}, found {found:.9f}"
    trial.expect(math.isclose(found, expected, rel_tol=1e-6), claim)
    trial.expect_equal(trial.run("triangles")["triangles"], 0, "triangles")
    trial.expect_equal(trial.run("bfs", "--source", 1)["reached"], vertices, "reached")
    trial.expect_equal(trial.run("wcc")["largest"], vertices, "the largest component")


def strings(trial: Trial, options: argparse.Namespace) -> None:
    """Random 36-character ids, as many as edges, come back in order."""
    loaded = trial.load([EDGE_WRITER, "strings", options.string_edges])
    trial.expect_equal(loaded["vertices"], options.string_edges, "vertices")
    ranks = trial.path("ranks.csv")
    trial.run("pagerank", "--iterations", PAGERANK_ROUNDS, "-o", ranks)
    in_order, total, previous = 0, 0.0, b""
    with ranks.open("rb") as lines:
        next(lines)
        for line in lines:
            vertex, rank = line.split(b",")
            in_order += len(vertex) == 36 and vertex > previous
            total, previous = total + float(rank), vertex
    trial.expect_equal(in_order, options.string_edges, "whole ids in ascending order")
    trial.expect(math.isclose(total, 1, rel_tol=1e-6), f"ranks sum to 1: found {total:.9f}")
    trial.run("triangles")


def path(trial: Trial, _: argparse.Namespace) -> None:
    """A round costs in proportion to its frontier."""
    trial.load([EDGE_WRITER, "path", PATH_EDGES])
    found = trial.run("bfs", "--source", 0)
    trial.expect_equal(found["reached"], PATH_EDGES + 1, "reached")
    claim = f"{found['supersteps']:,} rounds took under {MOST_PATH_SECONDS} s"
    trial.expect(found["seconds"] < MOST_PATH_SECONDS, claim)


def parquet(trial: Trial, options: argparse.Namespace) -> None:
    """Parquet edges with string ids become Parquet components, from the command and from Python."""
    edges, components = trial.path("edges.parquet"), trial.path("components.parquet")
    trial.load([EDGE_WRITER, "strings", options.string_edges])
    trial.run("export", "-o", edges)
    found = trial.step("wcc of Parquet", ["wcc", edges, "-o", components])
    trial.expect_equal(found["components"], trial.run("wcc")["components"], "components")
    if not options.python:
        trial.report.note(f"{trial.name}: Python was SKIPPED: name an interpreter with --python")
        return
    again = trial.path("again.parquet")
    script = [options.python, "-I", "-c", PYTHON_COMPONENTS]
    run = measure([*script, edges, again, trial.budget_bytes, trial.folder])
    used_bytes = run.peak_rss_bytes - int(run.output)
    claim = f"Python took {run.wall_seconds:.0f} s and grew by {mebibytes(used_bytes)} MiB"
    trial.expect(used_bytes <= trial.budget_bytes, claim)
    trial.expect(filecmp.cmp(components, again, shallow=False), "Python wrote the same bytes")
