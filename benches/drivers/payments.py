# mypy: disable-error-code="import-not-found"
"""Has DuckDB make a table of payments, and count its time-ordered cycles.

usage: payments.py make FILE ROWS | filter FILE INTO CONDITION | cycles FILE THREADS
"""

import json
import sys
import time

import duckdb

# A payment every 0.6 s, among a tenth as many accounts. A few send far more than the others,
# and half of all payments stay within a town of a thousand accounts.
PAYMENTS = """
    WITH draws AS (
        SELECT i, list_transform(range(7), lambda k: hash(7 * i + k) / 2 ** 64) AS u
        FROM range($rows) t(i)
    ), senders AS (
        SELECT i, u, floor(u[1] ** 2 * ($rows // 10))::BIGINT AS sender FROM draws
    )
    SELECT sender * 7919 % ($rows // 10) AS src,
        floor(if(u[2] < 0.5, sender // 1000 * 1000 + u[3] * 1000, u[3] * ($rows // 10)))::BIGINT
            * 7919 % ($rows // 10) AS dst,
        round(exp(u[4] * 10), 2) AS amount,
        TIMESTAMP '2024-01-01' + to_milliseconds(600 * i + floor(u[5] * 600)::BIGINT) AS ts,
        ['card', 'transfer', 'debit', 'cash', 'cheque'][1 + floor(u[6] ** 2 * 5)::BIGINT] AS kind,
        u[7] < 0.01 AS flagged,
        'invoice ' || hash(i) % 1000000 AS memo
    FROM senders
"""
CYCLES = """
    SELECT count(*) FROM payments e
    JOIN payments f ON f.src = e.dst AND e.ts < f.ts
    JOIN payments g ON g.src = f.dst AND g.dst = e.src AND f.ts < g.ts
    WHERE e.src <> e.dst AND f.src <> f.dst AND g.src <> g.dst
"""


def main() -> None:
    task, path, *rest = sys.argv[1:]
    db = duckdb.connect()
    db.execute("SET enable_progress_bar = false")
    if task == "make":
        db.sql(PAYMENTS.replace("$rows", str(int(rest[0])))).write_parquet(
            path, compression="snappy"
        )
    elif task == "filter":
        db.read_parquet(path).filter(rest[1]).select("src, dst").write_parquet(rest[0])
    else:
        db.execute(f"SET threads = {int(rest[0])}")
        db.read_parquet(path).select("src, dst, ts").create("payments")
        start = time.monotonic()
        (cycles,) = db.execute(CYCLES).fetchone()
        print(json.dumps({"seconds": time.monotonic() - start, "cycles": cycles}))


if __name__ == "__main__":
    main()
