"""Choose one of several numbers as the field, and report its rivals and what stands beside it."""

import numpy as np

from hdr_worker.pipeline_files.schema import FieldSpec
from hdr_worker.recognition.decoding.decoder import Decoding
from hdr_worker.recognition.doubts import Doubt, Fact, surprise
from hdr_worker.recognition.segmenting.candidates import Candidates, View
from hdr_worker.recognition.symbols import Symbol

_LIKELY = 0.5
# Priors on which number is the field.
_LONGER_WINS = 3  # an exponent on the digits seen: stray ink seldom makes many
_ILL_FITTING = 0.02  # a number that does not fit may still be the field, misread
_AFTER_A_SIGN = 10
_ONE_DIGIT = 0.7  # of evidence
# Distances in digit heights.
_SAME_NUMBER = 3.5
_BESIDE = 0.1, 1.1
_LINE_CORE = 0.35


def evidence(decoding: Decoding) -> float:
    """Return about how many digits were surely seen."""
    return float(sum(decoding.verdict.chances[index, digit] ** 2 for index, digit in decoding.best.digits))


def signed(decoding: Decoding) -> bool:
    """Whether a currency sign stands before the first digit."""
    digits = decoding.best.digits
    return bool(digits) and bool((decoding.verdict.chances[: digits[0][0], Symbol.SIGN] > _LIKELY).any())


def most_like_the_field(decodings: list[Decoding], spec: FieldSpec) -> Decoding:
    """Choose among the numbers in a field's region."""
    weights = [
        (evidence(d) + _something_written(d)) ** _LONGER_WINS
        * (d.fit + _ILL_FITTING)
        * (_AFTER_A_SIGN if spec.format == "amount" and signed(d) else 1)
        for d in decodings
    ]
    chosen = decodings[int(np.argmax(weights))]
    row = chosen.verdict.row
    others = [other for other in decodings if other is not chosen and evidence(other) > _ONE_DIGIT]
    words = max(words_beside(row, side, *_BESIDE) for side in ((1,) if signed(chosen) else (-1, 1)))
    return chosen.noting(
        Fact(Doubt.RIVAL, surprise(max(weights) / sum(weights)) if chosen.best.digits else 0),
        Fact(Doubt.MORE_DIGITS, any(in_line(row, other.verdict.row) for other in others)),
        Fact(Doubt.WRITING, 0 if spec.format == "date" else words),
    )


def _something_written(decoding: Decoding) -> float:
    """Where no digit is sure, what needs a person comes before what is blank."""
    best = decoding.best
    return 0.01 * (bool(best.digits) + (best.value is None) + min(best.strength(Doubt.SIGN), 1)) + 1e-3


def in_line(mine: Candidates, theirs: Candidates) -> bool:
    """Whether other digits stand close by on the same line, so that a gap may have cut the number in two."""
    gap = max(theirs.extent[0] - mine.extent[2], mine.extent[0] - theirs.extent[2])
    level = mine.extent[1] < theirs.centres[:, 1].mean() < mine.extent[3]
    return bool(0 < gap < _SAME_NUMBER * mine.digit_height and level)


def words_beside(row: Candidates, side: int, near: float, far: float) -> float:
    """Return how much of a stretch left (-1) or right (1) of a number is words. Distances are in digit heights."""
    solid = row[row.presence > _LIKELY] if (row.presence > _LIKELY).any() else row
    end = solid.extent[1 + side]
    left, right = sorted(end + side * distance * row.digit_height for distance in (near, far))
    middle, reach = float(solid.centres[:, 1].mean()), _LINE_CORE * row.digit_height
    view: View = row.views[solid.sources[0 if side < 0 else -1]]
    return view.wordiness(np.array([left, middle - reach, right, middle + reach], np.float32))
