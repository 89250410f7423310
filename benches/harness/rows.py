"""The speed targets, and what one timed run of a row gives."""

from dataclasses import dataclass, replace
from pathlib import Path

from . import crawl
from .analytics import ANALYSES
from .graphs import SHAPES, Graph
from .process import Finished
from .workshop import Workshop

PAGERANK_ROUNDS = 10
MOST_BYTES_PER_NEIGHBOR = {"kronecker": 2.2, "road": 2.0, "web": 2.0}
# Of the ratios in all rows of the five shapes.
MEAN_TARGETS = {"warm": 0.8, "tight": 2.0}
SHAPE_JOBS = {
    "road": ("pagerank", "wcc", "bfs", "sssp", "triangles"),
    "web": ("pagerank", "wcc"),
    "uniform": ("pagerank", "wcc", "bfs", "triangles"),
    "communities": ("pagerank", "wcc", "bfs", "triangles"),
    "clusters": ("pagerank", "wcc", "triangles"),
}

Facts = dict[str, float]


@dataclass(frozen=True)
class Row:
    """A job, and the most that kwalk's time may be over that of `peer`. 0 is no target."""

    job: str
    peer: str
    warm_target: float
    tight_target: float
    shape: str = ""
    scale_offset: int = 0

    @property
    def name(self) -> str:
        return f"{self.shape}-{self.job}" if self.shape else self.job

    def runs_on(self, family: str) -> bool:
        if self.job in ANALYSES:
            return family == "analytics"
        if self.shape:
            return family == ("kronecker" if self.shape == "grid" else "shapes")
        return family not in ("shapes", "analytics")

    @property
    def has_source(self) -> bool:
        return self.job in ("bfs", "sssp")

    @property
    def has_vertex_values(self) -> bool:
        return self.job not in ("triangles", "import", *ANALYSES)

    def graph(self, family: str, scale: int, side: int) -> Graph:
        if self.shape in SHAPES:
            return Graph.of_shape(self.shape, scale, weighted=self.job == "sssp")
        if self.shape == "grid":
            return Graph("grid", side, weighted=self.job == "sssp")
        family = self.shape or family
        return Graph.of_family(family, scale + self.scale_offset, weighted=self.job == "sssp")

    def allowance_file(self, shop: Workshop, graph: Graph) -> Path:
        """Holds the seconds that the tight target allowed when the row was last timed."""
        return shop.directory / f"{graph.name}.{self.job}-{shop.threads}-threads.allowed"


ROWS = {
    row.name: row
    for row in [
        Row("pagerank", "gapbs", 0.6, 1.0),
        Row("triangles", "gapbs", 0.2, 0.33),
        Row("lcc", "networkit", 0.2, 0.33, scale_offset=-2),
        Row("bfs", "gapbs", 1.0, 5),
        Row("wcc", "gapbs", 1.0, 2),
        Row("sssp", "gapbs", 1.0, 4),
        Row("kcore", "networkit", 0.5, 2),
        Row("bfs", "gapbs", 2, 10, shape="grid"),
        Row("sssp", "gapbs", 2, 10, shape="grid"),
        Row("import", "gapbs", 1.0, 1.5),
        *(
            Row(job, "gapbs", 2, 10 if shape == "road" and job in ("bfs", "sssp") else 5, shape)
            for shape, jobs in SHAPE_JOBS.items()
            for job in jobs
        ),
        Row("leiden", "gve-leiden", 1.5, 5, "web"),
        Row("leiden", "gve-leiden", 1.5, 5, "communities"),
        Row("leiden", "igraph", 0, 0, crawl.NAME),
        Row("scc", "scipy", 1.5, 6, "web"),
        Row("betweenness", "gapbs", 0.5, 2, "communities"),
        Row("truss", "pkt", 1, 3, "kronecker", scale_offset=-4),
        Row("harmonic", "webgraph", 1, 4, "web"),
        Row("similar", "scipy", 0.3, 1, "communities"),
        Row("walks", "walker", 1, 4, "communities"),
    ]
}


@dataclass(frozen=True)
class Task:
    """What every engine is asked in one repeat."""

    job: str
    graph: Graph
    source: int | None = None
    rounds: int = PAGERANK_ROUNDS

    @property
    def name(self) -> str:
        start = "" if self.source is None else f"-from-{self.source}"
        return f"{self.graph.name}.{self.job}{start}"

    @property
    def argument(self) -> int:
        """The source of a search; otherwise the rounds, which only PageRank reads."""
        return self.rounds if self.source is None else self.source

    @property
    def options(self) -> dict[str, int]:
        """kwalk's, by their names in Python."""
        if self.job in ANALYSES:
            return ANALYSES[self.job].options
        if self.source is not None:
            return {"source": self.source}
        return {"iterations": self.rounds} if self.job == "pagerank" else {}

    def for_peers(self) -> "Task":
        """kwalk ignores direction in these jobs, and peers need a graph that has none."""
        if self.job in ("triangles", "lcc", "kcore", "leiden", "truss"):
            return replace(self, graph=self.graph.undirected())
        return self


@dataclass(frozen=True)
class Sample:
    """One timed run. `facts` sum up its answer, under the names in kwalk's JSON."""

    seconds: float
    peak_rss_bytes: int
    facts: Facts
    bytes_read: int | None = None

    @classmethod
    def printed_by(cls, peer: Finished) -> "Sample":
        """From a JSON object with the seconds and the facts."""
        facts = peer.json()
        return cls(facts.pop("seconds"), peer.peak_rss_bytes, facts)
