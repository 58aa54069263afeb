"""The fields of one document that has been placed."""

from dataclasses import replace

from hdr_worker.pipeline_files.schema import FieldSpec, Pipeline
from hdr_worker.recognition.addresses.finishing import CodeSearch
from hdr_worker.recognition.decoding.checks import apply_checks
from hdr_worker.recognition.decoding.decoder import Decoding
from hdr_worker.recognition.doubts import Doubt, Fact
from hdr_worker.recognition.judge import Judge
from hdr_worker.recognition.labelled.searching import Search, is_unplaced
from hdr_worker.recognition.labelled.text import Text
from hdr_worker.recognition.locating.codes import best_of, fitting_numbers
from hdr_worker.recognition.locating.locator import Locator
from hdr_worker.recognition.locating.numbers import every_number
from hdr_worker.recognition.placing.frame import Frame
from hdr_worker.recognition.placing.sheet import field_region
from hdr_worker.recognition.reporting import Found
from hdr_worker.recognition.segmenting.candidates import Segmenter
from hdr_worker.recognition.segmenting.learned import LearnedSegmenter
from hdr_worker.recognition.sweeping.sweep import Sweep
from hdr_worker.recognition.witnesses.asking import skimmed_if_close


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
            fields += _numbered(every_number(locator, spec), spec, frame)
        elif spec.find == "search":
            codes = tuple(fitting_numbers(locator, spec))
            chosen = best_of(codes, spec, region) if codes else locator.nothing(spec)
            fields.append(Found(spec.name, spec, frame, region, chosen, codes=codes))
        elif spec.find == "whole":
            fields.append(Found(spec.name, spec, frame, region, locator.whole(spec)))
        else:
            read = locator.in_cells if spec.cells else locator.in_region
            fields.append(Found(spec.name, spec, frame, region, read(spec, region)))
    return fields


def _numbered(numbers: list[Decoding], spec: FieldSpec, frame: Frame) -> list[Found]:
    return [Found(f"{spec.name}_{place}", spec, frame, frame.region, one) for place, one in enumerate(numbers, start=1)]


def settle(frame: Frame, fields: list[Found], pipeline: Pipeline, judge: Judge) -> list[Found]:
    """Finish the fields of one document, once it is known which way up it lies."""
    text, locator = Text(frame, judge.model), Locator(frame, _segmenter(pipeline, judge), judge)
    heard = [_heard(found, text, locator) for found in fields if found.spec.find != "all"]
    for spec in (spec for spec in pipeline.fields if spec.find == "all"):
        first = [found.decoding for found in fields if found.spec.name == spec.name]
        heard += _numbered(Sweep(locator, spec).finished(first), spec, frame)
    places = {spec.name: place for place, spec in enumerate(pipeline.fields)}
    heard.sort(key=lambda found: places[found.spec.name])
    decodings, failures = apply_checks({found.name: found.decoding for found in heard}, pipeline.checks)
    return [replace(found, decoding=decodings[found.name], objection=failures.get(found.name)) for found in heard]


def _heard(found: Found, text: Text, locator: Locator) -> Found:
    if not locator.judge.asks_line_reader:
        decoding = found.decoding if found.spec.find == "search" else skimmed_if_close(found, locator.judge)
        return replace(found, decoding=decoding.noting(Fact(Doubt.MISPLACED, is_unplaced(found))))
    if found.spec.find == "search":
        return CodeSearch(found, text, locator).finished()
    return Search(text, locator).finished(found)


def speak_for_themselves(fields: list[Found]) -> bool:
    """Whether settled fields show the kind of document, although they were not found where they belong."""
    found = [one.decoding for one in fields if one.decoding.best.value and one.spec.beside]
    placed = [one for one in found if not any(fact.doubt is Doubt.MISPLACED and fact.strength for fact in one.facts)]
    return any(one.best.vouched for one in found) or len(placed) > 1


def unread(frame: Frame, pipeline: Pipeline, judge: Judge) -> list[Found]:
    """Return the pipeline's fields, empty, for a page that is not read at all."""
    locator = Locator(frame, _segmenter(pipeline, judge), judge)
    return [Found(spec.name, spec, frame, frame.region, locator.nothing(spec)) for spec in pipeline.fields]


def refused(fields: list[Found], reason: str) -> list[Found]:
    """Send the fields to review with no confidence, whatever was read in them."""
    return [replace(found, objection=reason, refused=True) for found in fields]
