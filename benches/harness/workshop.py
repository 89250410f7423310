"""The built programs and the work directory that every benchmark uses."""

import json
import os
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from .cgroup import MemoryGroups
from .process import BenchError, Command, Finished, measure, prepare, progress

ROOT = Path(__file__).resolve().parents[2]
TARGET = ROOT / os.environ.get("CARGO_TARGET_DIR", "target")
KWALK = TARGET / "release/kwalk"
WARM_RUNNER = TARGET / "release/bench-warm"
WALK_RUNNER = TARGET / "release/bench-walk"
WEDGE_COUNTER = TARGET / "release/bench-wedges"
PLAIN_WALKER = TARGET / "release/bench-walker"
EDGE_WRITER = TARGET / "release/bench-edges"
TRIANGLES_EXAMPLE = TARGET / "release/examples/triangles"
VERSIONS = {
    "networkit": "11.3",
    "duckdb": "2.0.1",
    "ladybug": "0.22.0",
    "scipy": "1.17.1",
    "igraph": "1.0.0",
}


@cache
def peer_crate(name: str) -> Path:
    """The program of a crate in `benches/` that is outside the workspace, built on first use."""
    target = TARGET / name
    build: Command = ["cargo", "build", "--release", "--locked", "--target-dir", target]
    prepare(build, ROOT / "benches" / name)
    return target / "release" / name


def peer_program(variable: str, name: str) -> Path:
    """A program in the folder that this environment variable names."""
    path = Path(os.environ[variable]).resolve() / name
    if not path.is_file():
        raise BenchError(f"{variable} has no program called {name}: {path}")
    return path


@dataclass(frozen=True)
class Workshop:
    """Runs kwalk, and keeps what is slow to make."""

    directory: Path
    threads: int
    groups: MemoryGroups

    @classmethod
    def open(cls, directory: Path, threads: int, groups: MemoryGroups, build: bool) -> "Workshop":
        if build:
            packages = ["-p", "kwalk", "-p", "kwalk-cli", "-p", "kwalk-bench"]
            targets = ["--bins", "--example", "triangles"]
            prepare(["cargo", "build", "--release", *packages, *targets], ROOT)
        for program in KWALK, WARM_RUNNER, EDGE_WRITER:
            if not program.exists():
                raise BenchError(f"{program} is missing; run without --no-build")
        directory.mkdir(parents=True, exist_ok=True)
        os.environ["OMP_NUM_THREADS"] = os.environ["RAYON_NUM_THREADS"] = str(threads)
        return cls(directory.resolve(), threads, groups)

    @contextmanager
    def temporary(self) -> Iterator[Path]:
        """A folder on the work directory's disk, which is removed afterwards."""
        with tempfile.TemporaryDirectory(prefix="temporary-", dir=self.directory) as folder:
            yield Path(folder)

    def cached(self, name: str, make: Callable[[Path], object]) -> Path:
        """The file or folder `name`. If it is missing, `make` writes it, whole or not at all."""
        path = self.directory / name
        if not path.exists():
            progress(f"making {name}")
            with self.temporary() as folder:
                make(folder / name)
                (folder / name).rename(path)
        return path

    def remembered(self, name: str, compute: Callable[[], object]) -> Any:
        """What `compute` returned the first time."""
        path = self.cached(f"{name}.json", lambda path: path.write_text(json.dumps(compute())))
        return json.loads(path.read_text())

    def python_with(self, package: str, version: str) -> Path:
        """The interpreter of a virtual environment that has this package."""

        def install(path: Path) -> None:
            prepare([sys.executable, "-m", "venv", path])
            prepare([path / "bin/python", "-m", "pip", "-q", "install", f"{package}=={version}"])

        return self.cached(f"venv-{package}-{version}", install) / "bin/python"

    def driver(self, package: str) -> Command:
        """Runs a package's script from `drivers/` in its virtual environment."""
        python, module = self.python_with(package, VERSIONS[package]), f"drivers.{package}_peer"
        return ["env", f"PYTHONPATH={ROOT / 'benches'}", python, "-P", "-m", module]

    def forget(self, name: str) -> None:
        """Removes a cached folder."""
        if (self.directory / name).exists():
            shutil.rmtree(self.directory / name)

    def kwalk(
        self,
        arguments: Command,
        budget_bytes: int,
        *,
        feed: Command | None = None,
        threads: int | None = None,
        portable: bool = False,
        most_seconds: int | None = None,
    ) -> Finished:
        """Runs the command with this budget, in a control group of the same size."""
        options: Command = ["--memory", budget_bytes, "--threads", threads or self.threads]
        program: Command = ["env", "KWALK_PORTABLE=1", KWALK] if portable else [KWALK]
        command: Command = [*program, *arguments, *options, "--temp-dir", self.directory]
        command = [*command, "--json", "--quiet"]
        with self.groups.limited(budget_bytes) as group:
            return measure(command, cgroup=group, feed=feed, most_seconds=most_seconds)
