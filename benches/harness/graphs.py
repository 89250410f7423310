"""The graphs, as text and as stores."""

import random
import statistics
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from . import crawl
from .process import MIB, BenchError, Command, measure
from .workshop import EDGE_WRITER, KWALK, Workshop

AMPLE_BYTES = 4096 * MIB
TIGHT_BYTES = 128 * MIB
EDGE_FACTOR = 16
SEED = 1
FAMILIES = ("kronecker", "directed", "uniform", crawl.NAME, "shapes", "analytics")
# The size of each at scale 22: a side, copies of the crawl, a scale, and two counts of vertices.
SHAPES = {"road": 4032, "web": 20, "uniform": 22, "communities": 3_000_000, "clusters": 20_000_000}


@dataclass(frozen=True)
class Graph:
    """`kronecker` at a scale, `grid` with a side, a shape of `bench-edges`, or the crawl."""

    shape: str
    size: int = 0
    weighted: bool = False
    directed: bool = False

    @classmethod
    def of_family(cls, family: str, scale: int, weighted: bool) -> "Graph":
        if family == crawl.NAME:
            return cls(family, weighted=weighted, directed=True)
        if family == "directed":
            return cls("kronecker", scale, weighted, directed=True)
        return cls(family, scale, weighted)

    @classmethod
    def of_shape(cls, shape: str, scale: int, weighted: bool = False) -> "Graph":
        """Each step of the scale doubles the graph."""
        factor = 2.0 ** ((scale - 22) / (2 if shape == "road" else 1))
        size = scale if shape == "uniform" else max(1, round(SHAPES[shape] * factor))
        return cls(shape, size, weighted, directed=shape == "web")

    @property
    def name(self) -> str:
        size = f"-{self.size}" if self.size else ""
        weights = "-weighted" if self.weighted else ""
        return f"{self.shape}{size}{weights}{'-directed' if self.directed else ''}"

    @property
    def direction(self) -> str:
        return "directed" if self.directed else "undirected"

    @property
    def has_targets(self) -> bool:
        return self.shape in ("kronecker", "grid") and not self.directed

    def undirected(self) -> "Graph":
        return replace(self, directed=False)

    def generator(self) -> Command:
        """The command that prints the edges, with their loops."""
        weights = ["--weighted"] if self.weighted else []
        if self.shape == "uniform":
            ids = 1 << self.size
            return [EDGE_WRITER, "uniform", ids, EDGE_FACTOR * ids, SEED, *weights]
        if self.shape in ("path", "rings"):
            return [EDGE_WRITER, self.shape, self.size]
        if self.shape in (*SHAPES, "dag"):
            return [EDGE_WRITER, self.shape, self.size, SEED, *weights]
        kronecker: Command = ["--edge-factor", EDGE_FACTOR, "--scale"]
        size = ["--side"] if self.shape == "grid" else kronecker
        options: Command = [*size, self.size, *weights, "--seed", SEED]
        return [KWALK, "generate", self.shape, *options, "-o", "-"]

    def text(self, shop: Workshop) -> Path:
        """The edges without loops, which engines disagree about. GAPBS needs these extensions."""

        def make(path: Path) -> None:
            if self.shape == crawl.NAME:
                crawl.write_edges(path, self.weighted)
            elif self.shape == "web":
                one: Command = ["cat", Graph(crawl.NAME).text(shop)]
                measure([EDGE_WRITER, "copies", self.size, SEED], feed=one, into=path)
            else:
                measure([EDGE_WRITER, "drop-loops"], feed=self.generator(), into=path)

        return shop.cached(f"{self.undirected().name}.{'wel' if self.weighted else 'el'}", make)

    def store(self, shop: Workshop) -> Path:
        def make(path: Path) -> None:
            shop.kwalk(["import", self.text(shop), f"--{self.direction}", "-o", path], AMPLE_BYTES)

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

    def busy_vertex(self) -> int:
        """The commonest end of the first edges: a hub, found without a store."""
        ends = measure(["head", "-n", 1000], feed=self.generator()).output
        return int(statistics.mode(end for line in ends.splitlines() for end in line.split()[:2]))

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
        sources = [int(rows[number][0]) for number in numbers if rows[number][1] == largest]
        return self._far_reaching(shop, sources[:16]) if self.directed else sources

    def _far_reaching(self, shop: Workshop, sources: list[int]) -> list[int]:
        """Along arcs, many vertices of the largest component lead almost nowhere."""
        search: Command = ["bfs", self.store(shop), "--source"]
        reach = {
            each: shop.kwalk([*search, each], AMPLE_BYTES).json()["reached"] for each in sources
        }
        return [source for source in sources if 2 * reach[source] >= max(reach.values())]
