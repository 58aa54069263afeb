"""What one page costs in each part of the system, for planning a larger one.

    python benchmarks/costs.py FOLDER --postgres URL [--pages N]

FOLDER holds labels.csv and JPEG files. URL names an empty PostgreSQL database; its server must run on this machine
and have no other work.
"""

import argparse
import tempfile
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

import psutil
import psycopg
from commands import seconds, start, write_copies

from hdr_worker.training.labels import load_labels

TABLES = ("documents", "sources", "pages", "readings", "fields", "digits")
ROWS = " + ".join(f"(SELECT count(*) FROM {table})" for table in TABLES)
GROWTH = f"""SELECT {ROWS}, pg_database_size(current_database()), pg_wal_lsn_diff(pg_current_wal_lsn(), '0/0'),
    (SELECT count(*) FROM pages WHERE state IN ('pending', 'running'))"""


def own_seconds(process: psutil.Process) -> float:
    """With those of its children that have ended."""
    return sum(process.cpu_times()[:4])


def cpu_seconds(worker: psutil.Process) -> Counter[str]:
    spent = Counter({"Worker: sweeping and feeding": own_seconds(worker)})
    for child in worker.children():
        if "hdr_worker.jobs.pool" in child.cmdline():
            spent["Worker: Celery's parent"] += own_seconds(child)
            spent["Worker: reading and storing"] += sum(map(own_seconds, child.children()))
        else:
            spent["Broker"] += own_seconds(child)
    for process in psutil.process_iter(["name"]):
        with suppress(psutil.NoSuchProcess):
            if process.info["name"] == "postgres":
                spent["PostgreSQL"] += own_seconds(process)
    return spent


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--postgres", metavar="URL", required=True)
    parser.add_argument("--pages", type=int, default=1000)
    args = parser.parse_args()
    scans = load_labels(args.folder / "labels.csv")
    with tempfile.TemporaryDirectory() as scratch, psycopg.connect(args.postgres, autocommit=True) as database:
        home, ingest = Path(scratch, "home"), ("ingest", "--pipeline", scans[0].pipeline)
        batch = write_copies([scan.path.read_bytes() for scan in scans], Path(scratch, "batch"), args.pages)
        worker = start(home, "worker", "--concurrency", 2, database=args.postgres)
        try:
            warming = [scan.path for scan in scans[:10]]
            seconds(start(home, *ingest, "--wait", *warming, database=args.postgres))
            before, stored_before = cpu_seconds(psutil.Process(worker.pid)), database.execute(GROWTH).fetchone()
            started = own_seconds(psutil.Process())
            seconds(start(home, *ingest, batch, database=args.postgres))
            intake = own_seconds(psutil.Process()) - started
            while (stored := database.execute(GROWTH).fetchone())[3]:
                time.sleep(3)
            spent = cpu_seconds(psutil.Process(worker.pid)) - before + Counter({"Intake": intake})
        finally:
            worker.terminate()
            worker.wait()
    print("| Part | A page |\n|---|--:|")
    for part, taken in spent.most_common():
        print(f"| {part} | {1000 * taken / args.pages:.2f} ms of CPU |")
    rows, size, log, _ = ((after - earlier) / args.pages for after, earlier in zip(stored, stored_before, strict=True))
    print(f"| Database | {rows:.0f} rows, {size / 1000:.1f} kB, and {log / 1000:.1f} kB of log |")


if __name__ == "__main__":
    main()
