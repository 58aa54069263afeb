"""What each place in a row may hold, once the format has had its say on bare strokes and raised cents."""

from itertools import pairwise
from statistics import median

import numpy as np
from numpy.typing import NDArray

from hdr_worker.pipeline_files.schema import FieldSpec
from hdr_worker.recognition.formats.glyphs import Glyphs
from hdr_worker.recognition.networks.symbols import TOKENS, Symbol

LEAST_CHANCE = 2e-4
_LIKELY = 0.5

# Priors on a bare stroke, as points to interpolate between. Sizes are in digit heights.
_SLASH_BY_HEIGHT = [0.9, 1.15, 1.6], [0.01, 0.08, 0.6]  # slashes overshoot the digits
_COMMA_BY_DROP = [0.08, 0.2, 0.4], [0, 0.15, 0.9]  # commas hang below their middle
_SLASH_BY_LEAN = [0.02, 0.1], [0.05, 0.9]  # in a date, slashes lean more than the writer's most upright 1
_SLASH_BEFORE_DASH = 0.68  # `/-` closes far more amounts than `1-` does
_ONE_SEEN_AS_SLASH = 0.03
_FULL_HEIGHT_RANK = 0.7  # among a number's digits by height, since zeros are often small
_MOST_DATE_DIGITS = 8.5

_UNIT_SIGNS: dict[str | None, Symbol] = {"%": Symbol.PERCENT, "°": Symbol.DEGREE}
_LIKE_PERCENT, _PERCENT_AS_DIGIT = [1, 2, 7, 9], 0.2
_DEGREE_BY_LIFT = [0.15, 0.45], [0.01, 0.9]  # of its foot above the other digits'

# The odds of a decimal mark in a gap, fitted to real cells by logistic regression. Gaps are in digit heights.
_MARK_EXPECTED, _MARK_BY_GAP, _UNSEEN_MARK = 8, 7, 0.005
_USUAL_GAP, _TELLING_GAP = 0.12, 0.5

# Raised cents, in heights of the digits before them.
_TALLEST_CENTS = 0.9
_LEAST_LIFT, _EVEN_LIFT = 0.15, 0.24  # of their foot above the line; at the second, raised or not is an even bet
_ODDS_BY_LIFT, _ODDS_BY_DENOMINATOR = 16, 2.5  # logarithms: for a whole height, and for each symbol under them
_OVERLAP, _OVERHANG = 0.12, 0.3  # how far a denominator may reach up into the cents, and to their left

Slot = list[tuple[float, str, int]]
"""The likeliest first: a probability, a symbol as the grammar spells it, and the candidate's index."""
_Chances = NDArray[np.float64]


def to_slots(glyphs: Glyphs, spec: FieldSpec) -> list[Slot]:
    chances, order, raised = glyphs.chances.astype(np.float64), list(range(len(glyphs.row))), None
    points: dict[int, float] = {}
    if spec.format in ("amount", "date"):
        _share_strokes(chances, glyphs, is_amount=spec.format == "amount")
    elif spec.unit in _UNIT_SIGNS:
        _expect_the_unit(chances, glyphs, _UNIT_SIGNS[spec.unit])
    if spec.format in ("integer", "decimal"):
        _drop_dashes_off_the_line(chances, glyphs)
    if spec.format == "amount":
        order, raised = _raised_cents(glyphs)
    elif spec.format == "decimal" and spec.places != 0 and not spec.implied_decimals:
        points = _points_in_gaps(chances, glyphs)
    elif spec.format == "digits":  # where marks mean little, doubtful ones would only crowd the beam
        order = np.flatnonzero(glyphs.row.tall | (glyphs.row.presence > _LIKELY)).tolist()
    slots, rows = [], chances.tolist()
    for index in order:
        if raised and raised[0] == index:
            slots.append(sorted([(raised[1], "^", index), (1 - raised[1], "", index)], reverse=True))
        if index in points:
            slots.append(sorted([(points[index], ".", index), (1 - points[index], "", index)], reverse=True))
        slots.append(slot(rows[index], index))
    return slots


def slot(chances: list[float], index: int) -> Slot:
    pairs = zip(chances, TOKENS, strict=True)
    return sorted([(chance, token, index) for chance, token in pairs if chance > LEAST_CHANCE], reverse=True)


def _expect_the_unit(chances: _Chances, glyphs: Glyphs, sign: Symbol) -> None:
    """Where the field's sign was not seen, the last digit may be it: a hasty % is like a 7 or a 9, and a ° like a 0."""
    row, digits = glyphs.row, np.flatnonzero(glyphs.digitness > _LIKELY)
    if sign is Symbol.DEGREE and len(digits):  # whatever small sign stands raised after the number is that one
        lifts = (row.boxes[digits, 3].mean() - row.boxes[:, 3]) / row.digit_height
        raised = np.interp(lifts, *_DEGREE_BY_LIFT) * (np.arange(len(row)) > digits[-1])
        for other in (Symbol.PERCENT, Symbol.OTHER):
            chances[:, sign] += raised * chances[:, other]
            chances[:, other] *= 1 - raised
    if len(digits) < 2 or chances[:, sign].max() > _LIKELY:
        return
    last = digits[-1]
    lift = (row.boxes[digits[:-1], 3].mean() - row.boxes[last, 3]) / row.digit_height
    like, share = (
        (_LIKE_PERCENT, _PERCENT_AS_DIGIT) if sign is Symbol.PERCENT else ([0], np.interp(lift, *_DEGREE_BY_LIFT))
    )
    chances[last, sign] += share * chances[last, like].sum()
    chances[last, like] *= 1 - share


def _drop_dashes_off_the_line(chances: _Chances, glyphs: Glyphs) -> None:
    """A dash that lies wholly below or above the digits is a piece of a rule, and no minus."""
    boxes, digits = glyphs.row.boxes, glyphs.digitness > _LIKELY
    if digits.any():
        off = (boxes[:, 1] > boxes[digits, 3].max()) | (boxes[:, 3] < boxes[digits, 1].min())
        chances[off, -1] += chances[off, Symbol.DASH]
        chances[off, Symbol.DASH] = 0


def _points_in_gaps(chances: _Chances, glyphs: Glyphs) -> dict[int, float]:
    """Return the chance of a decimal mark before each digit but the first, and take those marks out of `chances`.

    In a decimal a speck is far more often a mark than elsewhere, and a gap wider than the others tells of one too.
    """
    row, digits = glyphs.row, np.flatnonzero(glyphs.digitness > _LIKELY).tolist()
    gaps = (row.boxes[digits[1:], 0] - row.boxes[digits[:-1], 2]) / row.digit_height if len(digits) > 1 else np.zeros(0)
    points = {}
    for (before, after), gap in zip(pairwise(digits), gaps.tolist(), strict=True):
        marks = chances[before:after, [Symbol.POINT, Symbol.COMMA]].sum(axis=1)
        chances[before:after, -1] += marks
        chances[before:after, [Symbol.POINT, Symbol.COMMA]] = 0
        seen, usual = min(marks.max(), 1), (gaps.sum() - gap) / (len(gaps) - 1) if len(gaps) > 1 else _USUAL_GAP
        wider = float(np.clip(gap - usual, -_TELLING_GAP, _TELLING_GAP))
        odds = (seen + _UNSEEN_MARK) / (1 - seen + _UNSEEN_MARK) * _MARK_EXPECTED * np.exp(_MARK_BY_GAP * wider)
        points[after] = float(odds / (1 + odds))
    return points


def _share_strokes(chances: _Chances, glyphs: Glyphs, *, is_amount: bool) -> None:
    """A bare 1, a slash and a tall comma can be the same stroke; their height, level and the format tell them apart."""
    row, others = glyphs.row, np.flatnonzero(glyphs.digitness - chances[:, 1] > _LIKELY)
    if not len(others):
        return
    height = np.interp(_FULL_HEIGHT_RANK * (len(others) - 1), range(len(others)), np.sort(row.heights[others]))
    as_slash = np.interp(row.heights / height, *_SLASH_BY_HEIGHT)
    if is_amount:
        first, last = np.flatnonzero(glyphs.digitness > _LIKELY)[[0, -1]]
        dash = chances[last + 1 :, [Symbol.DASH, Symbol.EQUALS]].sum(axis=1).max(initial=0)
        as_slash[last] = max(as_slash[last], _SLASH_BEFORE_DASH * dash)
        level = np.interp(row.centres[:, 0], row.centres[others, 0], row.centres[others, 1])
        as_comma = np.interp((row.centres[:, 1] - level) / height, *_COMMA_BY_DROP)
        as_comma[: first + 1] = 0  # no comma opens a number
        chances[:, Symbol.COMMA] += chances[:, 1] * as_comma
        chances[:, 1] *= 1 - as_comma
    elif chances[:, : Symbol.SLASH + 1].sum() > _MOST_DATE_DIGITS or chances[:, Symbol.SLASH].max() > _LIKELY:
        _offer_slashes(chances, glyphs, as_slash)
        return
    moved = chances[:, 1] * as_slash - _ONE_SEEN_AS_SLASH * chances[:, Symbol.SLASH]
    chances[:, Symbol.SLASH] += moved
    chances[:, 1] -= moved


def _offer_slashes(chances: _Chances, glyphs: Glyphs, as_slash: _Chances) -> None:
    """In a date with slashes, only their places can tell them from ones. So a 1 offers both, at no cost to itself."""
    row = glyphs.row
    widths = (row.boxes[:, 2] - row.boxes[:, 0]) / row.heights
    lean = widths - widths[chances[:, 1] > _LIKELY].min(initial=1)
    chances[:, Symbol.SLASH] += chances[:, 1] * np.maximum(as_slash, np.interp(lean, *_SLASH_BY_LEAN))


def _raised_cents(glyphs: Glyphs) -> tuple[list[int], tuple[int, float] | None]:
    """Return the candidates less any bar and denominator under raised cents, and where and how surely those start."""
    row, everything = glyphs.row, list(range(len(glyphs.row)))
    digits = np.flatnonzero(glyphs.digitness > _LIKELY)
    heights = row.heights[digits].tolist()
    for place in range(max(1, len(digits) - len("00/100")), len(digits) - 1):
        whole, rest, height = digits[:place], digits[place:], median(heights[:place])
        if max(heights[place:]) > _TALLEST_CENTS * height:
            continue
        lifts = (row.boxes[whole[-2:], 3].mean() - row.boxes[rest, 3]) / height
        upper, lower = rest[lifts > _LEAST_LIFT], rest[lifts <= _LEAST_LIFT]
        if len(upper) != 2:
            continue
        too_high = row.boxes[lower, 1] < row.centres[upper, 1].mean() + _OVERLAP * height
        too_early = row.boxes[lower, 2] < row.boxes[upper[0], 0] - _OVERHANG * height
        if (too_high | too_early).any():
            continue
        floor, start = row.boxes[upper, 3].mean(), row.boxes[whole[-1], 2]
        under = (row.centres[:, 1] > floor - _OVERLAP * height) & (row.centres[:, 0] > start)
        under[upper] = False
        written_under = float(glyphs.chances[under, :-1].sum(axis=1).clip(0, 1).sum())
        lift = float(lifts[lifts > _LEAST_LIFT].min())
        odds = _ODDS_BY_LIFT * (lift - _EVEN_LIFT) + _ODDS_BY_DENOMINATOR * written_under
        kept = [index for index in everything if not under[index] or odds < 0]
        return kept, (int(upper[0]), float(1 / (1 + np.exp(-odds))))
    return everything, None
