"""What it costs to find documents and to read tables, in CPU time on one core.

    python benchmarks/layout.py FOLDER

FOLDER holds labels.csv and cheques that are cut to the paper. The hard pages are made from them, and the tables are
generated.
"""

import argparse
import os
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")  # idle threads would count as CPU time

import cv2
import numpy as np
from PIL import Image

from hdr_worker.choices import Policy
from hdr_worker.model_folder import find_model
from hdr_worker.pipeline_files.loading import load_pipeline
from hdr_worker.recognition.model import load_model
from hdr_worker.recognition.predictor import read_page
from hdr_worker.scans import Page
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
    return partial(read_page, page, load_pipeline(pipeline), load_model(find_model("default")), policy)


def as_page(image: Image.Image) -> Page:
    return Page(np.asarray(image.convert("L")), *image.size)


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
    args = parser.parse_args()
    scans = load_labels(args.folder / "labels.csv")
    print("| Page | CPU time | Goal |\n|---|--:|---|")
    for name, image in hard_pages(scans).items():
        print(
            f"| Cheques {name} | {seconds(reading(as_page(image), scans[0].pipeline)):.2f} s | {HARD_PAGE_SECONDS} s |"
        )
    tables()


if __name__ == "__main__":
    main()
