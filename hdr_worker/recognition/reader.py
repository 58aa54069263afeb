"""Read one page: lay the pipeline on it, find each field, and say how sure each value is."""

from dataclasses import dataclass

import numpy as np

from hdr_worker.choices import Classifier, Policy, Status
from hdr_worker.recognition.checks import apply_checks
from hdr_worker.recognition.decoding import Decoding
from hdr_worker.recognition.frame import Frame, Region
from hdr_worker.recognition.judge import Judge
from hdr_worker.recognition.locating import Locator, evidence, signed
from hdr_worker.recognition.model import Model
from hdr_worker.recognition.pipeline_schema import FieldSpec, Pipeline
from hdr_worker.recognition.results import DigitReading, FieldReading
from hdr_worker.recognition.segmenters import ClassicSegmenter, LearnedSegmenter
from hdr_worker.recognition.sheet import field_region, frames
from hdr_worker.recognition.sighting import Segmenter
from hdr_worker.recognition.symbols import DIGITS
from hdr_worker.scans.page import Page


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


def read_page(
    page: Page, pipeline: Pipeline, model: Model, policy: Policy, classifier: Classifier | None = None
) -> list[FieldReading]:
    fields = find_fields(page, pipeline, Judge(model, policy, classifier))
    return [to_reading(found, pipeline, model, policy) for found in fields]


def find_fields(page: Page, pipeline: Pipeline, judge: Judge) -> list[Found]:
    classic = pipeline.segmenter == "classic"
    segmenter: Segmenter = (
        ClassicSegmenter(pipeline.classic) if classic else LearnedSegmenter(judge.model.finder, judge.policy)
    )
    best: list[Found] | None = None
    for frame in frames(page, pipeline)[: 1 if classic else None]:
        fields = _find_all(Locator(frame, segmenter, judge), pipeline)
        if best is None or _fits(fields, pipeline) > _fits(best, pipeline) or _clearly_better(fields, best):
            best = fields
        if _fits(best, pipeline) and _convincing(best):
            break
    if best is None:
        locator = Locator(Frame.whole(page), segmenter, judge)
        best = [Found(s.name, s, locator.frame, locator.frame.region, locator.nothing(s)) for s in pipeline.fields]
        return _misfit(
            best, pipeline, "it does not match the reference image" if pipeline.reference else "it has another shape"
        )
    if not _fits(best, pipeline):
        return _misfit(best, pipeline, "its fields were not found where they belong")
    decodings, failures = apply_checks({found.name: found.decoding for found in best}, pipeline.checks)
    return [Found(f.name, f.spec, f.frame, f.region, decodings[f.name], failures.get(f.name)) for f in best]


def _find_all(locator: Locator, pipeline: Pipeline) -> list[Found]:
    fields = []
    for spec in pipeline.fields:
        region = field_region(locator.frame, pipeline, spec)
        if spec.find == "all":
            named = {f"{spec.name}_{place}": decoding for place, decoding in enumerate(locator.every(spec), start=1)}
        elif spec.find == "search":
            named = {spec.name: locator.search(spec, region)}
        elif spec.find == "whole":
            named = {spec.name: locator.whole(spec)}
        else:
            named = {spec.name: (locator.in_cells if spec.cells else locator.in_region)(spec, region)}
        fields += [Found(name, spec, locator.frame, region, decoding) for name, decoding in named.items()]
    return fields


def _clearly_better(turned: list[Found], so_far: list[Found]) -> bool:
    """Turned over, letters and digits can look like other digits; but then only some of them, and not surely."""
    free_digits = sum(len(found.decoding.best.digits) for found in turned if found.spec.find == "all")
    return _merit(turned) > max(1.5 * _merit(so_far) + 2.5, 0.8 * free_digits)


def _merit(fields: list[Found]) -> float:
    return sum(evidence(f.decoding) * f.decoding.best.share for f in fields if f.decoding.best.value)


def _convincing(fields: list[Found]) -> bool:
    """Whether the page is surely the right way up. Digits such as 0, 1, 6, 8 and 9 read either way."""
    telling = [
        digit
        for found in fields
        if found.decoding.best.value
        for index, digit in found.decoding.best.digits
        if found.decoding.verdict.chances[index, digit] > 0.9
    ]
    seen = sum(len(found.decoding.best.digits) for found in fields)
    return len(telling) >= max(2, 0.6 * seen) and (len(telling) > 5 or bool({2, 3, 4, 5, 7} & set(telling)))


def _fits(fields: list[Found], pipeline: Pipeline) -> bool:
    """Without a reference image, a layout of several fields is known by two landmarks: values or currency signs."""
    required = [found.decoding for found in fields if found.spec.find == "box" and not found.spec.optional]
    if pipeline.reference_image is not None or len(required) < 2:
        return True
    return sum(bool(decoding.best.value) + signed(decoding) for decoding in required) >= 2


def _misfit(fields: list[Found], pipeline: Pipeline, why: str) -> list[Found]:
    reason = f'The page does not fit the pipeline "{pipeline.name}": {why}.'
    return [Found(f.name, f.spec, f.frame, f.region, f.decoding.discounted(0, reason), reason) for f in fields]


def to_reading(found: Found, pipeline: Pipeline, model: Model, policy: Policy) -> FieldReading:
    # Rounded first, so that the threshold is held against the very figure that users see. No reading is certain.
    confidence = min(round(model.calibration.confidence(found.decoding.best.share, policy), 4), 0.9999)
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
    )


def _doubt(digits: list[DigitReading]) -> str:
    place, weakest = min(enumerate(digits, start=1), key=lambda pair: pair[1].confidence, default=(0, None))
    if weakest is None or weakest.confidence > 0.98:
        return "A digit or a mark may have been missed."
    if weakest.runner_up_confidence > (1 - weakest.confidence) / 3:
        return f"Digit {place} may be {weakest.runner_up} instead of {weakest.digit}."
    return f"The {weakest.digit} in place {place} may not be a digit."
