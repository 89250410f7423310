"""Results as a Markdown table or as JSON."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from .process import MIB, progress


@dataclass(frozen=True)
class Column:
    """A heading, the key of the records that it shows, and how."""

    heading: str
    key: str
    show: Callable[[Any], str] = str

    def cell(self, record: dict[str, Any]) -> str:
        value = record.get(self.key)
        return "" if value is None else self.show(value)


def mebibytes(size_bytes: float) -> str:
    return f"{size_bytes / MIB:.1f}"


def digits(value: float) -> str:
    return f"{value:.3g}" if value < 100 else f"{value:.0f}"


@dataclass
class Report:
    """A record for each line of the table, with notes and failures below it."""

    columns: list[Column]
    records: list[dict[str, Any]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def fail(self, text: str) -> None:
        progress(f"FAILED {text}")
        self.failures.append(text)

    def markdown(self) -> str:
        table = [[column.heading for column in self.columns]]
        table += [[column.cell(record) for column in self.columns] for record in self.records]
        widths = [max(map(len, cells)) for cells in zip(*table, strict=True)]
        table.insert(1, ["-" * width for width in widths])
        lines = [f"| {' | '.join(map(str.ljust, cells, widths))} |" for cells in table]
        remarks = [*self.notes, *(f"FAILED {failure}" for failure in self.failures)]
        return "\n".join([*lines, "", *(f"- {remark}" for remark in remarks)])

    def as_json(self) -> dict[str, object]:
        return {"records": self.records, "notes": self.notes, "failures": self.failures}
