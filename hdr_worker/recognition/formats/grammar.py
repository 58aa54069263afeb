"""What a string of symbols means in each format, and what is unusual about writing it so.

A string holds digits and `. , - = / % °`, with `$` for a currency sign, `x` for a cross or a star, `!` for a digit
that was struck out, `?` for any other sign, and `^` before raised cents.
"""

import re

from hdr_worker.pipeline_files.schema import FieldSpec
from hdr_worker.pipeline_files.values import date_value, decimal_value
from hdr_worker.recognition.formats import habits
from hdr_worker.recognition.formats.amounts import amount
from hdr_worker.recognition.formats.meaning import Meaning, digits_of

_FOREIGN = re.compile("[%°?]")
_UNITS = {"°": re.compile("°[°%.,]*$"), "%": re.compile("(°?%|°?/[.,°]|°/)[%°.,/]*$")}  # one may be seen in pieces
_NO_CENTS = re.compile(r"(?<=\d)[.,]?\^?[?x]{2}-?/?100")  # as in 100 no/100
_RAISED_POINT = re.compile(r"(?<=\d)°(?=\d)")
_DECIMAL = re.compile(r"(?P<whole>\d*|\d{1,3}(?P<group>[.,])\d{3}(?:(?P=group)\d{3})*)(?:[.,]+(?P<decimals>\d+))?")
_GUARDS = "/x$=-"


def mean(spec: FieldSpec, symbols: str) -> Meaning | None:
    """Return what the symbols spell, or None if they spell nothing in this format."""
    meaning = _mean(spec, symbols)
    is_share = spec.unit == "%" and spec.max is None  # a range says for itself what is to be expected
    if is_share and meaning and meaning.value and float(meaning.value) > 100:
        return meaning.odd(habits.OVER_A_HUNDRED)
    return meaning


def _mean(spec: FieldSpec, symbols: str) -> Meaning | None:
    if symbols.isdigit():
        return _in_format(spec, symbols)
    if not symbols.strip("/x$.,-=°^"):
        return Meaning("")
    if spec.format == "date" and (whole := _date(spec, symbols.strip("!?%°.,"))):
        return whole  # nothing can be added to a date, so what stands beside it is a label or a false start
    if "!" in symbols:
        meaning = _mean(spec, symbols.replace("!", ""))
        return meaning.odd(habits.STRUCK) if meaning and meaning.value else None
    if spec.unit and spec.unit[0] in _UNITS:
        symbols = _UNITS[spec.unit[0]].sub("", symbols)
    if spec.format == "amount":
        symbols = _NO_CENTS.sub(".00", symbols)
    if spec.format != "digits" and _RAISED_POINT.search(symbols):
        meaning = _mean(spec, _RAISED_POINT.sub(".", symbols))
        return meaning and meaning.odd(habits.RAISED_MARK)
    if _FOREIGN.search(symbols):
        meaning = _mean(spec, _FOREIGN.sub("", re.sub(r"^.*?\?[./]*(?=\d[^?]*$)", _digits_or_nothing, symbols)))
        beside = habits.SIGN_BESIDE if "?" in symbols else habits.UNIT_BESIDE
        oddity = habits.SIGN_WITHIN if re.search(r"\d\D*[%°?]\D*\d", symbols) else beside
        return meaning and meaning.odd(oddity)._replace(foreign=True)
    return _in_format(spec, symbols) if digits_of(symbols) else Meaning("")


def _in_format(spec: FieldSpec, symbols: str) -> Meaning | None:
    return (
        _implied(spec, symbols, spec.implied_decimals)
        if spec.implied_decimals
        else _FORMATS[spec.format](spec, symbols)
    )


def is_misshapen(spec: FieldSpec, symbols: str) -> bool:
    return spec.format == "date" and len(digits_of(symbols)) > len("31122026")


def _digits_or_nothing(before: re.Match[str]) -> str:
    """The point of an abbreviation, as in Rs.500, is no decimal mark."""
    return before[0] if digits_of(before[0]) else ""


def _strokes(spec: FieldSpec, symbols: str) -> tuple[habits.Oddity, ...]:
    if re.search(r"\dx+\d", symbols):
        return (habits.CROSS_WITHIN,)
    if re.search(r"\d/+\d", symbols) and spec.find != "all":
        return (habits.STROKE_WITHIN,)
    if re.match(r"/\d", symbols):
        return (habits.STROKE_BEFORE,)
    return (habits.STROKE_AFTER,) if re.search(r"\d[.,]?/$", symbols) else ()


def _digits(spec: FieldSpec, symbols: str) -> Meaning:
    """Marks may part the groups of a code. But 12.5 is no code, and 125 would be a wrong number."""
    if symbols.isdigit():
        return Meaning(symbols)
    meaning = Meaning(digits_of(symbols), _strokes(spec, symbols))
    coded = spec.lengths or spec.cells or spec.pattern
    return meaning.odd(habits.DECIMALS) if not coded and re.fullmatch(r"\D*\d+[.,]\d\d?\D*", symbols) else meaning


def _integer(spec: FieldSpec, symbols: str) -> Meaning:
    value = digits_of(symbols).lstrip("0") or "0"
    if symbols.isdigit():
        return Meaning(value)
    body = symbols.strip(_GUARDS).rstrip(_GUARDS + ".,")
    if decimals := re.search(r"(?:(?<=\d)|^)[.,]+(\d\d?|\d{4,})$", body):
        return Meaning(None, (habits.DECIMALS,), len(digits_of(body)) - len(decimals[1]))
    if re.match(r"-\d", symbols) and not spec.cells and not symbols.endswith("-"):
        return Meaning(None, (habits.MINUS,))
    if re.search(r"\d[-=]+\d", body) and not spec.cells:
        return Meaning(None, (habits.TWO_NUMBERS,))
    meaning = Meaning(value, _strokes(spec, symbols))
    return meaning.odd(habits.GROUPED_BY_DECIMAL_MARK) if spec.decimal in body else meaning


def _decimal(spec: FieldSpec, symbols: str) -> Meaning | None:
    body = symbols.lstrip(_GUARDS).rstrip(_GUARDS + ".,")
    match = _DECIMAL.fullmatch(body)
    if not match:
        return None
    whole, decimals, oddities = digits_of(match["whole"]), match["decimals"] or "", [*_strokes(spec, symbols)]
    point = len(whole) if decimals else None
    if match["group"]:
        oddities.append(habits.GROUP_MARK_ASTRAY if body.count(match["group"]) > 1 else habits.OTHER_MARK)
    if not whole and not spec.places:
        oddities.append(habits.LEADING_MARK)
    if spec.places and not decimals:  # a point is far more easily missed than all the decimals left out
        whole, decimals = whole[: -spec.places], whole[-spec.places :].zfill(spec.places)
        oddities.append(habits.NO_MARK)
    elif spec.places and len(decimals) < spec.places:
        oddities.append(habits.FEW_PLACES)
    negative = bool(re.match(r"-[\d.,]", symbols))
    if (value := decimal_value(spec, whole, decimals, negative=negative)) is None:
        oddities.append(habits.MINUS if negative and not spec.signed else habits.TOO_MANY_PLACES)
    return Meaning(value, tuple(oddities), point)


def _implied(spec: FieldSpec, symbols: str, count: int) -> Meaning:
    """The last digits are the decimals. A mark that is written elsewhere says that the writer meant another number."""
    digits, oddities = digits_of(symbols).zfill(count), [*_strokes(spec, symbols)]
    marked = re.search(r"[.,=](\d+)\D*$", symbols)
    if (marked and len(marked[1]) != count) or re.search(r"\d[.,]?[-=]$", symbols):
        oddities.append(habits.MARK_ELSEWHERE)
    whole, decimals, negative = digits[:-count].lstrip("0") or "0", digits[-count:], bool(re.match(r"-\d", symbols))
    if spec.format == "amount":
        return Meaning(f"{whole}.{decimals:0<{spec.amount_places}}", (*oddities, *[habits.DASH_BEFORE] * negative))
    value = decimal_value(spec, whole, decimals, negative=negative)
    return Meaning(value, (*oddities, *[habits.MINUS] * (value is None)))


def _date(spec: FieldSpec, symbols: str) -> Meaning | None:
    body = symbols.replace("=", "-").strip("-.,$x")
    parts = re.split(r"[.,]?[-/][.,]?|[.,]", body)
    if all(part.isdigit() for part in parts) and len(parts) == 3 and (value := date_value(spec, *parts)):
        return Meaning(value)
    digits = re.sub(r"[-/.,]", "", body)
    if not digits.isdigit() or len(digits) not in (6, 8) or (len(digits) == 6 and "/" in body):
        return None
    first = len(digits) - 4 if spec.order == "ymd" else 2
    value = date_value(spec, digits[:first], digits[first : first + 2], digits[first + 2 :])
    oddities = [habits.SHORT_DATE] * (len(digits) == 6 and spec.cells != 6) + [habits.STROKE_IN_DATE] * body.count("/")
    return Meaning(value, tuple(oddities)) if value else None


_FORMATS = {"digits": _digits, "integer": _integer, "decimal": _decimal, "amount": amount, "date": _date}
