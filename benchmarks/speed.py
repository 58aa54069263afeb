"""Print the table of speed goals with what this machine reaches. Leave the machine idle meanwhile.

    python benchmarks/speed.py --cheques FOLDER --mixed FOLDER --photos FOLDER [--postgres URL] [--only NAME ...]

The folders hold labels.csv; the cheques are JPEG files. URL names an empty PostgreSQL database.
"""

import argparse
import io
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

import peers  # first, as it limits the numerical libraries to one thread

# isort: split
import numpy as np
import psutil
from commands import seconds, start, write_copies
from PIL import Image

import hdr_worker
from hdr_worker.choices import Policy
from hdr_worker.model_folder import find_model
from hdr_worker.neighbours import Neighbours
from hdr_worker.recognition.networks.references import References
from hdr_worker.scans.formats import Format, sniff
from hdr_worker.training.labels import load_labels
from hdr_worker.training.synth.documents import Document

_PASSES = 3  # over the scans, so that growth would show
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
    for folder, what, goals in (
        (args.cheques, "A cut cheque", {Policy.FAST: 100, Policy.BALANCED: 25}),
        (args.mixed, "Mixed cheques, hard pages included", {Policy.BALANCED: 4}),
        (args.photos, "`page` on the photos", {Policy.BALANCED: 5}),
    ):
        methods = {"peer": peers.rapidocr(), **{policy: peers.hdr(policy) for policy in goals}}
        results = peers.measure(methods, load_labels(folder / "labels.csv")[:: args.every])
        for policy, goal in goals.items():
            ours, peer = results[policy].milliseconds, results["peer"].milliseconds
            figure = f"{peer / ours:.1f} times: {ours:.0f} ms against {peer:.0f} ms"
            yield f"{what}, on one core, `{policy}`", f"{goal} times RapidOCR's rate", figure, peer >= goal * ours


def calls(args: argparse.Namespace, scratch: Path) -> Iterator[Row]:
    scans = load_labels(args.cheques / "labels.csv")[:: args.every]
    folder = write_copies([scan.path.read_bytes() for scan in scans], scratch / "scans", len(scans))
    read, files = partial(hdr_worker.read, pipeline=scans[0].pipeline), sorted(folder.glob("*/*"))
    read(folder)  # loads the networks
    each, once = median_times([lambda: [read(file) for file in files], lambda: read(folder)], rounds=3)
    what, figure = "A call of `read` for each file", f"{each / once:.2f} times"
    yield what, "1.15 times one call for all", figure, each <= 1.15 * once


def queue(args: argparse.Namespace, scratch: Path) -> Iterator[Row]:
    scans, count = load_labels(args.cheques / "labels.csv"), args.pages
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
            f"{count:,} cheques through `hdr run`, {name}",
            "80% of two `hdr read` processes",
            figure,
            bare >= 0.8 * queued,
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


def memory(args: argparse.Namespace, scratch: Path) -> Iterator[Row]:
    scans = [scan for folder in (args.cheques, args.mixed, args.photos) for scan in load_labels(folder / "labels.csv")]
    jpegs = [data for scan in scans[:: args.every] if sniff(data := scan.path.read_bytes()) is Format.JPEG]
    pages = write_copies(jpegs, scratch / "pages", _PASSES * len(jpegs))
    for policy, goal in ((Policy.FAST, 200), (Policy.BALANCED, 450)):
        run = start(scratch / policy, "run", "--concurrency", 1, "--policy", policy, "--pipeline", "cheque", pages)
        sizes = _readers_sizes(run)
        early, peak = max(sizes[: len(sizes) // 2 + 1]), max(sizes)
        figure = f"{early:.0f} MB at most in the first half, {peak:.0f} MB in all"
        what = f"A worker child's memory on cheques and photos, `{policy}`"
        yield what, f"under {goal} MB, flat", figure, peak < min(goal, 1.1 * early)


def _readers_sizes(run: subprocess.Popen[bytes]) -> list[float]:
    """Return the megabytes of the run's busiest child, as time goes."""
    sizes: dict[int, list[float]] = {}
    busy: dict[int, float] = {}
    while run.poll() is None:
        with suppress(psutil.Error):
            for child in psutil.Process(run.pid).children(recursive=True):
                busy[child.pid] = child.cpu_times().user
                sizes.setdefault(child.pid, []).append(child.memory_info().rss / 2**20)
        time.sleep(0.1)
    seconds(run)
    return sizes[max(busy, key=busy.__getitem__)]


def starting(args: argparse.Namespace, scratch: Path) -> Iterator[Row]:
    scan = load_labels(args.cheques / "labels.csv")[0]
    read = ["read", "--pipeline", scan.pipeline, scan.path, "--policy"]
    commands = [
        ("`hdr --help`", 0.3, ["--help"]),
        ("`hdr read` of one cheque, cold, `fast`", 0.8, [*read, "fast"]),
        ("The same, `balanced`", 1.5, [*read, "balanced"]),
    ]
    for what, goal, words in commands:
        taken = statistics.median(seconds(start(scratch, *words)) for _ in range(7))
        yield what, f"{goal} s", f"{taken:.2f} s", taken <= goal


def main() -> int:
    parts = {part.__name__: part for part in (reading, calls, queue, ingest, neighbours, memory, starting)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--cheques", type=Path, required=True)
    parser.add_argument("--mixed", type=Path, required=True)
    parser.add_argument("--pages", type=int, default=2000, help="how many go through the queue")
    parser.add_argument("--photos", type=Path, required=True)
    parser.add_argument("--postgres", metavar="URL")
    parser.add_argument(
        "--every", type=int, default=1, metavar="N", help="use every Nth scan beside RapidOCR, and for memory"
    )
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
