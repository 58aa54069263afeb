"""What a string of symbols means as an amount of money."""

import re
from functools import lru_cache
from math import prod

from hdr_worker.pipeline_files.schema import FieldSpec
from hdr_worker.recognition.formats import habits
from hdr_worker.recognition.formats.habits import Oddity
from hdr_worker.recognition.formats.meaning import Meaning, digits_of

_AMOUNT = re.compile(
    r"(?P<opening>[-=$x.,]*)(?P<whole>\d(?:[\d.,/-]*?\d)??)"
    r"(?:[.,]?\^(?P<raised>\d\d)(?:-?/?(?:100|x+))?|[.,]?(?P<over>\d\d)/(?:100|x+)"
    r"|(?P<mark>[-.,=]+)(?P<cents>\d\d)|(?P<point>[.,])(?P<tenths>\d))?"
    r"(?P<closing>[.,]*/?[-=$x.,]*)"
)
_IN_THOUSANDTHS = re.compile(r"[-=$x]*(?P<whole>\d(?:[\d.,]*?\d)??)(?:(?P<mark>[.,=])(?P<decimals>\d{1,3}))?/?[-=$x]*")
_SHAPE = str.maketrans("123456789", "000000000")
_GROUP_PLACES = {"thousands": [range(3, 30, 3)], "lakh": [range(3, 30, 2), range(3, 30, 3)]}
_GROUP_PLACES["any"] = _GROUP_PLACES["lakh"]


def amount(spec: FieldSpec, symbols: str) -> Meaning | None:
    return _in_thousandths(spec, symbols) if spec.amount_places == 3 else _in_hundredths(spec, symbols)


def _in_thousandths(spec: FieldSpec, symbols: str) -> Meaning | None:
    """The last mark is the decimal mark. Three digits follow a group mark too, so one of that shape is doubted."""
    match = _IN_THOUSANDTHS.fullmatch(symbols)
    if not match:
        return None
    digits, mark, decimals = digits_of(match["whole"]), match["mark"], match["decimals"] or ""
    decimal = mark if mark and (spec.either_decimal or {".", ","} <= {*match["whole"], mark}) else spec.decimal
    oddities = [*_grouping(match["whole"].translate(_SHAPE), spec.grouping, decimal)]
    oddities += [habits.NO_MARK] * (not mark) + [habits.OTHER_MARK_WITHOUT_CENTS] * (mark not in (None, decimal, "="))
    oddities += [habits.FEW_PLACES] * (0 < len(decimals) < 3) + [habits.LEADING_ZERO] * (
        len(digits) > 1 and digits[0] == "0"
    )
    return Meaning(f"{digits.lstrip('0') or '0'}.{decimals:0<3}", tuple(oddities), len(digits) if mark else None)


def _in_hundredths(spec: FieldSpec, symbols: str) -> Meaning | None:
    match = _AMOUNT.fullmatch(symbols)
    if not match:
        return None
    digits = digits_of(match["whole"])
    cents = match["raised"] or match["over"] or match["cents"] or match["tenths"]
    if match["opening"].endswith((".", ",")) and cents is None and len(digits) <= 2:
        return Meaning(f"0.{digits:0<2}", (habits.CENTS_ALONE,), 0)
    mark = match["mark"] or match["point"]
    # In 1.234,50 the two marks explain each other, whatever the country.
    plain = spec.either_decimal or {".", ","} <= {*match["whole"], mark}
    decimal = mark if mark in (".", ",") and plain else spec.decimal
    oddities = [*_grouping(match["whole"].translate(_SHAPE), spec.grouping, decimal)]
    oddities += _about_the_cents(spec, match, decimal) if cents else _without_cents(spec, match, digits)
    if digits[0] == "0" and (len(digits) > 1 or not int(cents or 0)):
        oddities.append(habits.LEADING_ZERO)
    if match["opening"].endswith((".", ",")):
        oddities.append(habits.OTHER_MARK)
    if match["opening"].endswith("-") and not set("-=") & set(match["closing"]):
        oddities.append(habits.DASH_BEFORE)
    return Meaning(f"{digits.lstrip('0') or '0'}.{cents or '':0<2}", tuple(oddities), len(digits) if mark else None)


def _about_the_cents(spec: FieldSpec, match: re.Match[str], decimal: str) -> list[Oddity]:
    oddities = [habits.FEW_PLACES] if match["tenths"] else []
    if (mark := match["mark"] or match["point"]) and mark not in (decimal, "="):
        oddities.append(habits.OTHER_MARK if spec.cents else habits.OTHER_MARK_WITHOUT_CENTS)
    if match["raised"] and not spec.cents and match.end("raised") == match.start("closing"):
        oddities.append(habits.RAISED_CENTS)
    return oddities


def _without_cents(spec: FieldSpec, match: re.Match[str], digits: str) -> list[Oddity]:
    closing, oddities = match["closing"], []
    if spec.cents:
        oddities.append(habits.CLOSED_WITHOUT_CENTS if closing or len(digits) < 3 else habits.NO_CENTS)
    if digits.endswith("1") and closing.startswith(("-", "=")):
        oddities.append(habits.CLOSING_ONE)
    if closing in (".", ","):
        oddities.append(habits.ENDS_IN_MARK)
    return oddities


@lru_cache(maxsize=4096)
def _grouping(whole: str, grouping: str, decimal: str) -> tuple[Oddity, ...]:
    """Return what is unusual about the marks within the whole part, by their places from the right and their shapes."""
    count = len(digits_of(whole))
    marks = {len(digits_of(whole[found.end() :])): found[0] for found in re.finditer(r"\D+", whole)}
    if not marks:
        return ()
    ways = [
        [habits.GROUP_MARK_ASTRAY] * len(marks.keys() - set(places))
        + [habits.GROUP_MARK_MISSING] * sum(place < count and place not in marks for place in places)
        for places in _GROUP_PLACES[grouping]
    ]
    oddities = max(ways, key=lambda way: prod(oddity.usual for oddity in way))
    oddities += [habits.GROUPED_BY_STROKE for mark in marks.values() if "/" in mark or "-" in mark]
    return (*oddities, *(habits.GROUPED_BY_DECIMAL_MARK for mark in marks.values() if mark == decimal))
