"""Print the table of speed goals with what this machine reaches. Leave the machine idle meanwhile.

    python benchmarks/speed.py --cheques FOLDER --photos FOLDER [--postgres URL] [--only NAME ...]

The folders hold labels.csv; the cheques are JPEG files. URL names an empty PostgreSQL database.
"""

import argparse
import io
import statistics
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

import peers  # first, as it limits the numerical libraries to one thread

# isort: split
import numpy as np
import psutil
from commands import seconds, start, write_copies
from PIL import Image

from hdr_worker.choices import Policy
from hdr_worker.recognition.classifying.neighbours import Neighbours
from hdr_worker.recognition.classifying.references import References
from hdr_worker.recognition.model_folder import find_model
from hdr_worker.training.labels import load_labels
from hdr_worker.training.synth.documents import Document

Row = tuple[str, str, str, bool]
"""What is measured, the goal, the figure, and whether it meets the goal."""


def small_pages(folder: Path, count: int) -> Path:
    jpegs = []
    for seed in range(50):
        sheet, data = Document(70 + seed, 26, seed), io.BytesIO()
        sheet.write(str(1000 + 173 * seed), 4, 13, 15)
        Image.fromarray(sheet.image((250, 250, 250))).convert("L").save(data, "JPEG")
        jpegs.append(data.getvalue())
    return write_copies(jpegs, folder, count)


def reading(args: argparse.Namespace, _: Path) -> Iterator[Row]:
    ours = {"balanced": peers.hdr(Policy.BALANCED), "fast": peers.hdr(Policy.FAST), "decoding": peers.decoding}
    for folder, what, goal in ((args.cheques, "A whole cheque", 40), (args.photos, "`page` on the photos", 8)):
        results = peers.measure({**ours, "peer": peers.rapidocr()}, load_labels(folder / "labels.csv")[:: args.every])
        balanced, fast, floor, peer = (result.milliseconds for result in results.values())
        figure = f"{peer / balanced:.0f} times: {balanced:.0f} ms against {peer:.0f} ms"
        yield f"{what} on one core, `balanced`", f"{goal} times RapidOCR's rate", figure, peer >= goal * balanced
        if folder == args.cheques:
            figure = f"{fast / floor:.1f} times: {fast:.1f} ms against {floor:.1f} ms"
            yield "The same, `fast`", "twice the time of decoding alone", figure, fast <= 2 * floor


def queue(args: argparse.Namespace, scratch: Path) -> Iterator[Row]:
    scans, count = load_labels(args.cheques / "labels.csv"), 2000
    batch = write_copies([scan.path.read_bytes() for scan in scans], scratch / "batch", count)
    pipeline = "--pipeline", scans[0].pipeline

    def run(name: str, url: str | None) -> float:
        if url:
            seconds(start(scratch / name, "db", "upgrade", database=url))
        return seconds(start(scratch / name, "run", "--concurrency", 2, *pipeline, batch, database=url))

    # The bare reading comes between the two, so that each is compared with a run just beside it.
    times = {"SQLite": run("SQLite", None)}
    bare = seconds(*(start(scratch / "bare", "read", "--json", *pipeline, half) for half in batch.iterdir()))
    if args.postgres:
        times["PostgreSQL"] = run("PostgreSQL", args.postgres)
    for name, queued in times.items():
        figure = f"{bare / queued:.0%}: {count / queued:.0f} pages a second against {count / bare:.0f}"
        yield (
            f"2,000 cheques through `hdr run`, {name}",
            "75% of two `hdr read` processes",
            figure,
            bare >= 0.75 * queued,
        )


def ingest(_: argparse.Namespace, scratch: Path) -> Iterator[Row]:
    pages = small_pages(scratch / "pages", 10_000)
    rate = 10_000 / seconds(start(scratch / "home", "ingest", "--pipeline", "field", pages))
    yield "`ingest` of 10,000 small files, no worker", "1,000 pages a second", f"{rate:,.0f}", rate >= 1000


def neighbours(_: argparse.Namespace, __: Path) -> Iterator[Row]:
    import faiss
    from sklearn.neighbors import NearestNeighbors

    references = References.load(find_model())
    vectors = references.vectors.astype(np.float32)
    flat = faiss.IndexFlatL2(vectors.shape[1])
    flat.add(vectors)
    searches = (
        Neighbours(vectors, references.labels).search,
        flat.search,
        NearestNeighbors(algorithm="brute").fit(vectors).kneighbors,
    )
    for count in (5, 5000):
        queries = vectors[:count] + np.random.default_rng(0).normal(0, 0.03, vectors[:count].shape).astype(np.float32)
        times = median_times(searches, queries, 15, rounds=300 if count == 5 else 9)
        ours, *theirs = (count / taken for taken in times)
        figure = "{:,.0f} a second; FAISS {:,.0f}, scikit-learn {:,.0f}".format(ours, *theirs)
        yield (
            f"The shipped kNN search, {count:,} at once",
            "the rate of FAISS flat and scikit-learn",
            figure,
            ours >= max(theirs),
        )


def median_times(functions: Sequence[Callable[..., object]], *arguments: object, rounds: int) -> list[float]:
    times: list[list[float]] = [[] for _ in functions]
    for _ in range(rounds):
        for function, own in zip(functions, times, strict=True):
            began = time.perf_counter()
            function(*arguments)
            own.append(time.perf_counter() - began)
    return [statistics.median(own) for own in times]


def memory(_: argparse.Namespace, scratch: Path) -> Iterator[Row]:
    pages = small_pages(scratch / "pages", 20_000)
    run = start(scratch / "home", "run", "--concurrency", 1, "--pipeline", "field", pages)
    sizes: dict[int, list[float]] = {}
    busy: dict[int, float] = {}
    while run.poll() is None:
        with suppress(psutil.Error):
            for child in psutil.Process(run.pid).children(recursive=True):
                busy[child.pid] = child.cpu_times().user
                sizes.setdefault(child.pid, []).append(child.memory_info().rss / 2**20)
        time.sleep(0.5)
    seconds(run)
    reader = sizes[max(busy, key=busy.__getitem__)]
    early, peak = max(reader[: len(reader) // 10 + 1]), max(reader)
    figure = f"{early:.0f} MB after the first tenth, {peak:.0f} MB at most"
    yield "A worker child's memory over 20,000 small pages", "under 250 MB, flat", figure, peak < min(250, 1.1 * early)


def starting(args: argparse.Namespace, scratch: Path) -> Iterator[Row]:
    scan = load_labels(args.cheques / "labels.csv")[0]
    commands = [
        ("`hdr --help`", 0.3, ["--help"]),
        ("`hdr read` of one cheque, cold", 1, ["read", "--pipeline", scan.pipeline, scan.path]),
    ]
    for what, goal, words in commands:
        taken = statistics.median(seconds(start(scratch, *words)) for _ in range(7))
        yield what, f"{goal} s", f"{taken:.2f} s", taken <= goal


def main() -> int:
    parts = {part.__name__: part for part in (reading, queue, ingest, neighbours, memory, starting)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--cheques", type=Path, required=True)
    parser.add_argument("--photos", type=Path, required=True)
    parser.add_argument("--postgres", metavar="URL")
    parser.add_argument("--every", type=int, default=1, metavar="N", help="compare with RapidOCR on every Nth scan")
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    args = parser.parse_args()
    print("| Measure | Goal | Measured | Met |\n|---|---|---|---|")
    missed = 0
    for name in args.only:
        with tempfile.TemporaryDirectory() as scratch:
            for what, goal, figure, met in parts[name](args, Path(scratch)):
                print(f"| {what} | {goal} | {figure} | {'yes' if met else 'no'} |", flush=True)
                missed += not met
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
