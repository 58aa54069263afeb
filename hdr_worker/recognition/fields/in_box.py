"""Candidates from a field's own place: its box, the whole image, or the code line."""

import math

from hdr_worker.pipeline_files.schema import FieldSpec
from hdr_worker.recognition.fields.candidates import Candidate, box_cues, is_in_form
from hdr_worker.recognition.fields.captions import with_caption
from hdr_worker.recognition.fields.readers import Readers
from hdr_worker.recognition.formats.decoding import Decoding
from hdr_worker.recognition.formats.doubts import Doubt
from hdr_worker.recognition.scoring.cues import Cue
from hdr_worker.recognition.text.boxed import line_in

_A_STROKE, _NO_LETTERS = 0.5, 0.3  # strengths of doubts
_LEGIBLE = 0.65  # a value's share
_PRINT = 0.9  # as the line detector sees it; a neat hand reaches 0.8
_PASSED_OVER = 0.2  # the digit detector leaves print out, so where it gave no value, less is needed
_FEW_DIGITS = 2  # it may also miss so many that are written
_RECOGNIZER_ONLY = "Only the second reader made out a number here. It may be faint."


def in_box(spec: FieldSpec, readers: Readers, _: list[Candidate]) -> list[Candidate]:
    region = readers.item.region_of(spec)
    decodings = readers.first_for(spec).read(spec, region)
    most = max(map(_written, decodings))
    candidates = []
    for decoding in decodings:
        cues = box_cues(spec, region, region) | {
            Cue.FEWER_DIGITS: math.log(most / _written(decoding)),
            Cue.LABELLED: spec.format == "amount" and decoding.follows_currency_sign,
            Cue.IN_FORM: is_in_form(spec, decoding.glyphs.text),
        }
        candidates.append(with_caption(Candidate(decoding, spec, region, cues), readers))
    return candidates


def printed_in_box(spec: FieldSpec, readers: Readers, earlier: list[Candidate]) -> list[Candidate]:
    """What the recognizer makes of print; or, as a guess, of handwriting in which the digit reader saw no digit."""
    frame, region = readers.item.frame, readers.item.region_of(spec)
    line = line_in(frame, region, spec.cells)
    if line is None:
        return []
    printedness = readers.options.model.networks.line_detector.printedness(frame, line.core)
    least = _PRINT if any(one.value for one in earlier) else _PASSED_OVER
    if printedness < least and not _is_unread(spec, earlier):
        return []
    candidates = []
    for one in readers.text.read(spec, region):
        if one.best.value and one.best.share > _LEGIBLE and one.best.strength(Doubt.SIGN) < _NO_LETTERS:
            is_print = printedness > (least if len(one.best.digits) > _FEW_DIGITS else _PRINT)
            if is_print or _is_unread(spec, earlier):
                candidates.append(Candidate(one if is_print else one.objecting(_RECOGNIZER_ONLY), spec, region))
    return candidates


def _is_unread(spec: FieldSpec, earlier: list[Candidate]) -> bool:
    features = [feature for one in earlier for feature in one.decoding.features]
    is_inked = any(feature.doubt is Doubt.INK_IN_BLANK and feature.strength > _A_STROKE for feature in features)
    return all(one.value == "" for one in earlier) and (is_inked or (spec.find == "whole" and not spec.optional))


def _written(decoding: Decoding) -> float:
    """About how many digits it has. Where none is sure, what needs a person comes before what is blank."""
    best = decoding.best
    return (
        decoding.evidence + 0.01 * (bool(best.digits) + (best.value is None) + min(best.strength(Doubt.SIGN), 1)) + 1e-3
    )
