"""A table with columns: what keeping them costs, and what filters and directed patterns gain."""

import argparse
import statistics
from collections.abc import Callable

from .cliffs import judge
from .process import Command, evict, measure
from .report import mebibytes
from .trial import Trial
from .workshop import ROOT, VERSIONS

DRIVER = ROOT / "benches/drivers/payments.py"
# The amounts are spread evenly over their logarithms, and in no order.
A_TENTH = "amount > 8103"
CYCLES = ["--pattern", "a-[e]->b-[f]->c-[g]->a", "--such-that", "e.ts < f.ts AND f.ts < g.ts"]


def payments(trial: Trial, options: argparse.Namespace) -> None:
    shop, rows, repeats = trial.shop, options.payments, options.repeats or 3
    duckdb: Command = [shop.python_with("duckdb", VERSIONS["duckdb"]), "-P", DRIVER]
    table = shop.cached(f"payments-{rows}.parquet", lambda to: measure([*duckdb, "make", to, rows]))
    tenth, bare = trial.path("tenth.parquet"), trial.with_store("bare")
    measure([*duckdb, "filter", table, tenth, A_TENTH])

    def compare(
        what: str, one: Callable[[], float], other: Callable[[], float], target: float
    ) -> None:
        times = zip(*((one(), other()) for _ in range(repeats)), strict=True)
        seconds, easy_seconds = map(statistics.median, times)
        judge(trial, what, seconds, easy_seconds, target)

    def imported(into: Trial, label: str, *keep: str) -> float:
        evict(table)
        command: Command = ["import", table, "--columns", "src,dst", "-o", into.store, "--force"]
        return float(into.step(label, [*command, *keep])["wall_seconds"])

    compare(
        "import with columns",
        lambda: imported(trial, "import", "--keep", "all"),
        lambda: imported(bare, "import of the bare edges"),
        2.5,
    )
    size, parquet = sum(file.stat().st_size for file in trial.store.iterdir()), table.stat().st_size
    sizes = f"{mebibytes(size)} MiB against Parquet's {mebibytes(parquet)}"
    trial.expect(
        size <= 1.5 * parquet, f"the store: {sizes}, {size / parquet:.2f} times (target 1.5)"
    )

    merged, small = set(), trial.with_store("tenth")

    def components(store: Trial, *view: str) -> float:
        record = store.run(
            "wcc", *view, label="WCC under a filter" if view else "WCC of that tenth"
        )
        merged.add((record["vertices"] - record["components"], record["largest"]))
        return float(record["wall_seconds"])

    def afresh() -> float:
        command: Command = ["import", tenth, "-o", small.store, "--force"]
        return float(small.step("import of that tenth", command)["wall_seconds"]) + components(
            small
        )

    compare("WCC under a filter", lambda: components(trial, "--where", A_TENTH), afresh, 0.2)
    trial.step("WCC straight from the file of that tenth", ["wcc", tenth])
    trial.expect(len(merged) == 1, "both found the same components")

    def ranked(store: Trial, label: str) -> float:
        return float(store.run("pagerank", "--iterations", 5, label=label)["seconds"])

    compare(
        "PageRank beside columns",
        lambda: ranked(trial, "PageRank"),
        lambda: ranked(bare, "PageRank without columns"),
        1.1,
    )
    found = trial.run("match", *CYCLES, label="time-ordered 3-cycles")
    peer = shop.remembered(
        f"payments-{rows}.cycles-{shop.threads}",
        lambda: measure([*duckdb, "cycles", table, shop.threads]).json(),
    )
    trial.expect_equal(found["subgraphs"], peer["cycles"], "cycles, as DuckDB counts them")
    judge(trial, "cycles beside DuckDB", found["seconds"], peer["seconds"], 0.33)
