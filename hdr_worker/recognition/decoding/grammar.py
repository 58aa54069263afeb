"""What a string of symbols means in each format, and how usual it is to write it so.

A string holds digits and `. , - /`, with `$` for a currency sign, `x` for a crossed-out cell, `!` for a digit
that was struck out, and `^` before raised cents.
"""

import re
from functools import lru_cache
from typing import NamedTuple

from hdr_worker.recognition.pipelines.schema import FieldSpec
from hdr_worker.recognition.pipelines.values import date_value


class Meaning(NamedTuple):
    value: str
    """Empty for a field that was left blank."""
    usual: float = 1.0
    doubt: str | None = None


_UNCLEAR_MARK = "The decimal mark is unclear."
_AMOUNT = re.compile(
    r"[-$x.,]*(?P<whole>\d(?:[\d.,/-]*?\d)??)"
    r"(?:[.,]?\^(?P<raised>\d\d)(?:-?/?(?:100|x+))?|[.,]?(?P<over>\d\d)/(?:100|x+)|(?P<mark>[.,-]+)(?P<cents>\d\d))?"
    r"(?P<closing>[.,]*/?[-$x.,]*)"
)
_SHAPE = str.maketrans("123456789", "000000000")
_NO_MARKS = str.maketrans("", "", "/x$!.,-^")
_GROUP_PLACES = {"thousands": [range(3, 30, 3)], "lakh": [range(3, 30, 2), range(3, 30, 3)]}
_GROUP_PLACES["any"] = _GROUP_PLACES["lakh"]


def mean(spec: FieldSpec, symbols: str) -> Meaning | None:
    """Return the value that the symbols spell, or None if the format has no such value."""
    if not symbols.strip("/x$.,-^"):
        return Meaning("")
    if "!" in symbols:
        meaning = mean(spec, symbols.replace("!", ""))
        return Meaning(meaning.value, 0.01, "Something is struck out.") if meaning and meaning.value else None
    return {"digits": _digits, "integer": _integer, "amount": _amount, "date": _date}[spec.format](spec, symbols)


def _digits(spec: FieldSpec, symbols: str) -> Meaning:
    digits = symbols.translate(_NO_MARKS)
    if digits == symbols:
        return Meaning(digits)
    if re.search(r"\dx+\d", symbols):
        return Meaning(digits, 0.05, "A cross stands between the digits.")
    if re.search(r"\d/+\d", symbols) and spec.find != "all":
        return Meaning(digits, 0.1, "A stroke between the digits may be a 1.")
    if re.match(r"/\d", symbols):
        return Meaning(digits, 0.02, "A stroke before the digits may be a 1.")
    if re.search(r"\d[.,]?/$", symbols):
        return Meaning(digits, 0.1, "A stroke after the digits may be a 1.")
    return Meaning(digits)


def _integer(spec: FieldSpec, symbols: str) -> Meaning:
    digits, usual, doubt = _digits(spec, symbols)
    if not spec.cells and re.search(r"\d[.,]\d\d?(?!\d)[^\d]*$", symbols):
        usual, doubt = 0.1 * usual, "The number seems to have decimals."
    return Meaning(digits.lstrip("0") or "0", usual, doubt)


def _amount(spec: FieldSpec, symbols: str) -> Meaning | None:
    match = _AMOUNT.fullmatch(symbols)
    if not match:
        return None
    whole, cents = match["whole"], match["raised"] or match["over"] or match["cents"]
    digits = whole.translate(_NO_MARKS)
    doubts = [
        (
            _grouping(whole.translate(_SHAPE), spec.grouping, spec.decimal),
            "The marks between the digits do not group them as expected.",
        )
    ]
    if match["mark"] and match["mark"] != spec.decimal:
        doubts.append((0.5 if spec.cents else 0.03, _UNCLEAR_MARK))
    if cents is None and spec.cents:
        doubts.append((0.3 if match["closing"] or len(digits) < 3 else 0.03, "No cents were found. " + _UNCLEAR_MARK))
    if match["raised"] and not spec.cents and match.end("raised") == match.start("closing"):
        doubts.append((0.03, "The last digits may be raised cents."))
    if cents is None and digits.endswith("1") and match["closing"].startswith("-"):
        doubts.append((0.6, "The last 1 may be a closing stroke."))
    if cents is None and match["closing"] in (".", ","):
        doubts.append((0.05, "The amount ends in a mark, so digits may have been missed."))
    if len(digits) > 1 and digits[0] == "0":
        doubts.append((0.01, "The amount starts with a zero."))
    if symbols.lstrip("-$x")[0] in ".,":
        doubts.append((0.02 if len(digits) < 3 and cents is None else 0.5, _UNCLEAR_MARK))
    usual = 1.0
    for factor, _ in doubts:
        usual *= factor
    return Meaning(f"{digits.lstrip('0') or '0'}.{cents or '00'}", usual, min(doubts)[1] if usual < 1 else None)


@lru_cache(maxsize=4096)
def _grouping(whole: str, grouping: str, decimal: str) -> float:
    """Return how usual the marks within the whole part are, by their places from the right and their shapes."""
    count = sum(char.isdigit() for char in whole)
    marks = {sum(char.isdigit() for char in whole[found.end() :]): found[0] for found in re.finditer(r"\D+", whole)}
    if not marks:
        return 1.0
    usual = max(
        0.005 ** len(marks.keys() - set(places)) * 0.65 ** sum(p < count and p not in marks for p in places)
        for places in _GROUP_PLACES[grouping]
    )
    for mark in marks.values():
        usual *= 0.02 if "/" in mark or "-" in mark else 0.75 if mark == decimal else 1
    return usual


def _date(spec: FieldSpec, symbols: str) -> Meaning | None:
    body = symbols.strip("-.,$x")
    parts = re.split(r"[.,]?[-/][.,]?|[.,]", body)
    if all(part.isdigit() for part in parts) and len(parts) == 3 and (value := date_value(spec, *parts)):
        return Meaning(value)
    digits = re.sub(r"[-/.,]", "", body)
    if not digits.isdigit() or len(digits) not in (6, 8) or (len(digits) == 6 and "/" in body):
        return None
    first = len(digits) - 4 if spec.order == "ymd" else 2
    value = date_value(spec, digits[:first], digits[first : first + 2], digits[first + 2 :])
    if value is None:
        return None
    # Six bare digits are as likely eight with two missed.
    usual = (1.0 if len(digits) == 8 or spec.cells == 6 else 0.02) * 0.2 ** body.count("/")
    return Meaning(value, usual, "The date's parts are unclear." if usual < 1 else None)
