"""The doubts that the stages of reading can report. A stage says what it saw, and the calibration weighs it."""

import math
from enum import StrEnum
from typing import NamedTuple

_LEAST = 1e-6


class Doubt(StrEnum):
    """A value is the name under which a model folder stores the fitted weight, and so never changes."""

    # Which readers took part. Every value has one of these, since mistakes happen that nothing announces.
    DIGITS_ALONE = "alone"
    WITH_SMALL_RECOGNIZER = "skimmed"
    WITH_RECOGNIZER = "witnessed"
    PRINT_ALONE = "line_alone"
    TEXT = "text"
    MARKS = "marks"
    BARCODE = "barcode"
    VOUCHED = "vouched"
    # How much of the probability other values hold, for each of those readers; and other places of the mark.
    DIGITS_SHARE = "digits"
    SMALL_JOINT_SHARE = "skimmed_digits"
    JOINT_SHARE = "joint"
    PRINT_SHARE = "line"
    TEXT_SHARE = "text_share"
    MARKS_SHARE = "marks_share"
    MARK = "mark"
    # Where there are several readers, what each thinks of the value's digits, and of its mark.
    FIRST_READER = "digit_reader"
    FIRST_READER_MARK = "digit_mark"
    SMALL_RECOGNIZER = "skimmer"
    SMALL_RECOGNIZER_MARK = "small_mark"
    RECOGNIZER = "line_reader"
    RECOGNIZER_MARK = "line_mark"
    RECOGNIZER_SIGN = "line_sign"
    NO_MARK = "no_mark"
    LEGAL_AMOUNT = "words"
    TOWN = "town"
    # How it is written.
    UNUSUAL = "unusual"
    MISFIT = "misfit"
    SIGN = "sign"
    ALTERED = "altered"
    UNCLEAR_MARK = "unclear_mark"
    UNREADABLE = "unreadable"
    BLOT = "blot"
    # What stands around it.
    INK = "ink"
    INK_IN_BLANK = "ink_in_blank"
    WRITING = "writing"
    MORE_DIGITS = "more_digits"
    TOUCHING = "touching"
    SECOND_TRY = "second_try"
    CELL_GAP = "cell_gap"
    CELL_INK = "cell_ink"
    # Whether it is the field.
    RIVAL = "rival"
    PART = "part"
    MISPLACED = "misplaced"


class Feature(NamedTuple):
    doubt: Doubt
    strength: float = 1.0
    """0 is no doubt at all, and 1 a plain one."""
    reason: str | None = None


def surprise(probability: float) -> float:
    """Return the strength of a doubt that leaves this probability of all being well."""
    return -math.log(min(max(probability, _LEAST), 1.0))
