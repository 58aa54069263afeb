"""How quick are the books? Measures a very large batch, and reading a dropped table again.

    python benchmarks/books.py [--items 100000]

Needs the extra `test`. Works in a temporary folder, on SQLite.
"""

import argparse
import statistics
import subprocess
import sys
import time
import urllib.request
from contextlib import closing
from pathlib import Path

import psutil
from scale import HDR, fill_database, fresh_home, timed

sys.path.insert(0, str(Path(__file__).parents[1]))
from hdr_worker.store.finding.queries import Filters
from hdr_worker.store.queue.requeue import requeue
from hdr_worker.store.tables import Action
from tests.site import Site
from tests.stored import claim, correct, field, finish, pipeline_file, store_pages

ADDRESSES = (
    "/api/batches/branch-0",
    "/batch?name=branch-0",
    "/batch?name=branch-0&sort=:amount&down=1",
    "/batch?name=branch-0&sort=file",
)


def measure_batch(items: int, in_review: bool) -> None:
    """A batch that is reviewed and does not balance also has its suspects looked for."""
    with fresh_home() as folder:
        fill_database(folder, items, batch_size=2 * items, reviewed=0 if in_review else 2 * items)
        subprocess.run([*HDR, "batch", "expect", "branch-0", "--total", "1000"], check=True, capture_output=True)
        label = f"{items:,} items, {'a quarter in review' if in_review else 'unbalanced'}"
        server = psutil.Popen([*HDR, "review", "--port", "0"], stderr=subprocess.PIPE, text=True)
        try:
            url = next(word for word in server.stderr.readline().split() if word.startswith("http://"))
            for address in ADDRESSES:
                print(f"{label}, GET {address}: {statistics.median(fetch(url + address) for _ in range(5)):.2f} s")
        finally:
            server.terminate()
            server.wait()
        wall = statistics.median(timed([*HDR, "batch", "show", "branch-0", "--json"])[1] for _ in range(3))
        print(f"{label}, hdr batch show, with its start: {wall:.2f} s")
        if in_review:
            print(f"{label}, hdr check: {timed([*HDR, 'check'])[1]:.1f} s", flush=True)


def fetch(url: str) -> float:
    started = time.monotonic()
    with urllib.request.urlopen(url) as answer:
        answer.read()
    return time.monotonic() - started


def measure_dropped_table(cells: int) -> None:
    with fresh_home() as folder, closing(Site(folder)) as site:
        form = pipeline_file(site, {f"cell_{n}": "integer" for n in range(cells)})
        read = [field(f"cell_{n}", str(n), kind="integer", top=50 * n) for n in range(cells)]
        store_pages(site, form, read)
        correct(site, 1, Action.NOT_A_DOCUMENT)
        with site.database.write(exclusive=True) as connection:
            requeue(connection, Filters(), only_failed=False)
        started = time.monotonic()
        finish(site, claim(site), *read, pipeline=form)
        print(f"Storing a new reading of a dropped table of {cells:,} cells: {time.monotonic() - started:.2f} s")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--items", type=int, default=100_000)
    count = parser.parse_args().items
    measure_batch(count, in_review=True)
    measure_batch(count, in_review=False)
    for size in (1300, 5000):
        measure_dropped_table(size)
