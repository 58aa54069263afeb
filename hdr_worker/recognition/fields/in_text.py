"""Candidates from an item's lines of text, printed or written, each with what the words around it say."""

import math
from dataclasses import replace

from hdr_worker.pipeline_files.schema import FieldSpec
from hdr_worker.recognition.fields.candidates import Candidate, box_cues
from hdr_worker.recognition.fields.captions import captioned
from hdr_worker.recognition.fields.context import context_cues
from hdr_worker.recognition.fields.readers import Readers
from hdr_worker.recognition.formats.doubts import Doubt, Feature, surprise
from hdr_worker.recognition.imaging.frame import Region
from hdr_worker.recognition.networks.recognizer import ALPHABET
from hdr_worker.recognition.scoring.cues import Cue
from hdr_worker.recognition.text.characters import as_text
from hdr_worker.recognition.text.lines import Line, Span
from hdr_worker.recognition.text.printed import as_printed, as_worded
from hdr_worker.recognition.text.proposals import among_letters
from hdr_worker.recognition.text.spans import spans_in

_MOST_LINES = 3  # that the large recognizer reads for one field
_WORTH_READING = 4.0  # by how much a line's score may trail the best
_NOT_SPELT = 2.0  # the misfit of a line in which the small recognizer finds no value, as it may in handwriting
_MOST_OVERLOOKED = 50  # lines; it bounds the time for a page of prose
_A_DIGIT, _MORE_DIGITS = 0.8, 1.5  # as the small recognizer counts them
_WRITING_HEIGHT = 0.6  # of a detected line's
_BY_HAND = 0.5  # of the recognizer's digits, that the digit reader must see
_OVERLOOKED = "The number is faint or small, and was found only in a second search."
_UNREAD = "This looks like a handwritten number, but it could not be read surely."


def in_text(spec: FieldSpec, readers: Readers, earlier: list[Candidate]) -> list[Candidate]:
    box, lines = readers.item.region_of(spec), readers.text.lines
    promising = _promising(spec, readers, earlier)
    tallest, candidates = max((line.height for line in promising), default=1), []
    for line in promising:
        own = captioned(spec, line.box, line.text, readers)
        for span in spans_in(line, own):
            cues = context_cues(line, span, lines, spec) | box_cues(spec, box, line.part(span.start, span.end)[1])
            for candidate in _readings(line, span, own, readers, earlier):
                if spec.find == "search" and candidate.decoding.basis is Doubt.PRINT_ALONE:
                    candidate = candidate.cued({Cue.PRINTED: 1})
                if spec.find == "search" and candidate.decoding.basis in (Doubt.PRINT_ALONE, Doubt.TEXT):
                    candidate = candidate.cued({Cue.SMALLER: math.log(tallest / line.height)})
                if candidate.decoding.best.text:
                    candidates.append(candidate.cued(cues))
    return candidates


def _promising(spec: FieldSpec, readers: Readers, earlier: list[Candidate]) -> list[Line]:
    """Return the lines that are worth the large recognizer's time, by what the small one makes of them."""
    box, lines, calibration = readers.item.region_of(spec), readers.text.lines, readers.options.model.calibration
    rough = [line.roughly_read for line in lines]

    def promise(line: Line) -> float:
        said = [context_cues(line.roughly_read, span, rough, spec) for span in spans_in(line.roughly_read, spec)]
        return max(
            calibration.score(box_cues(spec, box, line.box) | cues) for cues in said or [{Cue.MISFIT: _NOT_SPELT}]
        )

    least = _A_DIGIT * (2 if spec.format == "date" else max(min(spec.lengths, default=1) // 2, 1))
    may_hold_it = (
        line for line in lines if line.digits > least or (spec.format == "text" and spans_in(line.roughly_read, spec))
    )
    promises = {line: promise(line) for line in may_hold_it}
    spelt = [promises[line] for line in promises if spans_in(line.roughly_read, spec)]
    bar = max(spelt, default=-math.inf) - _WORTH_READING
    worthy = [line for line in promises if promises[line] > bar or any(one.shares_ink(line.box) for one in earlier)]
    return sorted(worthy, key=lambda line: (promises[line], line.height))[-_MOST_LINES:]


def overlooked(spec: FieldSpec, readers: Readers, earlier: list[Candidate]) -> list[Candidate]:
    """Numbers in handwritten lines that have more digits than the search found in them. Each is doubted."""
    unexplained = [
        line
        for line in readers.text.layout_lines
        if line.printed < 0.5
        and line.digits
        > _MORE_DIGITS + sum(len(one.decoding.best.digits) for one in earlier if one.shares_ink(line.box))
    ]
    candidates = []
    for line in unexplained[:_MOST_OVERLOOKED]:
        for span in spans_in(line, spec):
            candidate = _readings(line, span, spec, readers, earlier)[0]
            decoding, best = candidate.decoding, candidate.decoding.best
            if candidate not in earlier and len(best.digits) > 2 and best.share > 0.5:
                doubt = Feature(Doubt.SECOND_TRY, 1, _UNREAD if decoding.basis is Doubt.PRINT_ALONE else _OVERLOOKED)
                cues = {Cue.ONLY_STROKES: set(best.text) == {"1"}}
                candidates.append(replace(candidate, decoding=decoding.noting(doubt), cues=cues))
    return candidates


def _readings(line: Line, span: Span, spec: FieldSpec, readers: Readers, earlier: list[Candidate]) -> list[Candidate]:
    """Return the digit reader's reading of a span if it sees digits there, and then the recognizer's own."""
    chances, region = line.part(span.start, span.end)
    if spec.format == "text":
        return [Candidate(as_text(chances, ALPHABET, region, spec), spec, region)]
    printed = as_worded(chances, region, spec, span) if span.value else as_printed(chances, region, spec)
    count, alone = len(printed.best.digits), Candidate(printed, spec, region)
    written = _as_handwriting(alone, region, readers, earlier)
    if written.decoding.evidence <= _BY_HAND * count:
        return [alone]
    if not span.value:
        is_fragment = written.decoding.evidence > count + 0.5
        return [written] if is_fragment else [written, alone.cued({Cue.ONE_READER: 1})]
    # The digit reader cannot read a month's name, but it has a say on the day and the year.
    chance = among_letters(written.decoding.glyphs, [digit for _, digit in printed.best.digits])
    differ = Feature(Doubt.FIRST_READER, surprise(chance), "The two readers differ on the date's digits.")
    return [replace(alone, decoding=printed.noting(differ))]


def _as_handwriting(printed: Candidate, region: Region, readers: Readers, earlier: list[Candidate]) -> Candidate:
    """A field gets a second look, at the line's own size. On a page of numbers that would cost too much."""
    count, spec = len(printed.decoding.best.digits), printed.spec
    for known in earlier if spec.find == "all" else ():
        if known.shares_ink(region) and len(known.decoding.best.digits) >= count:
            return known
    numbers = readers.digits.read_at(spec, region, _WRITING_HEIGHT * (region[3] - region[1]))
    return Candidate(max(numbers, key=lambda number: number.evidence), spec, region)
