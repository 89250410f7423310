"""Times kwalk and its peers in turn, and checks their answers."""

import argparse
from collections import defaultdict
from collections.abc import Callable
from statistics import median
from typing import Any

from . import answers, gapbs, own
from .graphs import Graph
from .options import positive, some_of
from .peers import PEERS
from .process import BenchError, progress
from .report import Column, Report, digits, mebibytes
from .rows import MOST_BYTES_PER_NEIGHBOR, ROWS, Facts, Row, Sample, Task
from .workshop import Workshop

Engine = Callable[[Workshop, Task], Sample]
Samples = dict[str, list[Sample]]

COLUMNS = [
    Column("job", "job"),
    Column("graph", "graph"),
    Column("mode", "mode"),
    Column("kwalk s", "seconds", digits),
    Column("peer", "peer"),
    Column("peer s", "peer_seconds", digits),
    Column("ratio", "ratio", digits),
    Column("target", "target", digits),
    Column("result", "met", lambda met: "met" if met else "MISSED"),
    Column("peak MiB", "peak_rss_bytes", mebibytes),
    Column("peer MiB", "peer_peak_rss_bytes", mebibytes),
    Column("read MiB", "bytes_read", mebibytes),
    Column("checked", "checked"),
]


def add_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--rows", type=some_of(ROWS), default="all", help=f"of {','.join(ROWS)} (default all)")
    add(
        "--peers",
        type=some_of([*PEERS, "target", "none"]),
        default="target",
        help=f"of {','.join(PEERS)}; all; none; or target, each row's own (the default)",
    )
    add("--modes", type=some_of(own.MODES), default="all", help="of warm,tight (default both)")
    add("--repeats", type=positive, default=3, help="timed runs of each engine (default 3)")
    add("--side", type=positive, default=2000, help="of the grid (default 2000)")
    add("--no-oracle", action="store_true", help="skip the check against NetworKit's answers")
    add("--reimport", action="store_true", help="make the cached stores again")


def run(shop: Workshop, options: argparse.Namespace) -> Report:
    report = Report(COLUMNS)
    report.note(f"Medians of {options.repeats} alternating runs on {shop.threads} threads.")
    if "tight" in options.modes:
        report.note(shop.groups.describe())
    if (options.scale, options.side, shop.threads) != (22, 2000, 2):
        report.note(
            "The targets are set for scale 22, side 2000 and two threads, not for this run."
        )
    graphs = {ROWS[name]: ROWS[name].graph(options.scale, options.side) for name in options.rows}
    if options.reimport:
        for graph in graphs.values():
            shop.forget(f"{graph.name}.kwalk")
    for row, graph in graphs.items():
        try:
            report.note(_store_size(shop, graph))
            peers = _choose_peers(row, options.peers, report)
            samples = _time_row(shop, row, graph, peers, options)
            report.records += _records(row, graph, samples, options)
            if "gapbs" in peers:
                _keep_gapbs_figures(shop, row, graph, samples["gapbs"], report)
        except BenchError as error:
            report.fail(f"{row.name}: {error}")
    return report


def _store_size(shop: Workshop, graph: Graph) -> str:
    info = graph.info(shop)
    each_bytes = info["store_bytes"] / (2 * info["edges"])
    verdict = ""
    if graph.shape == "kronecker" and not graph.weighted:
        met = "met" if each_bytes <= MOST_BYTES_PER_NEIGHBOR else "MISSED"
        verdict = f" (target {MOST_BYTES_PER_NEIGHBOR}: {met})"
    return (
        f"{graph.name}: {info['vertices']:,} vertices, {info['edges']:,} edges, a store of "
        f"{mebibytes(info['store_bytes'])} MiB, {each_bytes:.3f} bytes per neighbour{verdict}."
    )


def _choose_peers(row: Row, asked: list[str], report: Report) -> list[str]:
    wanted = {row.peer if name == "target" else name for name in asked}
    if "gapbs" in wanted and not gapbs.is_available():
        report.note("GAPBS was not timed, because GAPBS_DIR is not set.")
        wanted.remove("gapbs")
    return [name for name, peer in PEERS.items() if name in wanted and row.job in peer.jobs]


def _time_row(
    shop: Workshop, row: Row, graph: Graph, peers: list[str], options: argparse.Namespace
) -> Samples:
    tasks = [
        Task(row.job, graph, graph.source(shop, repeat) if row.has_source else None)
        for repeat in range(options.repeats)
    ]
    oracle = not options.no_oracle
    top_ranks: Facts = {}
    if row.has_vertex_values:
        top_ranks = answers.check_vertex_values(shop, tasks[0], options.modes, oracle)
    engines: dict[str, Engine] = {mode: own.MODES[mode] for mode in options.modes}
    engines |= {name: PEERS[name].run for name in peers}
    samples: Samples = defaultdict(list)
    for task in tasks:
        for name, engine in engines.items():
            sample = engine(shop, task)
            progress(f"{task.name}: {name} {digits(sample.seconds)} s")
            samples[name].append(sample)
            ours = samples[options.modes[0]][-1].facts | top_ranks
            tolerance = PEERS[name].tolerance if name in PEERS else 0
            answers.compare_facts(ours, sample.facts, name, tolerance)
        if oracle and task is tasks[0]:
            answers.check_summary(shop, task, ours)
    return samples


def _records(
    row: Row, graph: Graph, samples: Samples, options: argparse.Namespace
) -> list[dict[str, Any]]:
    peers = [name for name in PEERS if name in samples]
    checked = "summary" if peers else "no"
    if not options.no_oracle:
        checked = "every vertex" if row.has_vertex_values else "summary"
    records: list[dict[str, Any]] = []
    for mode in options.modes:
        ours = {"job": row.name, "graph": graph.name, "mode": mode, "checked": checked}
        record: dict[str, Any] = ours | _figures(samples[mode], "")
        record["bytes_read"] = median(sample.bytes_read or 0 for sample in samples[mode])
        record["facts"] = samples[mode][0].facts
        if not peers:
            records.append(record)
        for peer in peers:
            versus: dict[str, Any] = record | {"peer": peer} | _figures(samples[peer], "peer_")
            versus["ratio"] = versus["seconds"] / versus["peer_seconds"]
            if peer == row.peer:
                versus["target"] = row.warm_target if mode == "warm" else row.tight_target
                versus["met"] = versus["ratio"] <= versus["target"]
            records.append(versus)
    return records


def _figures(samples: list[Sample], prefix: str) -> dict[str, Any]:
    return {
        f"{prefix}seconds": median(sample.seconds for sample in samples),
        f"{prefix}all_seconds": [sample.seconds for sample in samples],
        f"{prefix}peak_rss_bytes": max(sample.peak_rss_bytes for sample in samples),
    }


def _keep_gapbs_figures(
    shop: Workshop, row: Row, graph: Graph, samples: list[Sample], report: Report
) -> None:
    """Leaves the time that the tight target allows, from which `limits` derives its own."""
    allowed_seconds = row.tight_target * median(sample.seconds for sample in samples)
    row.allowance_file(shop, graph).write_text(str(allowed_seconds))
    if row.job == "sssp":
        report.note(f"GAPBS's best delta on {graph.name} is {gapbs.best_delta(shop, graph)}.")
