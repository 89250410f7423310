#!/usr/bin/env python3
"""kwalk's benchmarks: `speed` against other engines, and `limits` on graphs beyond the budget."""

import argparse
import json
import os
import signal
import sys
from pathlib import Path

from harness import limits, speed
from harness.cgroup import memory_groups
from harness.options import positive
from harness.process import BenchError
from harness.workshop import ROOT, Workshop


def parse_arguments() -> argparse.Namespace:
    shared = argparse.ArgumentParser(add_help=False)
    add = shared.add_argument
    add("--work-dir", type=Path, default=ROOT / "target/bench", help="where inputs are cached")
    add("--scale", type=positive, default=22, help="of the Kronecker graph (default 22)")
    add("--threads", type=positive, default=2, help="for every engine (default 2)")
    add("--json", type=Path, metavar="FILE", help="also write every figure to this file")
    add("--no-build", action="store_true", help="use kwalk's last release build as it is")
    parser = argparse.ArgumentParser(description=__doc__)
    commands = parser.add_subparsers(dest="command", required=True)
    speed.add_options(commands.add_parser("speed", parents=[shared], help=speed.__doc__))
    limits.add_options(commands.add_parser("limits", parents=[shared], help=limits.__doc__))
    return parser.parse_args()


def main() -> int:
    options = parse_arguments()
    # Unwind on termination too, so that control groups and temporary files are removed.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with memory_groups() as groups:
            shop = Workshop.open(options.work_dir, options.threads, groups, not options.no_build)
            # Some peers take no thread count, and use every processor that they may.
            os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[: options.threads])
            report = (speed.run if options.command == "speed" else limits.run)(shop, options)
        print(report.markdown())
        if options.json:
            options.json.write_text(json.dumps(report.as_json(), indent=2) + "\n")
    except (BenchError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return 1 if report.failures else 0


if __name__ == "__main__":
    sys.exit(main())
