"""Candidates from a field's own place: its box, the whole image, or the code line."""

import math

from hdr_worker.pipeline_files.schema import FieldSpec
from hdr_worker.recognition.fields.candidates import Candidate, box_cues, is_in_form
from hdr_worker.recognition.fields.captions import with_caption
from hdr_worker.recognition.fields.readers import Readers
from hdr_worker.recognition.formats.decoding import Decoding
from hdr_worker.recognition.formats.doubts import Doubt
from hdr_worker.recognition.scoring.cues import Cue

_A_STROKE, _NO_LETTERS = 0.5, 0.3  # strengths of doubts
_LEGIBLE = 0.65  # a value's share
_RECOGNIZER_ONLY = "Only the second reader made out a number here. It may be faint, or printed."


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
    """What the recognizer makes of ink in which the digit reader saw no digit. A person still looks at it."""
    features = [feature for one in earlier for feature in one.decoding.features]
    is_inked = any(feature.doubt is Doubt.INK_IN_BLANK and feature.strength > _A_STROKE for feature in features)
    if any(one.value != "" for one in earlier) or not (is_inked or (spec.find == "whole" and not spec.optional)):
        return []
    region = readers.item.region_of(spec)
    return [
        Candidate(one.objecting(_RECOGNIZER_ONLY), spec, region)
        for one in readers.text.read(spec, region)
        if one.best.value and one.best.share > _LEGIBLE and one.best.strength(Doubt.SIGN) < _NO_LETTERS
    ]


def _written(decoding: Decoding) -> float:
    """About how many digits it has. Where none is sure, what needs a person comes before what is blank."""
    best = decoding.best
    return (
        decoding.evidence + 0.01 * (bool(best.digits) + (best.value is None) + min(best.strength(Doubt.SIGN), 1)) + 1e-3
    )
