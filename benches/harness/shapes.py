"""Graphs in which one list, or the id dictionary, is far larger than the budget."""

import argparse
import math

from .rows import PAGERANK_ROUNDS
from .trial import Trial
from .workshop import EDGE_WRITER

DAMPING = 0.85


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
