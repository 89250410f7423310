"""The table of `speed`: a line for each mode and peer of a row, with its verdict."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median
from typing import Any

from .analytics import ANALYSES
from .graphs import SHAPES, Graph
from .leash import GaveUp, TimedOut
from .peers import PEERS
from .report import Column, digits, mebibytes
from .rows import Row, Sample

Record = dict[str, Any]


def _figure(value: float | str) -> str:
    return value if isinstance(value, str) else digits(value)


COLUMNS = [
    Column("job", "job"),
    Column("graph", "graph"),
    Column("mode", "mode"),
    Column("kwalk s", "seconds", digits),
    Column("peer", "peer"),
    Column("peer s", "peer_seconds", _figure),
    Column("ratio", "ratio", _figure),
    Column("target", "target", digits),
    Column("result", "result"),
    Column("peak MiB", "peak_rss_bytes", mebibytes),
    Column("peer MiB", "peer_peak_rss_bytes", mebibytes),
    Column("read MiB", "bytes_read", mebibytes),
    Column("checked", "checked"),
]


@dataclass(frozen=True)
class Timings:
    """The runs of each engine that finished them all, and why the other peers did not."""

    samples: dict[str, list[Sample]]
    gave_up: dict[str, GaveUp]


def records(
    row: Row, graph: Graph, timings: Timings, modes: Sequence[str], oracle: bool
) -> list[Record]:
    samples = timings.samples
    peers = [name for name in PEERS if name in samples or name in timings.gave_up]
    checked = "summary" if samples.keys() & PEERS else "no"
    if oracle:
        checked = "every vertex" if row.has_vertex_values else "summary"
    if row.job in ANALYSES:
        checked = _checked_analysis(row.job, len(modes) > 1, bool(samples.keys() & PEERS))
    lines: list[Record] = []
    for mode in modes:
        ours: Record = {"job": row.name, "graph": graph.name, "mode": mode, "checked": checked}
        ours |= _figures(samples[mode], "")
        ours["bytes_read"] = median(sample.bytes_read or 0 for sample in samples[mode])
        ours["facts"] = samples[mode][0].facts
        if not peers:
            lines.append(ours)
        target = row.warm_target if mode == "warm" else row.tight_target
        for peer in peers:
            judged = (graph.has_targets or row.shape in SHAPES) and peer == row.peer
            lines.append(ours | _versus(ours["seconds"], peer, timings, target if judged else None))
    return lines


def _checked_analysis(job: str, has_both_modes: bool, has_peer: bool) -> str:
    analysis = ANALYSES[job]
    checks = {
        "bytes": has_both_modes and analysis.writes_answer,
        "summary": has_peer and analysis.agrees_with_peer,
    }
    return ", ".join(name for name, is_made in checks.items() if is_made) or "no"


def _versus(seconds: float, peer: str, timings: Timings, target: float | None) -> Record:
    """A peer that timed out bounds the ratio, which can prove a target met but not missed."""
    record: Record = {"peer": peer}
    reason, result = timings.gave_up.get(peer), "NOT JUDGED"
    if reason is None:
        record |= _figures(timings.samples[peer], "peer_")
        record["ratio"] = seconds / record["peer_seconds"]
        result = "met" if target and record["ratio"] <= target else "MISSED"
    else:
        record["peer_seconds"] = str(reason)
    if isinstance(reason, TimedOut):
        record["ratio"] = f"< {digits(seconds / reason.seconds)}"
        if target and seconds / reason.seconds <= target:
            result = "met"
    return record | {"target": target, "result": result} if target else record


def _figures(samples: list[Sample], prefix: str) -> Record:
    return {
        f"{prefix}seconds": median(sample.seconds for sample in samples),
        f"{prefix}all_seconds": [sample.seconds for sample in samples],
        f"{prefix}peak_rss_bytes": max(sample.peak_rss_bytes for sample in samples),
    }
