import json
import signal
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

import kwalk

SCRIPT = [Path(sysconfig.get_path("scripts"), "kwalk")]
MODULE = [sys.executable, "-m", "kwalk"]


def run(*arguments, command=SCRIPT, edges="1 2\n2 3\n3 1\n4 5\n"):
    return subprocess.run(
        [*command, *arguments], input=edges, capture_output=True, text=True, timeout=120
    )


@pytest.mark.parametrize("command", [SCRIPT, MODULE], ids=["script", "module"])
def test_version(command):
    assert run("--version", command=command).stdout.split() == ["kwalk", kwalk.__version__]


def test_exit_statuses():
    assert run("triangles", "-", "--no-such-option").returncode == 2
    failed = run("bfs", "-", "--source", "77")
    assert failed.returncode == 1 and "77" in failed.stderr and "Traceback" not in failed.stderr


def test_a_small_budget_covers_the_interpreter():
    edges = run("generate", "kronecker", "--scale", "16", "-o", "-").stdout
    summary = json.loads(run("triangles", "-", "--memory", "48MiB", "--json", edges=edges).stdout)
    assert summary["triangles"] > 0 and summary["bytes_written"] + summary["bytes_read"] > 0
    assert summary["peak_memory_bytes"] <= summary["memory_budget_bytes"] == 48 << 20


def test_the_command_and_the_package_share_stores_and_results(tmp_path):
    store, ranks = tmp_path / "g.kwalk", tmp_path / "ranks.csv"
    assert run("import", "-", "-o", store).returncode == 0
    kwalk.Graph.open(store).pagerank().write(ranks)
    assert run("pagerank", store, "-o", "-").stdout == ranks.read_text()


def test_ctrl_c_ends_the_command_as_shells_expect():
    arguments = ["generate", "kronecker", "--scale", "32", "-o", "-"]
    with subprocess.Popen(
        [*SCRIPT, *arguments],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            assert process.stdout.read(1)
            process.send_signal(signal.SIGINT)
            errors = process.communicate(timeout=60)[1]
        finally:
            process.kill()
    assert process.returncode == -signal.SIGINT and b"Traceback" not in errors
