"""Give boxes to the digits of real numbers whose text is known, by what an earlier detector sees in them."""

import re
from pathlib import Path

import numpy as np

from hdr_worker.choices import Policy
from hdr_worker.recognition.digits.classification import DigitClassifier
from hdr_worker.recognition.digits.segmenter import LearnedSegmenter
from hdr_worker.recognition.imaging.frame import Frame
from hdr_worker.recognition.imaging.ink import Grey
from hdr_worker.recognition.model import Model
from hdr_worker.recognition.networks.bundle import Networks
from hdr_worker.recognition.networks.symbols import Symbol
from hdr_worker.scans.page import Page
from hdr_worker.training.learning.matching import match
from hdr_worker.training.synth.real_lines import RealNumber, bright_ink, read_lines

_USUAL_FILL = 0.55  # of a crop's height, by its digits
_MARKS = {".": Symbol.POINT, ",": Symbol.COMMA}


def boxed_numbers(data: Path, model: Model) -> list[RealNumber]:
    lines = read_lines(data, "lectaurep_numbers")
    boxed = (_boxed(grey, text, model.networks) for grey, text in lines if re.fullmatch(r"\d+([.,]\d+)?[.,]?", text))
    return [number for number in boxed if number]


def _boxed(grey: Grey, text: str, networks: Networks) -> RealNumber | None:
    frame = Frame.whole(Page(grey, grey.shape[1], len(grey)))
    rows = LearnedSegmenter(networks.digit_detector, Policy.BALANCED).rows(frame, frame.region, _USUAL_FILL * len(grey))
    if not rows:
        return None
    row = max(rows, key=lambda row: row.evidence)
    digits = match(
        DigitClassifier(networks.classifiers, Policy.BALANCED, None).classify(row).chances, {re.sub(r"\D", "", text)}
    )
    if digits is None:
        return None
    after = max(digits) + 1 + (text[-1] in _MARKS)
    marks = [i for i in range(min(digits), min(after, len(row))) if not row.tall[i] and row.presence[i] > 0.3]
    kinds = [_MARKS[char] for char in text if char in _MARKS]
    if len(marks) != len(kinds):
        return None
    labels = np.column_stack([[*digits.values(), *kinds], row.boxes[[*digits, *marks]]]).astype(np.float32)
    left, top = (labels[:, 1:3].min(axis=0) - 2).clip(0).astype(int).tolist()
    right, bottom = (labels[:, 3:].max(axis=0) + 3).astype(int).tolist()
    return RealNumber(
        bright_ink(grey)[top:bottom, left:right], labels - np.array([0, left, top, left, top], np.float32)
    )
