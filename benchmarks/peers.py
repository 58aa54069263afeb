"""Accuracy and time on a labelled folder, side by side with RapidOCR, Tesseract and decoding alone, on one core.

    python benchmarks/peers.py FOLDER [--every N]

FOLDER holds labels.csv. A peer is counted right if the digits of any line that it finds, or of all its lines
together, are those of the label: it is spared finding the field and the decimal mark.
"""

import argparse
import os
import re
import shutil
import subprocess
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", OMP_THREAD_LIMIT="1")

import cv2
import numpy as np

from hdr_worker.choices import Classifier, Policy
from hdr_worker.model_folder import find_model
from hdr_worker.pipeline_files.loading import load_pipeline
from hdr_worker.recognition.layout.pages import page_for
from hdr_worker.recognition.model import load_model
from hdr_worker.recognition.predictor import read_page
from hdr_worker.scans import open_scan
from hdr_worker.training.evaluation.marking import is_right, read_as
from hdr_worker.training.labels import MUST_REVIEW, NOTHING, TEXT, LabelledScan, load_labels
from hdr_worker.training.learning.matching import spellings

Marks = dict[str, bool]
"""Whether each labelled column of a scan was read right."""
Method = Callable[[LabelledScan], Marks]
TURN = 8
PATIENCE = 15  # seconds; Tesseract can take many minutes over one photographed page
pipeline_of = cache(load_pipeline)


@dataclass(frozen=True)
class Result:
    marks: list[Marks]
    milliseconds: float

    def right(self, column: str) -> str:
        marks = [marks[column] for marks in self.marks if column in marks]
        return f"{sum(marks)}/{len(marks)} ({sum(marks) / len(marks):.1%})" if marks else ""


def decoding(scan: LabelledScan) -> Marks:
    with open_scan(scan.path, scan.path.name) as opened:
        opened.page(scan.page)
    return {}


def hdr(policy: Policy, classifier: Classifier | None = None) -> Method:
    model = load_model(find_model())

    def method(scan: LabelledScan) -> Marks:
        pipeline = pipeline_of(scan.pipeline)
        with open_scan(scan.path, scan.path.name) as opened:
            fields = read_page(page_for(opened, scan.page, pipeline), pipeline, model, policy, classifier)
        return {
            column: is_right(label, *read_as(column, [field for field in fields if column in (TEXT, field.name)]))
            for column, label in scan.values.items()
        }

    return method


def lenient(scan: LabelledScan, lines: list[str]) -> Marks:
    digits = [re.sub(r"\D", "", line) for line in lines]
    found = {*digits, "".join(digits)}
    specs = {spec.name: spec for spec in pipeline_of(scan.pipeline).fields}
    return {
        column: not any(digits)
        if label == NOTHING
        else bool(found & (spellings(specs[column], label) if column in specs else {label}))
        for column, label in scan.values.items()
        if label != MUST_REVIEW  # a peer has no review
    }


def is_cut_out(scan: LabelledScan) -> bool:
    return pipeline_of(scan.pipeline).fields[0].find == "whole"


def rapidocr() -> Method:
    from rapidocr import RapidOCR

    threads = {f"EngineConfig.onnxruntime.{kind}_op_num_threads": 1 for kind in ("intra", "inter")}
    engine = RapidOCR(params={"Global.log_level": "error", **threads})

    def method(scan: LabelledScan) -> Marks:
        image = cv2.imdecode(np.fromfile(scan.path, np.uint8), cv2.IMREAD_COLOR)
        whole_page = not is_cut_out(scan)
        return lenient(scan, list(engine(image, use_det=whole_page, use_cls=whole_page, use_rec=True).txts or ()))

    return method


def tesseract(scan: LabelledScan) -> Marks:
    mode = ["--psm", "7", "-c", "tessedit_char_whitelist=0123456789"] if is_cut_out(scan) else ["--psm", "11"]
    try:
        command = ["tesseract", scan.path, "-", *mode]
        done = subprocess.run(command, capture_output=True, text=True, check=False, timeout=PATIENCE)
    except subprocess.TimeoutExpired:
        return lenient(scan, [])
    return lenient(scan, done.stdout.splitlines())


def measure(methods: dict[str, Method], scans: list[LabelledScan]) -> dict[str, Result]:
    """The methods take turns, a few scans at a time, so that a slow spell of the machine falls on all alike."""
    marks: dict[str, list[Marks]] = {name: [] for name in methods}
    seconds = dict.fromkeys(methods, 0.0)
    for method in methods.values():
        method(scans[0])  # to warm it
    for start in range(0, len(scans), TURN):
        for name, method in methods.items():
            began = time.perf_counter()
            marks[name] += map(method, scans[start : start + TURN])
            seconds[name] += time.perf_counter() - began
    return {name: Result(marks[name], 1000 * seconds[name] / len(scans)) for name in methods}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--every", type=int, default=1, metavar="N", help="take every Nth scan")
    parser.add_argument("--classifiers", action="store_true", help="also measure each classifier alone")
    parser.add_argument("--no-peers", action="store_true")
    parser.add_argument("--no-tesseract", action="store_true")
    args = parser.parse_args()
    methods = {"decoding alone": decoding, **{f"hdr {policy}": hdr(policy) for policy in Policy}}
    if args.classifiers:
        methods |= {f"hdr {name} alone": hdr(Policy.BALANCED, name) for name in Classifier}
    if not args.no_peers:
        methods["RapidOCR"] = rapidocr()
    if not args.no_peers and not args.no_tesseract:
        if not shutil.which("tesseract"):
            parser.error("install Tesseract (Debian: tesseract-ocr), or add --no-tesseract")
        methods["Tesseract"] = tesseract
    scans = load_labels(args.folder / "labels.csv")[:: args.every]
    columns = list(dict.fromkeys(column for scan in scans for column in scan.values))
    print(f"| Method | {' | '.join(columns)} | ms a page |\n|---|{'--:|' * (len(columns) + 1)}")
    for name, result in measure(methods, scans).items():
        print(f"| {name} | {' | '.join(map(result.right, columns))} | {result.milliseconds:.1f} |")


if __name__ == "__main__":
    main()
