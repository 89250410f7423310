"""The jobs of the `analytics` rows: their options, and the facts taken from what they write."""

import zlib
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import groupby, islice
from pathlib import Path
from statistics import fmean

from .graphs import TIGHT_BYTES
from .process import MIB

Rows = Iterator[list[bytes]]

SOURCES = 64
REGISTERS = 64
MOST_SIMILAR = 10
WALK_LENGTH = 40
# SciPy multiplies so many rows at once. The scores of its first block are checked.
BLOCK_ROWS = 10_000


@dataclass(frozen=True)
class Analysis:
    """kwalk's options and budget for a job, and what can be checked of its answer."""

    options: dict[str, int] = field(default_factory=dict)
    summarize: Callable[[Rows], dict[str, float]] = lambda _: {}
    agrees_with_peer: bool = True
    tight_bytes: int = TIGHT_BYTES
    writes_answer: bool = True

    def facts(self, answer: Path) -> dict[str, float]:
        checksum = 0
        with answer.open("rb") as file:
            while block := file.read(MIB):
                checksum = zlib.crc32(block, checksum)
            file.seek(0)
            facts = self.summarize(line.split(b",") for line in islice(file, 1, None))
        return facts | {"the output's checksum": checksum}


def _extreme_trusses(rows: Rows) -> dict[str, float]:
    edges = Counter(int(truss) for _, _, truss in rows)
    return {"edges in the least truss": edges[min(edges)], "in the greatest": edges[max(edges)]}


def _mean_score(rows: Rows) -> dict[str, float]:
    return {"mean score": fmean(float(score) for _, score in rows)}


def _first_scores(rows: Rows) -> dict[str, float]:
    vertices = islice(groupby(rows, lambda row: row[0]), BLOCK_ROWS)
    return {"first scores": sum(float(row[2]) for _, pairs in vertices for row in pairs)}


ANALYSES = {
    "leiden": Analysis(agrees_with_peer=False),
    "scc": Analysis(),
    "betweenness": Analysis({"samples": SOURCES}, agrees_with_peer=False),
    "truss": Analysis(summarize=_extreme_trusses, tight_bytes=32 * MIB),
    "harmonic": Analysis({"registers": REGISTERS}, _mean_score),
    "similar": Analysis({"k": MOST_SIMILAR}, _first_scores),
    "walks": Analysis({"length": WALK_LENGTH}, writes_answer=False),
}
