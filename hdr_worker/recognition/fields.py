"""The fields of one document that has been placed."""

from dataclasses import replace

from hdr_worker.recognition.decoding.checks import apply_checks
from hdr_worker.recognition.judge import Judge
from hdr_worker.recognition.locating.locator import Locator
from hdr_worker.recognition.pipelines.schema import Pipeline
from hdr_worker.recognition.placing.frame import Frame
from hdr_worker.recognition.placing.sheet import field_region
from hdr_worker.recognition.reporting import Found
from hdr_worker.recognition.segmenting.learned import LearnedSegmenter
from hdr_worker.recognition.segmenting.sighting import Segmenter
from hdr_worker.recognition.witnesses.asking import witnessed


def _segmenter(pipeline: Pipeline, judge: Judge) -> Segmenter:
    if pipeline.segmenter == "learned":
        return LearnedSegmenter(judge.model.finder, judge.policy)
    from hdr_worker.recognition.classic.segmenter import ClassicSegmenter  # seldom used, and a cold start counts

    return ClassicSegmenter(pipeline.classic)


def read_frame(frame: Frame, pipeline: Pipeline, judge: Judge) -> list[Found]:
    """Find each field with the digit reader alone, which is cheap enough to try a document several ways up."""
    locator, fields = Locator(frame, _segmenter(pipeline, judge), judge), []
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


def settle(fields: list[Found], pipeline: Pipeline, judge: Judge) -> list[Found]:
    """Finish the fields of one document, once it is known which way up it lies."""
    heard = {found.name: witnessed(found, judge) for found in fields}
    decodings, failures = apply_checks(heard, pipeline.checks)
    return [replace(found, decoding=decodings[found.name], objection=failures.get(found.name)) for found in fields]


def unread(frame: Frame, pipeline: Pipeline, judge: Judge) -> list[Found]:
    """Return the pipeline's fields, empty, for a page that is not read at all."""
    locator = Locator(frame, _segmenter(pipeline, judge), judge)
    return [Found(spec.name, spec, frame, frame.region, locator.nothing(spec)) for spec in pipeline.fields]


def refused(fields: list[Found], reason: str) -> list[Found]:
    """Send the fields to review with no confidence, whatever was read in them."""
    return [replace(found, objection=reason, refused=True) for found in fields]
