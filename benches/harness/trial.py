"""Runs of the command under one budget, each recorded and held to that budget."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from .process import BenchError, Command, evict, progress
from .report import Column, Report, digits, mebibytes
from .workshop import Workshop

COLUMNS = [
    Column("run", "run"),
    Column("step", "step"),
    Column("budget MiB", "budget_bytes", mebibytes),
    Column("peak MiB", "peak_rss_bytes", mebibytes),
    Column("seconds", "seconds", digits),
    Column("wall s", "wall_seconds", digits),
    Column("read MiB", "bytes_read", mebibytes),
    Column("written MiB", "bytes_written", mebibytes),
    Column("scratch MiB", "peak_scratch_bytes", mebibytes),
    Column("result", "passed", lambda passed: "ok" if passed else "FAILED"),
]


@dataclass(frozen=True)
class Trial:
    """One store in a temporary folder, and the steps that make and read it."""

    shop: Workshop
    report: Report
    name: str
    folder: Path
    budget_bytes: int
    threads: int | None = field(default=None, kw_only=True)
    portable: bool = field(default=False, kw_only=True)
    most_seconds: int | None = field(default=None, kw_only=True)
    shared_store: Path | None = field(default=None, kw_only=True)

    @property
    def store(self) -> Path:
        return self.shared_store or self.path("graph.kwalk")

    def with_budget(self, budget_bytes: int) -> "Trial":
        """The same store under another budget."""
        return replace(self, budget_bytes=budget_bytes, shared_store=self.store)

    def with_store(self, name: str) -> "Trial":
        """Another store under the same budget."""
        return replace(self, shared_store=self.path(f"{name}.kwalk"))

    def path(self, name: str) -> Path:
        return self.folder / f"{self.budget_bytes}-{name}"

    def load(self, feed: Command) -> dict[str, Any]:
        """Imports the undirected edges that `feed` prints."""
        return self.step("import", ["import", "-", "--undirected", "-o", self.store], feed)

    def load_file(self, text: Path) -> dict[str, Any]:
        """Imports a file of undirected edges."""
        return self.step("import", ["import", text, "--undirected", "-o", self.store])

    def run(self, job: str, *options: str | int | Path, label: str = "") -> dict[str, Any]:
        """Runs an algorithm. Returns its JSON with the kernel's figures added."""
        evict(self.store)
        return self.step(label or job, [job, self.store, *options])

    def note(self, text: str) -> None:
        self.report.note(f"{self.name}: {text}")

    def expect(self, holds: bool, claim: str) -> None:
        """Lists a claim below the table, as a failure if it does not hold."""
        if holds:
            self.note(f"{claim}: ok")
        else:
            self.report.fail(f"{self.name}: {claim}")

    def expect_equal(self, found: object, expected: object, what: str) -> None:
        self.expect(found == expected, f"{what}: expected {expected}, found {found}")

    def step(self, label: str, arguments: Command, feed: Command | None = None) -> dict[str, Any]:
        """Runs any command that does work, and records it."""
        record: dict[str, Any] = {"run": self.name, "step": label, "passed": False}
        record["budget_bytes"] = self.budget_bytes
        self.report.records.append(record)
        try:
            run = self.shop.kwalk(
                arguments,
                self.budget_bytes,
                feed=feed,
                threads=self.threads,
                portable=self.portable,
                most_seconds=self.most_seconds,
            )
        except BenchError as error:
            raise BenchError(f"{label}: {error}") from error
        record |= run.json() | {
            "wall_seconds": run.wall_seconds,
            "kernel_seconds": run.kernel_seconds,
            "peak_rss_bytes": run.peak_rss_bytes,
            "peak_scratch_bytes": run.peak_scratch_bytes,
            "passed": run.peak_rss_bytes <= self.budget_bytes,
        }
        usage = f"{digits(run.wall_seconds)} s, {mebibytes(run.peak_rss_bytes)} MiB resident"
        progress(f"{self.name}: {label}: {usage}")
        if not record["passed"]:
            self.report.fail(f"{self.name}: {label} broke its budget: {usage}")
        return record
