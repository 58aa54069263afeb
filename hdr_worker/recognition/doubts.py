"""The doubts that the stages of reading can report. A stage says what it saw; `confidence.py` weighs it."""

import math
from enum import StrEnum
from typing import NamedTuple

_LEAST = 1e-6


class Doubt(StrEnum):
    """A value is the name under which `model.json` stores the fitted weight."""

    # Of every reading, since mistakes happen that nothing announces.
    ALONE = "alone"
    WITNESSED = "witnessed"
    SKIMMED = "skimmed"
    VOUCHED = "vouched"
    LINE_ALONE = "line_alone"
    # How much of the probability other values hold: for the digit reader alone, with the skimmer, with the other
    # witnesses, or for the line reader alone.
    DIGITS = "digits"
    SKIMMED_DIGITS = "skimmed_digits"
    JOINT = "joint"
    LINE = "line"
    MARK = "mark"
    # Where there are several witnesses, what each thinks of the value.
    DIGIT_READER = "digit_reader"
    SKIMMER = "skimmer"
    LINE_READER = "line_reader"
    LINE_MARK = "line_mark"
    LINE_SIGN = "line_sign"
    WORDS = "words"
    # How it is written.
    UNUSUAL = "unusual"
    MISFIT = "misfit"
    SIGN = "sign"
    ALTERED = "altered"
    # What stands around it.
    INK = "ink"
    INK_IN_BLANK = "ink_in_blank"
    WRITING = "writing"
    RIVAL = "rival"
    MORE_DIGITS = "more_digits"
    TOUCHING = "touching"
    PART = "part"
    MISPLACED = "misplaced"
    SECOND_TRY = "second_try"
    CELL_GAP = "cell_gap"
    CELL_INK = "cell_ink"


REASONS = {
    Doubt.MARK: "The decimal mark is unclear.",
    Doubt.LINE_MARK: "The decimal mark is unclear.",
    Doubt.LINE_SIGN: "A letter or another sign seems to stand among the digits.",
    Doubt.SIGN: "A letter or another sign seems to stand among the digits.",
    Doubt.INK: "Some ink at the number was not understood.",
    Doubt.INK_IN_BLANK: "The place holds ink that was not understood.",
    Doubt.WRITING: "Writing beside the number was not read.",
    Doubt.RIVAL: "There is more than one number that could be this field.",
    Doubt.MORE_DIGITS: "More digits follow or precede the number.",
    Doubt.TOUCHING: "The number runs into the writing beside its box.",
    Doubt.PART: "The digits may be part of a longer number.",
    Doubt.MISPLACED: "The number is not where it is expected.",
    Doubt.SECOND_TRY: "A first try at the number read it otherwise.",
    Doubt.CELL_GAP: "A cell between the digits seems empty.",
    Doubt.CELL_INK: "A cell holds ink that was not read.",
}
"""For the other doubts the fact brings its own words, or the least sure digit is named."""


class Fact(NamedTuple):
    doubt: Doubt
    strength: float = 1.0
    """0 is no doubt at all, and 1 a plain one."""
    reason: str | None = None


def surprise(probability: float) -> float:
    """Return the strength of a doubt that leaves this probability of all being well."""
    return -math.log(min(max(probability, _LEAST), 1.0))
