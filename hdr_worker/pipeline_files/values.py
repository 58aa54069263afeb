"""Canonical values: from what people type, from a date's parts, and the rules that a field sets for them."""

import re
import unicodedata
from datetime import date
from decimal import Decimal

from hdr_worker.choices import MARK_FORMATS, TEXT_FORMATS
from hdr_worker.errors import UsageError
from hdr_worker.pipeline_files.check_digits import ROUTING_DIGITS, SCHEMES
from hdr_worker.pipeline_files.schema import FieldSpec

YES, NO = "yes", "no"
LONGEST_TEXT = 2000  # bytes; PostgreSQL's index on values takes little more
_ANSWERS = dict.fromkeys((YES, "y", "true", "1"), YES) | dict.fromkeys((NO, "n", "false", "0"), NO)
_FIRST_YEAR, _LAST_YEAR = 1900, 2099
_CENTURY_PIVOT = 69  # As in POSIX: 68 is 2068 and 69 is 1969.
_MONTHS = (
    "january", "february", "march", "april", "may", "june",
    "july", "august", "september", "october", "november", "december",
)  # fmt: skip
_DATE_EXAMPLES = {"dmy": "15/3/2016", "mdy": "3/15/2016", "ymd": "2016/3/15"}
# Thousands (1,250,000) or lakhs (12,50,000). Either is safe to take: both end in a group of three.
_GROUPED = re.compile(r"[1-9][0-9]{0,2}(_[0-9]{3})+|[1-9][0-9]?(_[0-9]{2})+_[0-9]{3}")


def parse_typed(spec: FieldSpec, text: str) -> str:
    """Return the canonical value of `text`, such as "1250.50" for "1,250.5". The field's rules are not applied."""
    plain = _without_unit(_plain(text), spec.unit)
    if spec.format in TEXT_FORMATS:
        value, advice = _typed_text(spec, text), f"a text that can be stored. Write 1 to {LONGEST_TEXT:,} characters"
    elif spec.format == "choice":
        value = _typed_choice(spec, text)
        advice = f"{'a list of' if spec.several else 'one of'} the choices: {', '.join(spec.choices or ())}"
    elif spec.format in MARK_FORMATS:
        value, advice = _ANSWERS.get(plain.lower()), f"{YES} or {NO}"
    elif spec.format == "date":
        value = _typed_date(spec, plain)
        advice = f"a date. Write it as 2016-03-15 or {_DATE_EXAMPLES[spec.order or 'ymd']}"
    elif spec.format == "amount":
        value, most = _typed_amount(spec, plain), "three" if spec.places == 3 else "two"
        advice = f"an amount. Write it as 1250{spec.decimal}50, with at most {most} decimals"
    elif spec.format == "decimal":
        value = _typed_decimal(spec, plain)
        advice = f"a number. Write it as {'-' * spec.signed}12{'' if spec.places == 0 else '.5'}"
        advice += f", with at most {spec.places} decimals" if spec.places else ""
    elif spec.format == "integer":
        value = _ungrouped(plain, ",." if spec.decimal == "," else ",")
        advice = "a whole number. Write it as 1250"
    else:
        value = re.sub("[ -]", "", plain) if re.fullmatch("[0-9]+([ -]+[0-9]+)*", plain) else None
        advice = "a string of digits. Write only 0 to 9, as in 004512"
    if value is None:
        raise UsageError(f"{text[:60]!r} is not {advice}.")
    return value


def decimal_value(spec: FieldSpec, whole: str, decimals: str, *, negative: bool = False) -> str | None:
    """Return the canonical form of a decimal's parts, or None if the field allows no such decimals or sign."""
    if spec.places is not None:
        whole, decimals = whole.lstrip("0"), decimals.rstrip("0").ljust(spec.places, "0")
    if (spec.places is not None and len(decimals) > spec.places) or (negative and not spec.signed):
        return None
    sign = "-" if negative and (whole + decimals).strip("0") else ""
    return f"{sign}{whole or '0'}{'.' if decimals else ''}{decimals}"


def date_value(spec: FieldSpec, first: str, second: str, third: str) -> str | None:
    """Return the ISO date for three strings of digits in the field's order, or None if there is no such day."""
    parts = dict(zip(spec.order or "ymd", (first, second, third), strict=True))
    return iso_date(parts["y"], parts["m"], parts["d"])


def violation(spec: FieldSpec, value: str) -> str | None:
    """Return a sentence on the first rule of the field that a canonical value breaks, or None.

    Length, pattern and check digit look at a whole text, and at a number's digits before the decimal mark.
    """
    digits = value if spec.format in TEXT_FORMATS else value.lstrip("-").partition(".")[0]
    if len(value.encode()) > LONGEST_TEXT:
        return f"The text is longer than the {LONGEST_TEXT:,} bytes that a value may have."
    if spec.lengths and len(digits) not in spec.lengths:
        return f"{value} has a length of {len(digits)}, not {' or '.join(map(str, spec.lengths))}."
    if spec.pattern and not re.fullmatch(spec.pattern, digits):
        return f"{value} does not match the pattern {spec.pattern}."
    # Only nine digits have an ABA check digit. A field may allow other routing numbers too, such as Canada's eight.
    has_none = spec.check_digit == "aba" and len(digits) != ROUTING_DIGITS and len(digits) in spec.lengths
    if spec.check_digit and not has_none and not SCHEMES[spec.check_digit].passes(digits):
        return f"{value} fails its {spec.check_digit} check digit."
    if spec.min is not None and _compare(value, spec.min) < 0:
        return f"{value} is below the minimum, {spec.min}."
    if spec.max is not None and _compare(value, spec.max) > 0:
        return f"{value} is above the maximum, {spec.max}."
    if spec.allowed is not None and spec.allowed.isdisjoint(_forms(spec, value)):
        return f"{value} is not in the list of allowed values."
    return None


def _forms(spec: FieldSpec, value: str) -> list[str]:
    """A list of postcodes need only hold their short forms: a ZIP code stands for each of its ZIP+4 codes."""
    is_code = spec.find == "search" and spec.format == "digits"
    return [value, *(value[:length] for length in spec.lengths if is_code)]


def _compare(value: str, limit: Decimal | date) -> int:
    if isinstance(limit, date):
        return (date.fromisoformat(value) - limit).days
    return int(Decimal(value).compare(limit))


def _plain(text: str) -> str:
    """Turn the digits of any script, and typographic spaces, dashes and apostrophes, into ASCII."""

    def plain(character: str) -> str:
        if character.isdecimal():
            return str(unicodedata.decimal(character))
        if character.isspace():
            return " "
        category = unicodedata.category(character)
        if character == "\N{MINUS SIGN}":
            return "-"
        return {"Pd": "-", "Pf": "'", "Cf": ""}.get(category, character)

    return "".join(map(plain, text)).strip()


def _without_unit(text: str, unit: str | None) -> str:
    return re.sub(f"(?i)^{re.escape(unit)}|{re.escape(unit)}$", "", text).strip() if unit else text


def _typed_text(spec: FieldSpec, text: str) -> str | None:
    """Small letters and spaces are mended where only that keeps it from the field's rules."""
    text = text.strip()
    if not text or "\0" in text or text.encode(errors="ignore").decode() != text or len(text.encode()) > LONGEST_TEXT:
        return None
    capitals = "".join(text.upper().split())
    spaced = (f"{capitals[:place]} {capitals[place:]}" for place in range(1, len(capitals)))
    ways = (capitals,) if spec.check_digit and not spec.pattern else (text, text.upper(), capitals, *spaced)
    return next((way for way in ways if not violation(spec, way)), text)


def _typed_choice(spec: FieldSpec, text: str) -> str | None:
    """A name may be cut short, as long as it fits only one."""
    names, chosen = {name.casefold(): name for name in spec.choices or ()}, set()
    for part in (part.strip().casefold() for part in (text.split(",") if spec.several else [text])):
        fitting = [part] if part in names else [name for name in names if name.startswith(part)]
        if len(fitting) != 1:
            return None
        chosen.add(fitting[0])
    return ",".join(name for key, name in names.items() if key in chosen)


def _typed_decimal(spec: FieldSpec, text: str) -> str | None:
    """The last mark is the decimal mark, whichever it is; the other may group the thousands before it."""
    match = re.fullmatch(r"(?P<sign>[-+]?) *(?P<whole>[0-9., ']*?)(?:(?P<mark>[.,])(?P<decimals>[0-9]*))?", text)
    if not match or not (match["whole"] or match["decimals"]):
        return None
    written = match["whole"] or "0"
    whole = written if written.isdigit() else _ungrouped(written, "." if match["mark"] == "," else ",")
    return whole and decimal_value(spec, whole, match["decimals"] or "", negative=match["sign"] == "-")


def _ungrouped(text: str, marks: str) -> str | None:
    """Return a whole number without its group marks and leading zeros, or None if the marks are misplaced."""
    used = set(text) & set(f"{marks} '")
    if len(used) == 1 and _GROUPED.fullmatch(grouped := text.replace(used.pop(), "_")):
        return grouped.replace("_", "")
    return (text.lstrip("0") or "0") if re.fullmatch("[0-9]+", text) else None


def _typed_amount(spec: FieldSpec, text: str) -> str | None:
    signs = "".join(character for character in text if unicodedata.category(character) == "Sc")
    text = re.sub(r"^Rs\.?|/-$", "", text).strip(f"{signs} ")
    # The canonical form is taken under either decimal mark, so that what `query` prints can be typed back.
    places = spec.amount_places
    mark = "." if re.fullmatch(rf"[0-9]+\.[0-9]{{1,{places}}}", text) else spec.decimal
    if spec.either_decimal and places == 3:
        mark = "," if re.search(r",[0-9]*$", text) else "."
    elif spec.either_decimal:
        mark = "," if re.search(r",[0-9]{1,2}$|\.[0-9]{3}$", text) else "."
    whole, _, cents = text.partition(mark)
    units = _ungrouped(whole or ("0" if cents else ""), "," if mark == "." else ".")
    if units is None or not re.fullmatch(f"[0-9]{{0,{places}}}", cents):
        return None
    return f"{units}.{cents:0<{places}}"


def _typed_date(spec: FieldSpec, text: str) -> str | None:
    text = re.sub(r"[ T]0?0:00(:00)?Z?$", "", text)  # Spreadsheets add midnight to a date.
    if re.fullmatch("[0-9]{6}|[0-9]{8}", text):
        cut = len(text) - 4 if spec.order == "ymd" else 2
        return date_value(spec, text[:cut], text[cut : cut + 2], text[cut + 2 :])
    parts = re.split(" *[-/.,] *| +", text.lower())
    if len(parts) != 3:
        return None
    for month, name in enumerate(_MONTHS, start=1):
        if len(others := [part for part in parts if part not in (name, name[:3])]) == 2:
            day, year = others[::-1] if len(others[0]) == 4 else others
            return iso_date(year, str(month), day)
    return iso_date(*parts) if len(parts[0]) == 4 else date_value(spec, *parts)


def iso_date(year: str, month: str, day: str) -> str | None:
    if not re.fullmatch("([0-9]{2}|[0-9]{4})-[0-9]{1,2}-[0-9]{1,2}", f"{year}-{month}-{day}"):
        return None
    number = int(year)
    if len(year) == 2:
        number += 2000 if number < _CENTURY_PIVOT else 1900
    try:
        return date(number, int(month), int(day)).isoformat() if _FIRST_YEAR <= number <= _LAST_YEAR else None
    except ValueError:
        return None
