"""`--explain` against the bytes that are then read."""

import argparse
from dataclasses import replace
from typing import Any

from .graphs import TIGHT_BYTES, Graph
from .process import MIB
from .report import mebibytes
from .rows import PAGERANK_ROUNDS
from .trial import Trial

# A graph that fits is predicted to read nothing, and a ratio to nothing means nothing.
NEGLIGIBLE_BYTES = MIB // 4


def explain(trial: Trial, options: argparse.Namespace) -> None:
    """A PageRank round within 25% and triangles within a factor of two, at two budgets."""
    for each in trial, replace(trial, budget_bytes=TIGHT_BYTES):
        each.load(Graph("kronecker", options.scale).generator())
        # The difference of two runs leaves out the setup and the first round's cold reads.
        short, long = (
            each.run("pagerank", "--iterations", rounds, label=f"pagerank, {rounds} rounds")
            for rounds in (2, 2 + PAGERANK_ROUNDS)
        )
        measured = max(0, long["bytes_read"] - short["bytes_read"]) / PAGERANK_ROUNDS
        predicted = sum(step["bytes_read"] for step in _plan(each, "pagerank") if step["per_round"])
        _judge(each, "a PageRank round", predicted, measured, (0.75, 1.25))
        predicted = sum(step["bytes_read"] for step in _plan(each, "triangles"))
        _judge(each, "triangles", predicted, each.run("triangles")["bytes_read"], (0.5, 2))


def _plan(trial: Trial, job: str) -> list[dict[str, Any]]:
    run = trial.shop.kwalk([job, trial.store, "--explain"], trial.budget_bytes)
    return list(run.json()["plan"])


def _judge(
    trial: Trial, what: str, predicted: float, measured: float, factors: tuple[float, float]
) -> None:
    least, most = factors
    close = least * measured <= predicted <= most * measured
    claim = (
        f"{what} in {trial.budget_bytes // MIB} MiB: predicted {mebibytes(predicted)} MiB, "
        f"read {mebibytes(measured)} MiB (allowed {least} to {most} times that)"
    )
    trial.expect(close or max(predicted, measured) < NEGLIGIBLE_BYTES, claim)
