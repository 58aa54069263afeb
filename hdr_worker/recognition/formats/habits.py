"""Unusual ways to write a number. Each has a prior: how often it is meant, beside the usual way."""

from typing import NamedTuple


class Oddity(NamedTuple):
    usual: float
    reason: str


# Priors in four steps. Whether a reading with one is accepted is for the fitted confidence to say.
COMMON, UNCOMMON, RARE, VERY_RARE = 0.6, 0.25, 0.04, 0.008

_UNCLEAR_MARK = "The decimal mark is unclear."
_MISGROUPED = "The marks between the digits do not group them as expected."

STRUCK = Oddity(VERY_RARE, "Something is struck out or overwritten.")
UNIT_BESIDE = Oddity(COMMON, "A sign stands beside the number.")
SIGN_BESIDE = Oddity(UNCOMMON, "A sign or letter stands beside the number.")
SIGN_WITHIN = Oddity(RARE, "A sign or letter stands among the digits.")
CROSS_WITHIN = Oddity(RARE, "A cross stands between the digits.")
STROKE_WITHIN = Oddity(RARE, "A stroke between the digits may be a 1.")
STROKE_BEFORE = Oddity(RARE, "A stroke before the digits may be a 1.")
STROKE_AFTER = Oddity(RARE, "A stroke after the digits may be a 1.")
CLOSING_ONE = Oddity(COMMON, "The last 1 may be a closing stroke.")

DECIMALS = Oddity(UNCOMMON, "The number has decimals, but the field is for whole numbers.")
TOO_MANY_PLACES = Oddity(RARE, "The number has more decimals than the field allows.")
MINUS = Oddity(UNCOMMON, "The number has a minus, which the field does not allow.")
TWO_NUMBERS = Oddity(RARE, "A dash or stroke parts the digits into two numbers.")
FEW_PLACES = Oddity(UNCOMMON, "The number has fewer decimals than expected, so a digit may have been missed.")
NO_MARK = Oddity(UNCOMMON, "No decimal mark was found.")
MARK_ELSEWHERE = Oddity(VERY_RARE, "A decimal mark is written where the field implies none.")
OVER_A_HUNDRED = Oddity(RARE, "The percentage is over 100, so a part of its sign may have been read as a digit.")
RAISED_MARK = Oddity(COMMON, _UNCLEAR_MARK)
LEADING_MARK = Oddity(UNCOMMON, _UNCLEAR_MARK)

# Points and commas look alike, so the wrong one matters little where the places settle which is meant.
OTHER_MARK = Oddity(COMMON, _UNCLEAR_MARK)
OTHER_MARK_WITHOUT_CENTS = Oddity(RARE, _UNCLEAR_MARK)
GROUP_MARK_MISSING = Oddity(COMMON, _MISGROUPED)
GROUP_MARK_ASTRAY = Oddity(VERY_RARE, _MISGROUPED)
GROUPED_BY_STROKE = Oddity(RARE, _MISGROUPED)
GROUPED_BY_DECIMAL_MARK = Oddity(0.8, _MISGROUPED)  # the same, with three digits to vouch for it
NO_CENTS = Oddity(RARE, "No cents were found. " + _UNCLEAR_MARK)
CLOSED_WITHOUT_CENTS = Oddity(UNCOMMON, NO_CENTS.reason)
RAISED_CENTS = Oddity(RARE, "The last digits may be raised cents.")
ENDS_IN_MARK = Oddity(RARE, "The amount ends in a mark, so digits may have been missed.")
LEADING_ZERO = Oddity(VERY_RARE, "The amount starts with a zero.")
CENTS_ALONE = Oddity(RARE, "Only cents were found. " + _UNCLEAR_MARK)
DASH_BEFORE = Oddity(UNCOMMON, "A dash before the amount may be a minus.")

# Six bare digits are as likely eight with two missed.
SHORT_DATE = Oddity(RARE, "The date's parts are unclear.")
STROKE_IN_DATE = Oddity(UNCOMMON, SHORT_DATE.reason)
