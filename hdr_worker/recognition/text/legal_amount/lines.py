"""Read the legal amount from an item's lines: with the small recognizer, and with the large where that is needed."""

import math
from collections.abc import Callable
from dataclasses import replace
from decimal import Decimal

import numpy as np

from hdr_worker.choices import Policy
from hdr_worker.pipeline_files.schema import FieldSpec
from hdr_worker.recognition.formats.decoding import Decoding
from hdr_worker.recognition.imaging.boxes import around, holds
from hdr_worker.recognition.imaging.ink import Floats
from hdr_worker.recognition.text.legal_amount.agreement import LegalAmount
from hdr_worker.recognition.text.legal_amount.decoder import Words
from hdr_worker.recognition.text.legal_amount.in_digits import in_digits
from hdr_worker.recognition.text.legal_amount.languages import has_number_words, likely_languages
from hdr_worker.recognition.text.lines import Line, in_rows, side_by_side
from hdr_worker.recognition.text.reader import TextReader
from hdr_worker.recognition.text.spotting import as_letters, letters, rough_letters, spot, written

# Scores, on the scale of `spotting`.
_LEGIBLE = 5.0  # chance gives up to about this much on other text
_A_LABEL = 11.0  # seven letters, of which one may be wrong
_CONFIRMABLE = (
    0.02  # the share that a value must have among the figures, for the small recognizer to be taken at its word
)
_MOST_LETTERS = 400
_MOST_ROWS = 3  # an amount takes two, and the payee may stand in its box
_SMALL_PRINT = 0.45  # of the tallest long line's height
_LONG = 2.5  # a line's width over its height

Rows = list[list[Line]]


def find_legal_amount(text: TextReader, spec: FieldSpec, figures: Decoding, policy: Policy) -> LegalAmount | None:
    """Read the words in their box. If they may go on or stand elsewhere, look among all the lines."""

    def own_lines(lines: list[Line]) -> list[Line]:
        others = [line for line in lines if not (figures.box and holds(figures.box, line.middle))]
        return _without_the_payee(others, spec.payee or ())

    assert spec.words
    words = _in_box(own_lines(text.lines_in(text.item.frame.scaled(spec.words))), figures, spec, policy)
    # The label of a payee is small print, which the look at the box alone may have missed.
    if words and (words.agrees(figures.best.value) or (words.closed and not spec.payee)):
        return words
    wider = _anywhere(own_lines(text.lines), figures, spec, policy)
    is_better = wider and wider.vouches and (words is None or spec.payee or wider.said.score > words.said.score)
    return wider if is_better else words


def _in_box(lines: list[Line], figures: Decoding, spec: FieldSpec, policy: Policy) -> LegalAmount | None:
    """Return the amount that the lines say, or None if they cannot be read as one."""
    rows = _rows(lines)
    words = _reread(rows, _read_roughly(rows, spec), figures, spec, policy)
    return words if words and words.vouches else _in_digits(lines, spec) or words


def _anywhere(lines: list[Line], figures: Decoding, spec: FieldSpec, policy: Policy) -> LegalAmount | None:
    """The same for all lines, of which the large recognizer gets only those that the small one points to."""
    rows = _rows([line for line in lines if _has_number_words(line, spec)])
    rough = _read_roughly(rows, spec)
    is_worth_it = policy is Policy.ACCURATE or (rough and rough.vouches)
    return _reread(rows, rough, figures, spec, policy) if is_worth_it else None


def _reread(
    rows: Rows, rough: LegalAmount | None, figures: Decoding, spec: FieldSpec, policy: Policy
) -> LegalAmount | None:
    """The small recognizer may confirm the figures. Otherwise the large one reads the words."""
    if policy is not Policy.ACCURATE:
        if rough and (confirming := _confirming(rough, figures)):
            return confirming
        rows = _likeliest(rows, rough, spec)
    readings = [one for one in (rough, _said(rows, lambda line: letters(line.chances), spec)) if one]
    return _clearest(readings) if readings else None


def _confirming(rough: LegalAmount, figures: Decoding) -> LegalAmount | None:
    """Return the words as saying a likely value of the figures, if each of its words shows and none says it better."""
    likely = [
        Decimal(hypothesis.value)
        for hypothesis in figures.hypotheses
        if hypothesis.value and hypothesis.share > _CONFIRMABLE
    ]
    if not likely:
        return None
    words, value = rough.words, max(likely, key=rough.words.score)
    said = rough.said._replace(value=value, score=words.score(value))
    is_best = value == rough.said.value or said.score > rough.said.score
    confirming = replace(rough, said=said)
    return confirming if is_best and confirming.clear and words.shows_every_word(value) else None


def _likeliest(rows: Rows, rough: LegalAmount | None, spec: FieldSpec) -> Rows:
    """Return the rows in which the small recognizer sees the amount; or else those with the most writing."""
    if rough and rough.vouches:
        return [row for row in rows if any(_has_number_words(line, spec) for line in row)]
    fullest = sorted(rows, key=lambda row: sum(line.width * line.height for line in row))[-_MOST_ROWS:]
    return [row for row in rows if row in fullest]


def _clearest(readings: list[LegalAmount]) -> LegalAmount:
    """Return the one whose value all the readings bear out best."""
    joint = [replace(one, others=tuple(other.words for other in readings if other is not one)) for one in readings]
    return max(joint, key=lambda one: (one.support, one.said.score))


def _has_number_words(line: Line, spec: FieldSpec) -> bool:
    return has_number_words(rough_letters(line.rough_chances), spec.languages) if spec.languages else False


def _without_the_payee(lines: list[Line], labels: tuple[str, ...]) -> list[Line]:
    """Leave out what follows such a label on its row."""
    spelt = [word for label in labels if (word := as_letters(label))]
    names: list[Line] = []
    for label in lines if spelt else ():
        scores = spot(rough_letters(label.rough_chances), spelt).max(axis=(0, 2))
        if scores.max() > _A_LABEL:
            names += [label] if scores.argmax() < len(scores) / 2 else []  # otherwise the amount may stand before it
            names += [line for line in lines if line.box[0] > label.box[0] and side_by_side(line, label)]
    return [line for line in lines if line not in names]


def _in_digits(lines: list[Line], spec: FieldSpec) -> LegalAmount | None:
    for line in lines:
        if line.roughly_read.text.lstrip("*#=- ")[:1].isdigit() and (
            said := in_digits(line.text, spec.languages or ())
        ):
            return LegalAmount(spec, said, said.best, line.box)
    return None


def _rows(lines: list[Line]) -> Rows:
    tallest = max((line.height for line in lines if line.width > _LONG * line.height), default=0)
    return in_rows([line for line in lines if line.height > _SMALL_PRINT * tallest])


def _read_roughly(rows: Rows, spec: FieldSpec) -> LegalAmount | None:
    return _said(rows, lambda line: rough_letters(line.rough_chances), spec)


def _said(rows: Rows, read: Callable[[Line], Floats], spec: FieldSpec) -> LegalAmount | None:
    ordered = [line for row in rows for line in row]
    seen = [read(line) for line in ordered]
    if not seen or not spec.languages or not written(all_seen := np.vstack(seen)[:_MOST_LETTERS]).any():
        return None
    readings = [Words(all_seen, one, 10**spec.amount_places) for one in likely_languages(all_seen, spec.languages)]
    # Among several languages, chance finds more; and most of all in a script that the recognizer cannot read.
    least = _LEGIBLE + math.log(len(spec.languages))
    words = max(readings, key=lambda one: one.best.score if one.best else 0)
    if words.best is None or words.best.score < least:
        return None
    ends = np.cumsum([len(one) for one in seen])
    first, last = np.searchsorted(ends, [words.best.start, words.best.end - 1], side="right").tolist()
    return LegalAmount(spec, words, words.best, around([line.box for line in ordered[first : last + 1]]))
