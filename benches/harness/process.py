"""Running and measuring other programs."""

import json
import os
import shlex
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

Command = Sequence[str | int | Path]
Stream = IO[bytes] | int

MIB = 1 << 20
LAUNCHER = Path(__file__).with_name("launch.py")


class BenchError(Exception):
    """A program failed, or an answer was wrong."""


class ProgramFailed(BenchError):
    """A program ended with a status other than zero."""

    def __init__(self, command: str, status: int, cause: str) -> None:
        super().__init__(f"`{command}` ended with status {status}: {cause}")
        self.status, self.cause = status, cause


@dataclass(frozen=True)
class Finished:
    """What a program printed and used."""

    output: str
    wall_seconds: float
    kernel_seconds: float
    peak_rss_bytes: int
    peak_scratch_bytes: int

    def json(self) -> dict[str, Any]:
        try:
            return dict(json.loads(self.output))
        except ValueError as error:
            raise BenchError(f"expected a JSON object, got {self.output[:200]!r}") from error


def progress(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def prepare(command: Command, directory: Path | None = None) -> None:
    """Runs a build or an installation, with its messages on standard error."""
    words = [str(word) for word in command]
    if subprocess.run(words, cwd=directory, stdout=sys.stderr, check=False).returncode != 0:
        raise BenchError(f"`{shlex.join(words)}` failed")


def measure(
    command: Command,
    *,
    cgroup: Path | None = None,
    feed: Command | None = None,
    into: Path | None = None,
    most_seconds: int | None = None,
) -> Finished:
    """Runs `command` in `cgroup`, reading what `feed` prints; its output may go `into` a file."""
    with ExitStack() as stack:
        report = stack.enter_context(tempfile.NamedTemporaryFile("r"))
        limits: Command = [cgroup or "", most_seconds or ""]
        launcher: Command = [sys.executable, "-I", "-S", LAUNCHER, report.name, *limits]
        stdin: Stream = subprocess.DEVNULL
        if feed:
            pipe = stack.enter_context(_running([], feed, stdin, subprocess.PIPE)).stdout
            assert pipe is not None
            stdin = pipe
        stdout: Stream = stack.enter_context(into.open("wb")) if into else subprocess.PIPE
        with _running(launcher, command, stdin, stdout) as process:
            output = process.communicate()[0] or b""
        wall, kernel, rss, scratch = report.read().split()
        return Finished(output.decode(), float(wall), float(kernel), int(rss), int(scratch))


@contextmanager
def _running(
    prefix: Command, command: Command, stdin: Stream, stdout: Stream
) -> Iterator["subprocess.Popen[bytes]"]:
    """A process that must succeed, and that is killed with its children if its user fails."""
    words = [str(word) for word in (*prefix, *command)]
    with (
        tempfile.TemporaryFile() as errors,
        subprocess.Popen(
            words, stdin=stdin, stdout=stdout, stderr=errors, process_group=0
        ) as child,
    ):
        try:
            yield child
        except BaseException:
            if child.returncode is None:
                with suppress(ProcessLookupError):
                    os.killpg(child.pid, signal.SIGKILL)
            raise
        if child.stdout:
            child.stdout.close()
        if child.wait() != 0:
            errors.seek(0)
            cause = errors.read().decode(errors="replace").strip()[-600:]
            raise ProgramFailed(shlex.join(words[len(prefix) :]), child.returncode, cause)


def evict(path: Path) -> None:
    """Drops a file, or a folder's files, from the page cache.

    A control group is not charged for pages that were cached before it, so they would be free.
    """
    for file in path.rglob("*") if path.is_dir() else [path]:
        if file.is_file():
            with file.open("rb") as opened:
                os.fdatasync(opened.fileno())
                os.posix_fadvise(opened.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def preload(path: Path) -> None:
    """Brings a file into the page cache."""
    with path.open("rb", buffering=0) as file:
        while file.read(MIB):
            pass
