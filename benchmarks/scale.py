"""Does the platform stay flat as the work grows? Measures large archives, long PDFs and a large database.

    python benchmarks/scale.py [archive] [pdf] [database]

The pages are tiny and nearly blank, so that the figures are the queue's and the store's, not the reader's.
Needs the extra `test`. Works in a temporary folder, on SQLite and the embedded broker.
"""

import argparse
import io
import os
import resource
import sqlite3
import statistics
import subprocess
import sys
import tempfile
import time
import urllib.request
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np
import psutil
import pypdfium2
from PIL import Image

HDR = [sys.executable, "-m", "hdr_worker"]
PIPELINE = Path(__file__).parents[1] / "tests" / "fixtures" / "field.toml"
CHEAP = ["--pipeline", str(PIPELINE), "--model", "classic", "--policy", "fast"]
FILL = """
CREATE TEMP TABLE n AS
    WITH RECURSIVE up(i) AS (SELECT 2 UNION ALL SELECT i + 1 FROM up WHERE i < {last}) SELECT i FROM up;
INSERT INTO documents (id, source, batch, pipeline, sha256, size, page_count, has_scan, received_at)
    SELECT i, printf('/scans/2026/branch-%03d.zip/cheque-%07d.jpg', i / 1000, i), 'branch-' || (i / {batch_size}),
        pipeline, hex(randomblob(32)), size, 1, 1, received_at FROM n, (SELECT * FROM documents WHERE id = 1);
INSERT INTO sources (id, document_id, source, batch, received_at, first_page, last_page, is_repeat)
    SELECT id, id, source, batch, received_at, 1, 1, 0 FROM documents WHERE id > 1;
INSERT INTO pages (id, document_id, number, state, attempts, priority, pipeline_version, model_version, policy,
        queued_at, started_at, finished_at, batch, received_at, batch_order, paper_id, pixel_hash)
    SELECT i, i, 1, 'done', 1, 9, pipeline_version, model_version, policy, queued_at, datetime('now', '-1 day'),
        datetime('now', '-1 day'), 'branch-' || (i / {batch_size}), received_at, i, i, hex(randomblob(16))
    FROM n, (SELECT * FROM pages WHERE id = 1);
INSERT INTO readings (id, page_id, is_current, pipeline, pipeline_version, model_version, policy, width, height,
        worker, seconds, read_at)
    SELECT id, id, 1, 'cheque-in', pipeline_version, model_version, policy, 2365, 1079, 'worker', 0.02, finished_at
    FROM pages WHERE id > 1;
INSERT INTO items (id, paper_id, page_id, reading_id, number, kind, batch, state)
    SELECT id, id, id, id, 1, 'cheque-in', batch, iif(id % 4 OR id < {reviewed}, 'final', 'review')
    FROM pages WHERE id > 1;
INSERT INTO fields (item_id, reading_id, position, name, format, text, value, confidence, status, audit,
        box_left, box_top, box_right, box_bottom, alternatives)
    SELECT i, i, place, name, name, i, iif(place = 1, i || '.00', date('2026-01-01', (i % 365) || ' days')), 0.99,
        iif(i % 4 OR i < {reviewed}, 'accepted', 'review'), 0, 1, 1, 9, 9,
        iif(place = 1, json_array(json_object('value', (i + i % 97) || '.00', 'confidence', 0.005)), '[]')
    FROM n CROSS JOIN (SELECT 1 AS place, 'amount' AS name UNION ALL SELECT 2, 'date');
INSERT INTO changes (place, kind, document_id, page, at, token)
    SELECT iif(id < {last} / 2, id - 1, NULL), 'read', id, 1, read_at, 'f' FROM readings;
INSERT INTO control_figures (batch, total) VALUES ('branch-4', '4499650.00');
"""
COMMANDS = (
    "status",
    "query --value 4512.00",
    "query --source cheque-0004512.jpg",
    "query --batch branch-4",
    "batch show branch-4",
    "export --batch branch-4",
)
ADDRESSES = (
    "/api/batches/branch-4",
    "/api/batches",
    "/api/changes?after=1000-f",
    "/api/changes?after={newest}-f",  # those that no reader has seen yet
    "/metrics",
    "/",
    "/batch?name=branch-4&sort=:amount",
    "/queue",
    "/queue?batch=branch-40",
    "/search",
    "/search?value=4512",
    "/search?status=confirmed",
    "/search?status=review",
    "/search?source=cheque",
    "/search?source=0004512",
)


def tiny_page(mark: str) -> bytes:
    """The mark faintly shades its top row, since pages with the same pixels would be copies of one paper."""
    data, page = io.BytesIO(), Image.new("L", (48, 24), 255)
    for place, bit in enumerate(f"{zlib.crc32(mark.encode()):032b}"):
        page.putpixel((place, 0), 255 - int(bit))
    page.save(data, "PNG")
    return data.getvalue()


def write_archive(path: Path, pages: int) -> None:
    with zipfile.ZipFile(path, "w") as archive:
        for number in range(pages):
            archive.writestr(f"branch/{number:07}.png", tiny_page(str(number)))


def write_pdf(path: Path, pages: int) -> None:
    """Each page has a faint, noisy picture of its own, about 40 kB, so that memory held for a page shows."""
    random = np.random.default_rng(0)
    with closing(pypdfium2.PdfDocument.new()) as document:
        for _ in range(pages):
            one = io.BytesIO()
            Image.fromarray(random.integers(250, 256, (200, 400), np.uint8)).save(one, "PDF", quality=100)
            with closing(pypdfium2.PdfDocument(one.getvalue())) as page:
                document.import_pages(page)
        document.save(path)


@contextmanager
def fresh_home() -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        for name in [name for name in os.environ if name.startswith("HDR_")]:
            del os.environ[name]
        os.environ["HDR_HOME"] = f"{folder}/home"
        subprocess.run([*HDR, "status"], check=True, capture_output=True)
        yield Path(folder)


class Watched:
    """`hdr run --watch`, with the CPU time and the peak memory of all its processes."""

    def __init__(self, folder: Path) -> None:
        self.inbox, self.peak_bytes = folder / "inbox", 0
        self.inbox.mkdir()
        self._database = sqlite3.connect(folder / "home" / "hdr.sqlite3")
        command = [*HDR, "run", "--watch", str(self.inbox), "--concurrency", "1", *CHEAP]
        self._process = psutil.Popen(command, stderr=subprocess.DEVNULL)
        self._family: list[psutil.Process] = []

    def close(self) -> None:
        self._process.terminate()
        self._process.wait()
        self._database.close()

    def cpu_seconds(self) -> float:
        self._family = [self._process, *self._process.children(recursive=True)]
        return sum(sum(process.cpu_times()[:2]) for process in self._family)

    def wait_for(self, query: str, *parameters: object, pause: float = 0.1) -> None:
        while not self._database.execute(query, parameters).fetchall():
            if self._process.poll() is not None:
                sys.exit("hdr ended before the work was done")
            self.peak_bytes = max(self.peak_bytes, sum(process.memory_info().rss for process in self._family))
            time.sleep(pause)

    def drop(self, name: str) -> float:
        """Return the seconds from putting a scan in the folder to its reading in the database."""
        started = time.monotonic()
        (self.inbox / name).write_bytes(tiny_page(name))
        read = "SELECT 1 FROM sources JOIN pages USING (document_id) WHERE source = ? AND +state = 'done'"
        self.wait_for(read, str(self.inbox / name))
        return time.monotonic() - started


def measure_growth(kind: str, write: Callable[[Path, int], None], sizes: list[int]) -> None:
    for pages in sizes:
        with fresh_home() as folder, closing(Watched(folder)) as watched:
            write(folder / kind, pages)
            watched.drop("warm-up.png")
            cpu_before, started = watched.cpu_seconds(), time.monotonic()
            (folder / kind).rename(watched.inbox / kind)
            waits = []
            for share in (0.01, 0.3):  # the first comes while a large archive is still being stored
                watched.wait_for("SELECT 1 FROM readings WHERE id > ?", 1 + share * pages)
                waits.append(watched.drop(f"dropped-{share}.png"))
            watched.wait_for("SELECT 1 FROM readings WHERE id = ?", pages + 3)
            wall, cpu = time.monotonic() - started, watched.cpu_seconds() - cpu_before
            print(
                f"{kind}, {pages:,} pages: {1000 * cpu / pages:.1f} ms CPU, {1000 * wall / pages:.1f} ms wall a page, "
                f"peak {watched.peak_bytes / 1e6:.0f} MB, a dropped scan read in {max(waits):.1f} s",
                flush=True,
            )


def fill_database(folder: Path, cheques: int, batch_size: int = 1000, reviewed: int = 10_000) -> None:
    """Beyond the first `reviewed`, every fourth cheque awaits review."""
    (folder / "seed.png").write_bytes(tiny_page("seed"))
    subprocess.run([*HDR, "ingest", *CHEAP, str(folder / "seed.png")], check=True, capture_output=True)
    with closing(sqlite3.connect(folder / "home" / "hdr.sqlite3")) as database:
        database.executescript(FILL.format(last=cheques + 1, batch_size=batch_size, reviewed=reviewed))


def measure_database(fields: int) -> None:
    with fresh_home() as folder:
        fill_database(folder, fields // 2)
        with closing(sqlite3.connect(folder / "home" / "hdr.sqlite3")) as database:
            (stored,) = database.execute("SELECT count(*) FROM current_fields").fetchone()
        for words in COMMANDS:
            runs = [timed([*HDR, *words.split()]) for _ in range(5)]
            cpu, wall, lines = map(statistics.median, zip(*runs, strict=True))
            print(f"{stored:,} fields, hdr {words}: {cpu:.2f} s CPU, {wall:.2f} s wall, {lines} lines", flush=True)
        measure_server(stored, folder)


def measure_server(stored: int, folder: Path) -> None:
    server = psutil.Popen([*HDR, "review", "--port", "0"], stderr=subprocess.PIPE, text=True)
    try:
        url = next(word for word in server.stderr.readline().split() if word.startswith("http://"))
        for address in ADDRESSES:
            runs = []
            for _ in range(3):
                with closing(sqlite3.connect(folder / "home" / "hdr.sqlite3")) as database:
                    (newest,) = database.execute("SELECT max(place) FROM changes").fetchone()
                cpu_before, started = sum(server.cpu_times()[:2]), time.monotonic()
                with urllib.request.urlopen(url + address.format(newest=newest)) as answer:
                    answer.read()
                runs.append((sum(server.cpu_times()[:2]) - cpu_before, time.monotonic() - started))
            cpu, wall = map(statistics.median, zip(*runs, strict=True))
            print(f"{stored:,} fields, GET {address}: {cpu:.2f} s CPU, {wall:.2f} s wall", flush=True)
    finally:
        server.terminate()
        server.wait()


def timed(command: list[str]) -> tuple[float, float, int]:
    cpu_before, started = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]), time.monotonic()
    output = subprocess.run(command, check=True, capture_output=True).stdout
    wall = time.monotonic() - started
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - cpu_before, wall, output.count(b"\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", help="archive, pdf, database; all by default")
    parser.add_argument("--share", type=float, default=1, help="shrink every size by this factor, for a quick look")
    options = parser.parse_args()

    def sized(*sizes: int) -> list[int]:
        return [round(size * options.share) for size in sizes]

    measures = {
        "archive": lambda: measure_growth("archive", write_archive, sized(5_000, 50_000)),
        "pdf": lambda: measure_growth("pdf", write_pdf, sized(100, 1_000)),
        "database": lambda: measure_database(*sized(1_000_000)),
    }
    if unknown := set(options.parts) - set(measures):
        parser.error(f"no such part: {', '.join(unknown)}")
    for part in options.parts or measures:
        measures[part]()


if __name__ == "__main__":
    main()
