"""Candidates from the digit reader's search of a whole item: numbers that fit a field's rules, or every number."""

import re

from hdr_worker.pipeline_files.schema import FieldSpec
from hdr_worker.recognition.digits.rows import spans_of
from hdr_worker.recognition.digits.splitting import numbers_in
from hdr_worker.recognition.fields.candidates import Candidate, box_cues
from hdr_worker.recognition.fields.readers import Readers
from hdr_worker.recognition.formats.decoding import Decoding
from hdr_worker.recognition.formats.doubts import Doubt, Feature, surprise
from hdr_worker.recognition.imaging.boxes import holds, middle_of
from hdr_worker.recognition.imaging.frame import Region
from hdr_worker.recognition.networks.detections import Detections
from hdr_worker.recognition.networks.symbols import Symbol
from hdr_worker.recognition.scoring.cues import Cue

_SURE_DIGIT, _SEVERAL_DIGITS = 0.97, 1.5
_LETTERS_TO_A_DIGIT = 2
_SURE, _SURE_DIGITS = 0.8, 2.5  # a number with this share of sure digits, and so many, is never taken for a word
_MAYBE_PRINT = 0.8  # a neat hand reaches this
_MANY_STROKES = 4
_LIKE_DIGITS = "OoIlSZzbgqB"


def fitting_numbers(spec: FieldSpec, readers: Readers, _: list[Candidate]) -> list[Candidate]:
    rows = readers.digits.all_rows
    least, box, candidates = min(spec.lengths, default=1), readers.item.region_of(spec), []
    for number, apart in (span for row in rows for span in spans_of(row) if span[0].tall.sum() >= least):
        decoding = readers.digits.decoded(number, spec).noting(Feature(Doubt.PART, surprise(apart)))
        if decoding.best.value and decoding.box:
            cues = box_cues(spec, box, decoding.box) | {
                Cue.PART: surprise(apart),
                Cue.ONLY_STROKES: decoding.best.text.count("1") >= max(len(decoding.best.digits), _MANY_STROKES),
                Cue.IN_WORD: _is_in_a_word(decoding, decoding.box, readers),
                Cue.PRINTED: _printedness(decoding.box, readers),
            }
            candidates.append(Candidate(decoding, spec, readers.item.frame.region, cues))
    return candidates


def every_number(spec: FieldSpec, readers: Readers, _: list[Candidate]) -> list[Candidate]:
    digits, page = readers.digits, readers.item.frame.region
    rows = digits.all_rows
    seen, candidates = Detections.join(rows), []
    for number, is_close in (one for row in rows for one in numbers_in(row, digits.frame)):
        decoding = digits.decoded(number, spec).noting(Feature(Doubt.MORE_DIGITS, is_close))
        if decoding.box and _is_number(decoding):
            cues = {
                Cue.IN_WORD: _is_in_a_word(decoding, decoding.box, readers),
                Cue.UNWANTED_PRINT: _printedness(decoding.box, readers),
            }
            candidates.append(Candidate(digits.with_leftover_ink(decoding, spec, page, seen), spec, page, cues))
    return candidates


def _printedness(box: Region, readers: Readers) -> float:
    """From 0 where the line detector takes a place for handwriting, to 1 where it is sure of print."""
    printed = readers.options.model.networks.line_detector.printedness(readers.item.frame, box)
    return max(printed - _MAYBE_PRINT, 0) / (1 - _MAYBE_PRINT)


def _is_number(decoding: Decoding) -> bool:
    """One doubtful digit alone, or a few among many letters, are more often letters, folds or specks."""
    chances, letters = decoding.glyphs.digitness, decoding.glyphs.chances[:, Symbol.OTHER].sum()
    is_word = letters > _LETTERS_TO_A_DIGIT * chances.sum() + 0.5
    return bool(chances.max() > _SURE_DIGIT or chances.sum() > _SEVERAL_DIGITS) and not is_word


def _is_in_a_word(number: Decoding, box: Region, readers: Readers) -> bool:
    """Whether the recognizer, which reads its line with what stands beside it, has letters and no digit there."""
    if not readers.options.asks_recognizer or number.evidence > max(_SURE * len(number.best.digits), _SURE_DIGITS):
        return False
    lines = [line for line in readers.text.layout_lines if holds(line.box, middle_of(box))]
    there, around = "".join(line.text_in(box) for line in lines), "".join(line.text for line in lines)
    if re.search(r"\d", there) or not re.search("[A-Za-z]", there):
        return False
    is_unsure = number.evidence < _SURE * len(number.best.digits)
    only_words = not re.search(r"\d", around) and sum(map(str.isalpha, around)) > 2
    return only_words or (is_unsure and bool(re.search(f"(?![{_LIKE_DIGITS}])[A-Za-z]", there)))
