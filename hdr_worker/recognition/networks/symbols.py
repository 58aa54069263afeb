"""What the detector can see: the ten digits and the signs and marks around them."""

from enum import IntEnum

DIGITS = 10
NOT_A_DIGIT = 10
"""The last class of the crop classifiers."""


class Symbol(IntEnum):
    """The detector's classes after the digits 0 to 9."""

    SLASH = 10
    CROSS = 11  # fills an unused cell, or guards an amount
    SIGN = 12  # a currency sign or '#'
    STRUCK = 13  # a digit that was struck out or overwritten
    PERCENT = 14
    OTHER = 15  # another sign: a letter, a fraction, a tick, a hole
    POINT = 16
    COMMA = 17
    DASH = 18  # also a minus and a fraction bar
    EQUALS = 19
    DEGREE = 20


TALL = int(Symbol.POINT)
"""Classes below this one are as tall as a digit. The small marks have a map of their own, as they tuck under digits."""
CLASSES = int(max(Symbol)) + 1
TOKENS = [*"0123456789/x$!%?.,-=°", ""]
"""How the grammar spells each class, and then nothing."""

STRIDE = 4
"""Pixels to a cell of the detector's output."""
# The detector's output channels.
HEAT = slice(0, 2)
TALL_BOX = slice(2, 6)
MARK_BOX = slice(6, 10)
TALL_CLASS = slice(10, 10 + TALL)
MARK_CLASS = slice(10 + TALL, 10 + CLASSES)
WORDS = 10 + CLASSES
CHANNELS = WORDS + 1
FORMAT_1_CHANNELS = [
    channel
    for channel in range(CHANNELS)
    if channel - TALL_CLASS.start not in (Symbol.PERCENT, Symbol.OTHER, Symbol.EQUALS, Symbol.DEGREE)
]
"""Which of them a detector of model format 1 has."""
BOX_UNIT = 16.0
"""Box sides are predicted as the logarithm of their ratio to this many pixels."""
