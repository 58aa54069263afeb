"""Read the amount in words from a document's lines: with the skimmer, and with the line reader where that is needed."""

from collections.abc import Callable
from dataclasses import replace
from decimal import Decimal

import numpy as np

from hdr_worker.choices import Policy
from hdr_worker.pipeline_files.schema import FieldSpec
from hdr_worker.recognition.boxes import around
from hdr_worker.recognition.decoding.decoder import Decoding
from hdr_worker.recognition.ink import Floats
from hdr_worker.recognition.labelled.text import Line, in_rows
from hdr_worker.recognition.witnesses.words import InWords
from hdr_worker.recognition.wording.amounts import Words
from hdr_worker.recognition.wording.spotting import letters, skimmed_letters, spot, written

# Scores, on the scale of `spotting`.
_LEGIBLE = 5.0  # chance gives up to about this much on other text
_A_LIKENESS = 6.0  # of one word
_CONFIRMABLE = 0.02  # the share that a value must have among the figures, for the skimmer to be taken at its word
_MOST_LETTERS = 400
_MOST_ROWS = 3  # an amount takes two, and the payee may stand in its box
_SMALL_PRINT = 0.45  # of the tallest long line's height
_LONG = 2.5  # a line's width over its height

Rows = list[list[Line]]


def words_in_box(lines: list[Line], figures: Decoding, spec: FieldSpec, policy: Policy) -> InWords | None:
    """Return the amount that the lines say, or None if they cannot be read as one."""
    rows = _rows(lines)
    return _reread(rows, _skimmed(rows, spec), figures, spec, policy)


def words_anywhere(lines: list[Line], figures: Decoding, spec: FieldSpec, policy: Policy) -> InWords | None:
    """The same for all of a document's lines, of which the line reader gets only those that the skimmer points to."""
    rows = _rows([line for line in lines if _has_number_words(line, spec)])
    skimmed = _skimmed(rows, spec)
    is_worth_it = policy is Policy.ACCURATE or (skimmed and skimmed.vouches)
    return _reread(rows, skimmed, figures, spec, policy) if is_worth_it else None


def _reread(rows: Rows, skimmed: InWords | None, figures: Decoding, spec: FieldSpec, policy: Policy) -> InWords | None:
    """The skimmer may confirm the figures. Words that do not bear them out get the line reader, then a wider cut."""
    is_thorough = policy is Policy.ACCURATE
    if not is_thorough:
        if skimmed and (confirming := _confirming(skimmed, figures)):
            return confirming
        rows = _likeliest(rows, skimmed, spec)
    read = _said(rows, lambda line: letters(line.chances), spec)
    readings = [one for one in (skimmed, read) if one]
    if is_thorough or ((read or (skimmed and skimmed.clear)) and not _is_settled(readings, figures)):
        readings += filter(None, [_said(rows, lambda line: letters(line.drawn_out), spec)])
    return _clearest(readings) if readings else None


def _confirming(skimmed: InWords, figures: Decoding) -> InWords | None:
    """Return the words as saying a likely value of the figures, if each of its words shows and none says it better."""
    likely = [Decimal(option.value) for option in figures.options if option.value and option.share > _CONFIRMABLE]
    if not likely:
        return None
    words, value = skimmed.words, max(likely, key=skimmed.words.score)
    said = skimmed.said._replace(value=value, score=words.score(value))
    is_best = value == skimmed.said.value or said.score > skimmed.said.score
    confirming = replace(skimmed, said=said)
    return confirming if is_best and confirming.clear and words.shows_every_word(value) else None


def _likeliest(rows: Rows, skimmed: InWords | None, spec: FieldSpec) -> Rows:
    """Return the rows in which the skimmer sees the amount; or, where it sees none, those with the most writing."""
    if skimmed and skimmed.vouches:
        return [row for row in rows if any(_has_number_words(line, spec) for line in row)]
    fullest = sorted(rows, key=lambda row: sum(line.width * line.height for line in row))[-_MOST_ROWS:]
    return [row for row in rows if row in fullest]


def _is_settled(readings: list[InWords], figures: Decoding) -> bool:
    words = _clearest(readings)
    return words.agrees(figures.best.value) or sum(one.clear and one.value == words.value for one in readings) > 1


def _clearest(readings: list[InWords]) -> InWords:
    """Return the one whose value all the readings bear out best."""
    joint = [replace(one, others=tuple(other.words for other in readings if other is not one)) for one in readings]
    return max(joint, key=lambda one: (one.support, one.said.score))


def _has_number_words(line: Line, spec: FieldSpec) -> bool:
    if (language := spec.language) is None:
        return False
    vocabulary = [*language.numbers, *language.scales, *language.endings, *language.cents, "/100"]
    return bool(spot(skimmed_letters(line.skimmed), vocabulary).max() > _A_LIKENESS)


def _rows(lines: list[Line]) -> Rows:
    tallest = max((line.height for line in lines if line.width > _LONG * line.height), default=0)
    return in_rows([line for line in lines if line.height > _SMALL_PRINT * tallest])


def _skimmed(rows: Rows, spec: FieldSpec) -> InWords | None:
    return _said(rows, lambda line: skimmed_letters(line.skimmed), spec)


def _said(rows: Rows, read: Callable[[Line], Floats], spec: FieldSpec) -> InWords | None:
    ordered = [line for row in rows for line in row]
    seen = [read(line) for line in ordered]
    if not seen or spec.language is None or not written(all_seen := np.vstack(seen)[:_MOST_LETTERS]).any():
        return None
    words = Words(all_seen, spec.language)
    if words.best is None or words.best.score < _LEGIBLE:
        return None
    ends = np.cumsum([len(one) for one in seen])
    first, last = np.searchsorted(ends, [words.best.start, words.best.end - 1], side="right").tolist()
    return InWords(spec, words, words.best, around([line.box for line in ordered[first : last + 1]]))
