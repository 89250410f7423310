"""Runs a command and records what the kernel says of it.

usage: launch.py REPORT CGROUP SECONDS COMMAND...   (CGROUP and the time limit may be empty)

A child's peak resident size starts from its parent's size, so measured commands are started from
this small process, which imports next to nothing.
"""

import os
import select
import stat
import sys
import time

SAMPLE_SECONDS = 0.05
SIGKILL = 9


def unnamed_file_bytes(pid: int) -> int:
    """The disk space held by the open files of `pid` that have no name."""
    blocks: dict[tuple[int, int], int] = {}
    try:
        for descriptor in os.listdir(f"/proc/{pid}/fd"):
            status = os.stat(f"/proc/{pid}/fd/{descriptor}")
            if int(descriptor) > 2 and stat.S_ISREG(status.st_mode) and status.st_nlink == 0:
                blocks[status.st_dev, status.st_ino] = status.st_blocks
    except OSError:
        pass  # A file was closed, or the process ended, during this sample.
    return 512 * sum(blocks.values())


def become(cgroup: str, command: list[str]) -> None:
    try:
        if cgroup:
            with open(f"{cgroup}/cgroup.procs", "w") as members:
                members.write(str(os.getpid()))
        os.execvp(command[0], command)
    except OSError as error:
        print(f"cannot start {command[0]}: {error}", file=sys.stderr)
        os._exit(127)


def main() -> int:
    report, cgroup, most_seconds, *command = sys.argv[1:]
    start = time.monotonic()
    pid = os.fork()
    if pid == 0:
        become(cgroup, command)
    ended = os.pidfd_open(pid)
    scratch_bytes = 0
    while not select.select([ended], [], [], SAMPLE_SECONDS)[0]:
        scratch_bytes = max(scratch_bytes, unnamed_file_bytes(pid))
        if most_seconds and time.monotonic() - start > float(most_seconds):
            print(f"it outlasted its limit of {most_seconds} s", file=sys.stderr)
            os.kill(pid, SIGKILL)
            break
    _, status, usage = os.wait4(pid, 0)
    with open(report, "w") as file:
        seconds = time.monotonic() - start
        print(seconds, usage.ru_stime, usage.ru_maxrss * 1024, scratch_bytes, file=file)
    code = os.waitstatus_to_exitcode(status)
    if code < 0:
        print(f"killed by signal {-code}; peak {usage.ru_maxrss} KiB resident", file=sys.stderr)
    return code if code >= 0 else 128 - code


if __name__ == "__main__":
    sys.exit(main())
