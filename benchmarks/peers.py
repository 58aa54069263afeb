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
from hdr_worker.recognition.model import load_model
from hdr_worker.recognition.model_folder import find_model
from hdr_worker.recognition.pipelines.loading import load_pipeline
from hdr_worker.recognition.reader import read_page
from hdr_worker.scans import open_scan
from hdr_worker.training.evaluation.marking import read_as
from hdr_worker.training.labels import NOTHING, TEXT, LabelledScan, load_labels
from hdr_worker.training.learning.matching import spellings

Method = Callable[[LabelledScan], list[bool]]
pipeline_of = cache(load_pipeline)


@dataclass(frozen=True)
class Result:
    right: int
    labels: int
    milliseconds: float


def decoding(scan: LabelledScan) -> list[bool]:
    with open_scan(scan.path, scan.path.name) as opened:
        opened.page(scan.page)
    return []


def hdr(policy: Policy, classifier: Classifier | None = None) -> Method:
    model = load_model(find_model())

    def method(scan: LabelledScan) -> list[bool]:
        pipeline = pipeline_of(scan.pipeline)
        with open_scan(scan.path, scan.path.name) as opened:
            fields = read_page(
                opened.page(scan.page, longest_side=pipeline.longest_side), pipeline, model, policy, classifier
            )
        return [
            read_as(column, [field for field in fields if column in (TEXT, field.name)])[0] == label
            for column, label in scan.values.items()
        ]

    return method


def lenient(scan: LabelledScan, lines: list[str]) -> list[bool]:
    digits = [re.sub(r"\D", "", line) for line in lines]
    found = {*digits, "".join(digits)}
    specs = {spec.name: spec for spec in pipeline_of(scan.pipeline).fields}
    return [
        not any(digits)
        if label == NOTHING
        else bool(found & (spellings(specs[column], label) if column in specs else {label}))
        for column, label in scan.values.items()
    ]


def is_cut_out(scan: LabelledScan) -> bool:
    return pipeline_of(scan.pipeline).fields[0].find == "whole"


def rapidocr() -> Method:
    from rapidocr import RapidOCR

    threads = {f"EngineConfig.onnxruntime.{kind}_op_num_threads": 1 for kind in ("intra", "inter")}
    engine = RapidOCR(params={"Global.log_level": "error", **threads})

    def method(scan: LabelledScan) -> list[bool]:
        image = cv2.imdecode(np.fromfile(scan.path, np.uint8), cv2.IMREAD_COLOR)
        whole_page = not is_cut_out(scan)
        return lenient(scan, list(engine(image, use_det=whole_page, use_cls=whole_page, use_rec=True).txts or ()))

    return method


def tesseract(scan: LabelledScan) -> list[bool]:
    mode = ["--psm", "7", "-c", "tessedit_char_whitelist=0123456789"] if is_cut_out(scan) else ["--psm", "11"]
    done = subprocess.run(["tesseract", scan.path, "-", *mode], capture_output=True, text=True, check=False)
    return lenient(scan, done.stdout.splitlines())


def measure(methods: dict[str, Method], scans: list[LabelledScan]) -> dict[str, Result]:
    """Run each method in turn, after one page to warm it."""
    results = {}
    for name, method in methods.items():
        method(scans[0])
        began = time.perf_counter()
        marks = [mark for scan in scans for mark in method(scan)]
        results[name] = Result(sum(marks), len(marks), 1000 * (time.perf_counter() - began) / len(scans))
    return results


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--every", type=int, default=1, metavar="N", help="take every Nth scan")
    parser.add_argument("--classifiers", action="store_true", help="also measure each classifier alone")
    parser.add_argument("--no-peers", action="store_true")
    args = parser.parse_args()
    methods = {"decoding alone": decoding, **{f"hdr {policy}": hdr(policy) for policy in Policy}}
    if args.classifiers:
        methods |= {f"hdr {name} alone": hdr(Policy.BALANCED, name) for name in Classifier}
    if not args.no_peers:
        if not shutil.which("tesseract"):
            parser.error("install Tesseract (Debian: tesseract-ocr) and benchmarks/requirements.txt, or add --no-peers")
        methods |= {"RapidOCR": rapidocr(), "Tesseract": tesseract}
    print("| Method | Right | ms a page |\n|---|--:|--:|")
    for name, result in measure(methods, load_labels(args.folder / "labels.csv")[:: args.every]).items():
        right = f"{result.right}/{result.labels} ({result.right / result.labels:.1%})" if result.labels else ""
        print(f"| {name} | {right} | {result.milliseconds:.1f} |")


if __name__ == "__main__":
    main()
