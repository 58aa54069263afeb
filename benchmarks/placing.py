"""What it costs to find documents and to read tables, in CPU time on one core.

    python benchmarks/placing.py FOLDER [--against CHECKOUT]

FOLDER holds labels.csv and cheques that are cut to the paper. The hard pages are made from them, and the tables are
generated. CHECKOUT is another version of hdr, such as a release, whose quick way is measured by turns with this one's.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import fmean

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")  # idle threads would count as CPU time

import cv2
import numpy as np
from PIL import Image

from hdr_worker.choices import Policy
from hdr_worker.pipeline_files.loading import load_pipeline
from hdr_worker.recognition import reader
from hdr_worker.recognition.judge import Judge
from hdr_worker.recognition.model import load_model
from hdr_worker.recognition.model_folder import find_model
from hdr_worker.scans import Page, open_scan
from hdr_worker.training.labels import LabelledScan, load_labels

HARD_PAGE_SECONDS, TABLE_SECONDS = 1.5, 3.0


def seconds(work: Callable[[], object]) -> float:
    """The least of two rounds, since the first loads the networks and other work only adds."""
    times = []
    for _ in range(2):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def reading(page: Page, pipeline: str | Path, policy: Policy = Policy.BALANCED) -> Callable[[], list]:
    return partial(reader.read_page, page, load_pipeline(pipeline), load_model(find_model("default")), policy)


def as_page(image: Image.Image) -> Page:
    return Page(np.asarray(image.convert("L")), *image.size)


def quick_way(name: str, *paths: str) -> float:
    """Return the seconds of a cut scan up to the digit reader's result, which is all that placing has a part in."""
    pipeline, judge = load_pipeline(name), Judge(load_model(find_model("default")), Policy.BALANCED, None)
    reader.settle = lambda *given: next(fields for fields in given if isinstance(fields, list))

    def read(path: Path) -> None:
        with open_scan(path, path.name) as scan:
            reader.find_fields(scan.page(1, longest_side=pipeline.longest_side), pipeline, judge)

    return fmean(seconds(partial(read, Path(path))) for path in paths)


def compare_quick_ways(folder: Path, scans: list[LabelledScan], other: Path | None) -> None:
    checkouts = {"this version": Path(__file__).parents[1], **({str(other): other} if other else {})}
    times: dict[str, list[float]] = {name: [] for name in checkouts}
    # The files are named, since another version may not read these labels.
    command = [sys.executable, __file__, folder, "--quick-only", scans[0].pipeline, *(scan.path for scan in scans)]
    for name, checkout in [*checkouts.items()] * 2:
        times[name].append(float(subprocess.check_output(command, env={**os.environ, "PYTHONPATH": str(checkout)})))
    for name, taken in times.items():
        print(f"| The quick way, {name} | {1000 * min(taken):.1f} ms | at most 10% more than the release |")


def hard_pages(scans: list[LabelledScan]) -> dict[str, Image.Image]:
    random = np.random.default_rng(0)
    grain = cv2.GaussianBlur(random.normal(0, 1, (1500, 2000)), (0, 0), 3)
    desk = Image.fromarray((165 + 50 * grain / grain.std()).clip(0, 255).astype(np.uint8))
    one, three = Image.new("L", (1700, 2338), 250), Image.new("L", (1700, 2338), 250)
    one.paste(90, (200, 1500, 1300, 1503))
    for place, scan in enumerate(scans[:3]):
        with Image.open(scan.path) as image:
            cheque = image.convert("L").resize((1400, 1400 * image.height // image.width))
        three.paste(cheque, (150, 80 + 760 * place))
    one.paste(cheque, (150, 200))
    turned = cheque.convert("LA").rotate(188, Image.Resampling.BICUBIC, expand=True)
    desk.paste(turned, (250, 300), turned)
    return {"on a white flatbed": one, "upside down on a speckled desk": desk, "three on a white flatbed": three}


def tables() -> None:
    from hdr_worker.training.synth.table_sheets import TableSheet

    first = None
    for columns, rows in ((10, 13), (20, 65)):
        sheet = TableSheet({f"Bay {number}": 85 for number in range(columns)}, rows)
        written = np.random.default_rng(0).integers(10, 1000, (rows, columns)).astype(str).tolist()
        with tempfile.TemporaryDirectory() as scratch:
            Image.fromarray(sheet.image()).save(Path(scratch, "blank.png"))
            text = f'reference = "blank.png"\n[[table]]\nbox = {sheet.box}\nrows = {rows}\n'
            text += "".join(f'[[table.column]]\nname = "bay{n}"\nformat = "integer"\n' for n in range(columns))
            Path(scratch, "table.toml").write_text(text)
            read = reading(as_page(Image.fromarray(sheet.image(written))), Path(scratch, "table.toml"))
        if first is None:
            read()  # loads the networks
        start, fields = time.process_time(), read()
        taken = time.process_time() - start
        right = sum(field.value == label for field, label in zip(fields, np.ravel(written), strict=True))
        goal = f"{12 * first:.1f} s" if first else f"{TABLE_SECONDS} s"
        print(f"| A table of {rows * columns:,} cells, {right:,} of them right | {taken:.2f} s | {goal} |")
        first = first or taken


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--against", type=Path, metavar="CHECKOUT")
    parser.add_argument("--quick-only", nargs="+", help=argparse.SUPPRESS)  # a pipeline and files
    args = parser.parse_args()
    if args.quick_only:
        print(quick_way(*args.quick_only))
        return
    scans = load_labels(args.folder / "labels.csv")
    print("| Page | CPU time | Goal |\n|---|--:|---|")
    compare_quick_ways(args.folder, scans, args.against)
    for name, image in hard_pages(scans).items():
        print(
            f"| Cheques {name} | {seconds(reading(as_page(image), scans[0].pipeline)):.2f} s | {HARD_PAGE_SECONDS} s |"
        )
    tables()


if __name__ == "__main__":
    main()
