"""Read one page: lay the pipeline on it the way that fits best, and find each field."""

from hdr_worker.choices import Classifier, Policy
from hdr_worker.recognition.fields import read_frame, refused, settle, unread
from hdr_worker.recognition.judge import Judge
from hdr_worker.recognition.locating.choosing import evidence, signed
from hdr_worker.recognition.model import Model
from hdr_worker.recognition.pipelines.schema import Pipeline
from hdr_worker.recognition.placing.frame import Frame
from hdr_worker.recognition.placing.sheet import frames
from hdr_worker.recognition.reporting import Found, to_reading
from hdr_worker.recognition.results import FieldReading
from hdr_worker.scans.page import Page


def read_page(
    page: Page, pipeline: Pipeline, model: Model, policy: Policy, classifier: Classifier | None = None
) -> list[FieldReading]:
    fields = find_fields(page, pipeline, Judge(model, policy, classifier))
    return [to_reading(found, pipeline, model, policy) for found in fields]


def find_fields(page: Page, pipeline: Pipeline, judge: Judge) -> list[Found]:
    best: list[Found] | None = None
    for frame in frames(page, pipeline)[: 1 if pipeline.segmenter == "classic" else None]:
        fields = read_frame(frame, pipeline, judge)
        if best is None or _fits(fields, pipeline) > _fits(best, pipeline) or _clearly_better(fields, best):
            best = fields
        if _fits(best, pipeline) and _convincing(best):
            break
    if best is None:
        best = unread(Frame.whole(page), pipeline, judge)
        return _misfit(
            best, pipeline, "it does not match the reference image" if pipeline.reference else "it has another shape"
        )
    if not _fits(best, pipeline):
        return _misfit(best, pipeline, "its fields were not found where they belong")
    return settle(best, pipeline, judge)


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
    return refused(fields, f'The page does not fit the pipeline "{pipeline.name}": {why}.')
