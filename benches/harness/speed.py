"""Times kwalk and its peers in turn, and checks their answers."""

import argparse
import os
from collections import defaultdict
from statistics import geometric_mean, median

from . import answers, crawl, gapbs, own, specialists
from .analytics import ANALYSES, SOURCES
from .graphs import AMPLE_BYTES, FAMILIES, SHAPES, Graph
from .leash import Crashed, GaveUp, Leash, usual_mebibytes
from .options import positive, some_of
from .peers import PEERS
from .process import MIB, BenchError, progress
from .report import Report, digits, mebibytes
from .rows import MEAN_TARGETS, MOST_BYTES_PER_NEIGHBOR, ROWS, Facts, Row, Sample, Task
from .speed_table import COLUMNS, Timings, records
from .workshop import Workshop

LEAST_MODULARITY_SHARE = 0.99
SCALED_TIMES = {
    "betweenness": f"GAPBS is timed on {gapbs.TIMED_SOURCES} sources, and scaled to {SOURCES}.",
    "similar": f"SciPy is timed on one block in {specialists.BLOCK_STRIDE}, and scaled to all.",
}


def add_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--rows", type=some_of(ROWS), default="all", help=f"of {','.join(ROWS)} (default all)")
    add(
        "--peers",
        type=some_of([*PEERS, "target", "none"]),
        default="target",
        help=f"of {','.join(PEERS)}; all; none; or target, each row's own (the default)",
    )
    add(
        "--graphs",
        type=some_of(FAMILIES),
        default="kronecker",
        help=f"of {','.join(FAMILIES)}, or all (default kronecker, which brings the grid rows)",
    )
    add(
        "--peer-timeout",
        type=positive,
        default=120,
        metavar="SECONDS",
        help="the most that a peer's algorithm may take (default 120)",
    )
    add(
        "--peer-memory",
        type=positive,
        default=usual_mebibytes(),
        metavar="MIB",
        help="the most that a peer may hold (default three quarters of the machine's)",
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
    cases = _choose_cases(options, report)
    if options.reimport:
        for _, graph in cases:
            shop.forget(f"{graph.name}.kwalk")
    for row, graph in cases:
        try:
            if row.job not in ANALYSES:
                report.note(_store_size(shop, graph))
            peers = _choose_peers(row, options.peers, report)
            timings = _time_row(shop, row, graph, peers, options)
            report.records += records(row, graph, timings, options.modes, not options.no_oracle)
            for name, reason in timings.gave_up.items():
                if isinstance(reason, Crashed):
                    report.fail(f"{name}, {row.name} on {graph.name}: {reason.error}")
            if row.job in ANALYSES:
                _note_analysis(report, row, timings, options.modes[0])
            elif "gapbs" in timings.samples:
                _keep_gapbs_figures(shop, row, graph, timings.samples["gapbs"], report)
        except BenchError as error:
            report.fail(f"{row.name} on {graph.name}: {error}")
    for mode in options.modes:
        _note_mean(report, mode)
    return report


def _note_analysis(report: Report, row: Row, timings: Timings, mode: str) -> None:
    for peer in (name for name in timings.samples if name in PEERS):
        if row.job in SCALED_TIMES:
            report.note(f"{row.name}: {SCALED_TIMES[row.job]}")
        if row.job == "leiden":
            ours, theirs = (
                median(sample.facts["modularity"] for sample in timings.samples[name])
                for name in (mode, peer)
            )
            verdict = "met" if ours >= LEAST_MODULARITY_SHARE * theirs else "MISSED"
            report.note(
                f"{row.name}: kwalk's modularity is {ours:.4f}, and that of {peer} {theirs:.4f} "
                f"(target {LEAST_MODULARITY_SHARE:.0%} of it: {verdict})."
            )


def _note_mean(report: Report, mode: str) -> None:
    """Only if every row of the five shapes has a ratio."""
    rows = {name for name, row in ROWS.items() if row.runs_on("shapes")}
    ratios = [
        record["ratio"]
        for record in report.records
        if record["job"] in rows and record["mode"] == mode and record.get("peer") == "gapbs"
        if isinstance(record.get("ratio"), float)
    ]
    if len(ratios) == len(rows):
        mean, target = geometric_mean(ratios), MEAN_TARGETS[mode]
        verdict = f"target {target}: {'met' if mean <= target else 'MISSED'}"
        report.note(
            f"The five shapes' {mode} ratios have a geometric mean of {mean:.2f} ({verdict})."
        )


def _choose_cases(options: argparse.Namespace, report: Report) -> list[tuple[Row, Graph]]:
    cases = [
        (row, row.graph(family, options.scale, options.side))
        for family in options.graphs
        for row in (ROWS[name] for name in options.rows)
        if row.runs_on(family)
    ]
    own_making = [case for case in cases if case[1].shape not in (crawl.NAME, "web")]
    if own_making == cases or crawl.is_available():
        return cases
    report.note(f"The crawl was SKIPPED, because KWALK_TEST_DATA has no {crawl.FILE}.")
    return own_making


def _store_size(shop: Workshop, graph: Graph) -> str:
    info = graph.info(shop)
    # Finding components reads the lists and nothing else.
    plan = shop.kwalk(["wcc", graph.store(shop), "--explain"], AMPLE_BYTES).json()["plan"]
    counted = plan[0]["bytes_read"] if graph.shape in SHAPES else info["store_bytes"]
    each_bytes = counted / (2 * info["edges"])
    verdict = " in its lists" if graph.shape in SHAPES else ""
    most_bytes = MOST_BYTES_PER_NEIGHBOR.get(graph.shape)
    if most_bytes and (graph.has_targets or graph.shape in SHAPES) and not graph.weighted:
        verdict += f" (target {most_bytes}: {'met' if each_bytes <= most_bytes else 'MISSED'})"
    return (
        f"{graph.name}: {info['vertices']:,} vertices, {info['edges']:,} edges, a store of "
        f"{mebibytes(info['store_bytes'])} MiB, {each_bytes:.3f} bytes per neighbour{verdict}."
    )


def _choose_peers(row: Row, asked: list[str], report: Report) -> list[str]:
    wanted = {row.peer if name == "target" else name for name in asked}
    chosen = []
    for name, peer in PEERS.items():
        if name not in wanted or row.job not in peer.jobs:
            continue
        if peer.variable and not os.environ.get(peer.variable):
            report.note(f"{name} was SKIPPED, because {peer.variable} is not set.")
        else:
            chosen.append(name)
    return chosen


def _time_row(
    shop: Workshop, row: Row, graph: Graph, peers: list[str], options: argparse.Namespace
) -> Timings:
    tasks = [
        Task(row.job, graph, graph.source(shop, repeat) if row.has_source else None)
        for repeat in range(options.repeats)
    ]
    analysis = ANALYSES.get(row.job)
    oracle = not (options.no_oracle or analysis)
    leash = Leash(shop.groups, options.peer_timeout, options.peer_memory * MIB)
    top_ranks: Facts = {}
    if row.has_vertex_values:
        top_ranks = answers.check_vertex_values(shop, tasks[0], options.modes, oracle)
    samples: dict[str, list[Sample]] = defaultdict(list)
    gave_up: dict[str, GaveUp] = {}
    for task in tasks:
        for name in [*options.modes, *(peer for peer in peers if peer not in gave_up)]:
            try:
                if name in PEERS:
                    sample = PEERS[name].run(shop, task.for_peers(), leash)
                else:
                    sample = own.timed(shop, task, name)
            except GaveUp as reason:
                progress(f"{task.name}: {name} {reason}")
                gave_up[name] = reason
                samples.pop(name, None)
                continue
            progress(f"{task.name}: {name} {digits(sample.seconds)} s")
            samples[name].append(sample)
            ours = samples[options.modes[0]][-1].facts | top_ranks
            if name not in PEERS:
                answers.compare_facts(ours, sample.facts, name)
            elif analysis and not analysis.agrees_with_peer:
                continue
            elif not (row.job == "pagerank" and graph.directed and PEERS[name].drops_sinks):
                answers.compare_facts(ours, sample.facts, name, PEERS[name].tolerance)
            elif task is tasks[0]:
                answers.check_settled_ranks(shop, task, name, leash)
        if oracle and task is tasks[0]:
            answers.check_summary(shop, task, ours)
    return Timings(dict(samples), gave_up)


def _keep_gapbs_figures(
    shop: Workshop, row: Row, graph: Graph, samples: list[Sample], report: Report
) -> None:
    """Leaves the time that the tight target allows, from which `limits` derives its own."""
    if graph.has_targets:
        allowed_seconds = row.tight_target * median(sample.seconds for sample in samples)
        row.allowance_file(shop, graph).write_text(str(allowed_seconds))
    if row.job == "sssp":
        report.note(f"GAPBS's best delta on {graph.name} is {gapbs.best_delta(shop, graph)}.")
