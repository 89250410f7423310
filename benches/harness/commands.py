"""Fifteen commands beyond the basic ones: in the least budget, as their input grows, and huge."""

import argparse
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

from .comparisons import judge
from .graphs import AMPLE_BYTES, Graph
from .process import BenchError, Command
from .trial import Trial
from .variants import Record, median

COLUMN = "group"
# A linear method would take 10 times as long. This allows for a logarithm, and for caches.
MOST_GROWTH = 20
# The smaller input at scale 22: its vertices, but a side for `road` and a count for `rings`.
SMALL_SIZES = {
    "communities": 50_000,
    "road": 512,
    "path": 100_000,
    "dag": 100_000,
    "rings": 100_000,
}


@dataclass(frozen=True)
class Case:
    """A command's options and graphs, and the key of its JSON that counts its lines of output."""

    options: Command = field(default_factory=list)
    lines_key: str = "vertices"
    weighted: bool = False
    directed: bool = False
    shapes: tuple[str, ...] = ("communities",)


CASES = {
    "hits": Case(directed=True),
    "eigenvector": Case(),
    # Small enough for the hubs of a Kronecker graph.
    "katz": Case(["--alpha", "0.0001"]),
    "forest": Case([], "forest_edges", weighted=True, shapes=("road",)),
    "wcc": Case(["--min-weight", "50,100,200"], weighted=True, shapes=("road",)),
    "bridges": Case([], "bridges", weighted=True, shapes=("road",)),
    "path": Case([], "hops", weighted=True, shapes=("road",)),
    "scc": Case(directed=True, shapes=("communities", "path", "dag", "rings")),
    "leiden": Case(),
    "modularity": Case([COLUMN], "communities"),
    "truss": Case([], "edges"),
    "betweenness": Case(["--samples", 4]),
    "harmonic": Case(["--registers", 64]),
    "similar": Case([], "pairs"),
    "walks": Case(["--length", 40], "walks"),
}


def commands(trial: Trial, options: argparse.Namespace) -> None:
    """Each finishes in time, and writes as many lines as its summary says."""
    trial = replace(trial, most_seconds=options.time_limit)
    for name in options.commands:
        case = CASES[name]
        graph = Graph("kronecker", options.scale - 2, case.weighted, case.directed)
        output = trial.path("walks.txt" if name == "walks" else "rows.csv")
        with _noting_failure(trial):
            own, arguments = _prepare(trial, name, graph)
            found = own.run(name, *arguments, "-o", output)
            with output.open("rb") as file:
                lines = sum(1 for _ in file)
            # A path has a row more than hops, and walks as text have no header.
            expected = found[case.lines_key] + {"path": 2, "walks": 0}.get(name, 1)
            if lines != expected:
                raise BenchError(f"{name} wrote {lines} lines, not {expected}")
        output.unlink(missing_ok=True)


def tenfold(trial: Trial, options: argparse.Namespace) -> None:
    """Ten times the input must take about ten times as long, and not a hundred."""
    trial = replace(trial, most_seconds=options.time_limit)
    for name in options.commands:
        case = CASES[name]
        for shape in case.shapes:
            factors = [times * 2.0 ** (options.scale - 22) for times in (1, 10)]
            sizes = [
                SMALL_SIZES[shape] * each ** (0.5 if shape == "road" else 1) for each in factors
            ]
            graphs = [Graph(shape, round(size), case.weighted, case.directed) for size in sizes]
            with _noting_failure(trial):
                small, large = (_repeat(trial, name, each, options.repeats or 3) for each in graphs)
                edges = f"{small[0]['edges']:,} to {large[0]['edges']:,} edges"
                judge(
                    trial, f"{name} on {shape}, {edges}", median(large), median(small), MOST_GROWTH
                )


def _repeat(trial: Trial, name: str, graph: Graph, repeats: int) -> list[Record]:
    own, arguments = _prepare(trial, name, graph)
    # The rounds that these need to converge depend on the spectrum, and not on the size.
    rounds: Command = ["--iterations", 20] if name in ("hits", "eigenvector", "katz") else []
    label = f"{name}, {graph.name}"
    records = [own.run(name, *arguments, *rounds, label=label) for _ in range(repeats)]
    vertices = records[0]["vertices"]
    components = {"path": vertices, "dag": vertices, "rings": graph.size}.get(graph.shape)
    if components and records[0]["components"] != components:
        raise BenchError(f"{label}: {records[0]['components']} components, not {components}")
    return records


def giant(trial: Trial, options: argparse.Namespace) -> None:
    """SCC and Leiden on a billion edges. Leiden ignores direction, so one import serves both."""
    names = [name for name in ("scc", "leiden") if name in options.commands]
    if not names:
        trial.note("SKIPPED: --commands has neither scc nor leiden")
        return
    graph = Graph("kronecker", options.billion_scale, directed="scc" in names)
    reading: Command = ["import", "-", f"--{graph.direction}", "-o", trial.store]
    trial.step(f"import, {graph.direction}", reading, graph.generator())
    summaries = {
        "scc": "{components:,} strong components, the largest of {largest:,} vertices",
        "leiden": "{communities:,} communities, with a modularity of {modularity:.4f}",
    }
    for name in names:
        with _noting_failure(trial):
            trial.note(summaries[name].format_map(trial.run(name)))


def _prepare(trial: Trial, name: str, graph: Graph) -> tuple[Trial, Command]:
    """The trial on a store that suits the command, and the command's arguments."""
    shop, arguments = trial.shop, CASES[name].options
    # A store that is changed, or imported in another way, must not be the cached one.
    store = trial.path(f"{name}-{graph.name}.kwalk")
    if name == "wcc":
        options: Command = [f"--{graph.direction}", "--duplicates", "max", "-o", store]
        shop.kwalk(["import", graph.text(shop), *options], AMPLE_BYTES)
    elif name == "modularity":
        shutil.copytree(graph.store(shop), store)
        shop.kwalk(["cdlp", store, "--iterations", 2, "--save", COLUMN], AMPLE_BYTES)
    else:
        store = graph.store(shop)
    if name == "path":
        arguments = [graph.source(shop, 0), graph.source(shop, 1)]
    return replace(trial, shared_store=store), arguments


@contextmanager
def _noting_failure(trial: Trial) -> Iterator[None]:
    """One command's failure does not keep the others from running."""
    try:
        yield
    except BenchError as error:
        trial.report.fail(f"{trial.name}: {error}")
