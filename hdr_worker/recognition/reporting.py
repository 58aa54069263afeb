"""From a decoded field to what users see: its confidence, its status, and the reason for any doubt."""

from dataclasses import dataclass

import numpy as np

from hdr_worker.choices import Policy, Status
from hdr_worker.recognition.decoding.decoder import Decoding
from hdr_worker.recognition.model import Model
from hdr_worker.recognition.pipelines.schema import FieldSpec, Pipeline
from hdr_worker.recognition.placing.frame import Frame, Region
from hdr_worker.recognition.results import DigitReading, FieldReading
from hdr_worker.recognition.symbols import DIGITS

_SUREST = 0.9999


@dataclass(frozen=True)
class Found:
    """One field as decoded, with the frame in which its boxes lie."""

    name: str
    spec: FieldSpec
    frame: Frame
    region: Region
    decoding: Decoding
    objection: str | None = None
    """A reason for review, however sure the digits are."""
    item: int = 1
    absent: str | None = None
    """Why the page holds no document at all: it is surely blank, or a back. Then nobody need look at it."""


def to_reading(found: Found, pipeline: Pipeline, model: Model, policy: Policy) -> FieldReading:
    if found.absent:
        page = found.frame.box(found.region)
        return FieldReading(found.name, "", None, _SUREST, Status.BLANK, found.absent, page, (), found.spec.format)
    # Rounded first, so that the threshold is held against the very figure that users see. No reading is certain.
    confidence = min(round(model.calibration.confidence(found.decoding.best.share, policy), 4), _SUREST)
    spec, best, verdict = found.spec, found.decoding.best, found.decoding.verdict
    digits = []
    for index, digit in best.digits:
        chances = verdict.chances[index, :DIGITS].tolist()
        second = max((other for other in range(DIGITS) if other != digit), key=chances.__getitem__)
        box = found.frame.box(verdict.row.boxes[index])
        digits.append(
            DigitReading(
                digit, round(chances[digit], 4), verdict.deciders[index], box, second, round(chances[second], 4)
            )
        )
    boxes = np.array([digit.box for digit in digits] or [found.frame.box(found.region)])
    (left, top), (right, bottom) = boxes[:, :2].min(axis=0).tolist(), boxes[:, 2:].max(axis=0).tolist()

    reason = found.objection
    if best.value == "" and not spec.optional:
        reason, confidence = (
            reason or ("No number that fits was found." if spec.find == "search" else "No number was found."),
            0.0,
        )
    elif best.value is None or confidence < (pipeline.threshold if spec.threshold is None else spec.threshold):
        reason = reason or best.doubt or _doubt(digits)
    status = Status.REVIEW if reason else Status.ACCEPTED if best.value else Status.BLANK
    text = "".join(str(digit.digit) for digit in digits)
    return FieldReading(
        found.name,
        text,
        best.value or None,
        confidence,
        status,
        reason,
        (left, top, right, bottom),
        tuple(digits),
        spec.format,
        found.item,
    )


def _doubt(digits: list[DigitReading]) -> str:
    place, weakest = min(enumerate(digits, start=1), key=lambda pair: pair[1].confidence, default=(0, None))
    if weakest is None or weakest.confidence > 0.98:
        return "A digit or a mark may have been missed."
    if weakest.runner_up_confidence > (1 - weakest.confidence) / 3:
        return f"Digit {place} may be {weakest.runner_up} instead of {weakest.digit}."
    return f"The {weakest.digit} in place {place} may not be a digit."
