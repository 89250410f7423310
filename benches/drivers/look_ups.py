"""Times warm look-ups from Python: `look_ups.py kwalk|sqlite STORE PROBES`. Prints JSON."""

import json
import sqlite3
import sys
import time
from array import array
from collections.abc import Callable
from importlib import import_module
from pathlib import Path

PASSES = 10


def of_sqlite(path: str) -> Callable[[int], list[int]]:
    database = sqlite3.connect(path)
    database.execute("PRAGMA cache_size = -4194304")
    # As for kwalk's reader, all look-ups are of one version.
    database.execute("BEGIN")
    query = "SELECT dst FROM arcs WHERE src = ?"
    return lambda id: [row[0] for row in database.execute(query, (id,)).fetchall()]


def of_kwalk(path: str) -> Callable[[int], list[int]]:
    reader = import_module("kwalk").Graph.open(path, "4GiB").reader()
    return lambda id: reader.neighbors(id)


def main() -> None:
    engine, store, file = sys.argv[1:]
    neighbors = (of_kwalk if engine == "kwalk" else of_sqlite)(store)
    probes = array("Q", Path(file).read_bytes()).tolist()
    total = sum(sum(neighbors(id)) for id in probes)
    start = time.perf_counter()
    for id in probes * PASSES:
        neighbors(id)
    seconds = (time.perf_counter() - start) / (PASSES * len(probes))
    print(json.dumps({"seconds": seconds, "sum": total}))


if __name__ == "__main__":
    main()
