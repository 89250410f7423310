"""The generated graphs, as text and as stores."""

import random
import statistics
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .process import MIB, BenchError, Command, measure
from .workshop import EDGE_WRITER, KWALK, Workshop

AMPLE_BYTES = 4096 * MIB
EDGE_FACTOR = 16
SEED = 1


@dataclass(frozen=True)
class Graph:
    """An undirected graph: `kronecker` at a scale, or `grid` with a side."""

    shape: str
    size: int
    weighted: bool = False

    @property
    def name(self) -> str:
        return f"{self.shape}-{self.size}{'-weighted' if self.weighted else ''}"

    def generator(self) -> Command:
        """The command that prints the edges, with their loops."""
        kronecker: Command = ["--edge-factor", EDGE_FACTOR, "--scale"]
        size = ["--side"] if self.shape == "grid" else kronecker
        weights = ["--weighted"] if self.weighted else []
        return [
            KWALK,
            "generate",
            self.shape,
            *size,
            self.size,
            *weights,
            "--seed",
            SEED,
            "-o",
            "-",
        ]

    def text(self, shop: Workshop) -> Path:
        """The edges without loops, which engines disagree about. GAPBS needs these extensions."""
        return shop.cached(
            f"{self.name}.{'wel' if self.weighted else 'el'}",
            lambda path: measure([EDGE_WRITER, "drop-loops"], feed=self.generator(), into=path),
        )

    def store(self, shop: Workshop) -> Path:
        def make(path: Path) -> None:
            shop.kwalk(["import", self.text(shop), "--undirected", "-o", path], AMPLE_BYTES)

        return shop.cached(f"{self.name}.kwalk", make)

    def info(self, shop: Workshop) -> dict[str, Any]:
        store = self.store(shop)
        try:
            return measure([KWALK, "info", store, "--json"]).json()
        except BenchError as error:
            raise BenchError(f"{error} (if the format has changed, pass --reimport)") from error

    def source(self, shop: Workshop, index: int) -> int:
        """One of a fixed series of random vertices of the largest component."""
        sources = shop.remembered(f"{self.name}.sources", lambda: self._draw_sources(shop))
        return int(sources[index % len(sources)])

    def _draw_sources(self, shop: Workshop) -> list[int]:
        with shop.temporary() as folder:
            labels = folder / "components.csv"
            run = shop.kwalk(["wcc", self.store(shop), "-o", labels], AMPLE_BYTES)
            vertices = run.json()["vertices"]
            numbers = random.Random(SEED).sample(range(1, vertices + 1), min(vertices, 64))
            wanted = set(numbers)
            with labels.open() as lines:
                rows = {n: line.split(",") for n, line in enumerate(lines) if n in wanted}
        largest = statistics.mode(label for _, label in rows.values())
        return [int(rows[number][0]) for number in numbers if rows[number][1] == largest]
