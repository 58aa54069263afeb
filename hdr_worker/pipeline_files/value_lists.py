"""A field's file of allowed values: one a line, or the first column of a spreadsheet."""

import re
from itertools import dropwhile, takewhile
from pathlib import Path

from hdr_worker.choices import TEXT_FORMATS
from hdr_worker.errors import UsageError
from hdr_worker.pipeline_files.schema import FieldSpec
from hdr_worker.pipeline_files.spreadsheets import Notation, unprotected
from hdr_worker.pipeline_files.text_files import possible_texts
from hdr_worker.pipeline_files.values import violation

_MOST_TITLES = 5  # lines above the headings
_QUOTED = r'"(?:[^"]|"")*"(?=\s*(?:[,;\t#]|$))'
_UP_TO_ANY_DELIMITER = re.compile(rf"\s*({_QUOTED}|[^,;\t#]*)")
_WITH_ITS_OWN_COMMAS = re.compile(rf"\s*({_QUOTED}|(?:[^,;\t#]|,(?= ?\d))*)")  # those before a figure
_CODE_AND_NAME = re.compile(r"""\s*(?P<code>=?"[\d -]+"|'?\d[\d -]*?)[,;\t ]+"?(?P<name>[^\W\d][^,;\t#"]*)""")


def read_values(field: FieldSpec, path: Path) -> dict[str, tuple[str, ...]]:
    """Return each value with the names that follow it on its lines.

    The code page decides only whether spaces, signs and accents are understood, so the first that fits will do.
    """
    faults = []
    for text in possible_texts(path):
        try:
            return _values_in(text, field, path)
        except UsageError as fault:
            faults.append(fault)
    raise faults[0]


def _values_in(text: str, field: FieldSpec, path: Path) -> dict[str, tuple[str, ...]]:
    lines = dict(enumerate(text.split("\n"), start=1))
    lines = {n: line for n, line in lines.items() if _first_cell(line) and not re.fullmatch('"?sep=."?', line)}
    if field.format in TEXT_FORMATS:
        return _texts_in(list(lines.values()), field, path)
    above = list(takewhile(lambda number: _is_heading(lines[number]), lines))
    if len(above) == len(lines) and any(re.search(r"[,;\t]\W*\d", line) for line in lines.values()):
        raise UsageError(f"{path} has no figures in its first column. Move the column of values to the front.")
    heading = ""
    for number in above:  # titles, and last the headings
        heading = lines.pop(number)
    has_comma_columns = "," in heading and ";" not in heading and "\t" not in heading
    names = {}
    if field.find == "search":
        for number, line in lines.items():
            if named := _CODE_AND_NAME.match(line):
                lines[number], names[number] = named["code"], (named["name"].strip(),)
    cells = {number: _first_cell(line, has_comma_columns) for number, line in lines.items()}
    notation, allowed = Notation.shown_by((field, cell) for cell in cells.values()), dict[str, tuple[str, ...]]()
    for number, cell in cells.items():
        try:
            value = notation.value(field, cell)
        except UsageError as error:
            raise UsageError(f"{path}, line {number}: {error} Put # before a line that is no value.") from None
        if field.format == "digits" and field.lengths and len(value) not in field.lengths:
            raise UsageError(
                f"{path}, line {number}: {value} does not have the field's length. "
                "If a spreadsheet dropped leading zeros, put them back."
            )
        allowed[value] = tuple(dict.fromkeys(allowed.get(value, ()) + names.get(number, ())))
    if not allowed:
        raise UsageError(f"{path} holds no values. Write one a line.")
    return allowed


def _texts_in(lines: list[str], field: FieldSpec, path: Path) -> dict[str, tuple[str, ...]]:
    """A heading looks like any other text. It is known by the field's name, or by breaking its other rules."""
    cells = [cell for line in lines if (cell := _first_cell(line, has_comma_columns=True))]
    try:
        values = [Notation().value(field, cell) for cell in cells]
    except UsageError as error:
        raise UsageError(f"{path}: {error} Put # before a line that is no value.") from None
    named = [place for place, value in enumerate(values) if value.casefold() == field.name.casefold()]
    values = values[named[0] + 1 :] if named and named[0] < _MOST_TITLES else values
    values = list(dropwhile(lambda value: violation(field, value), values))
    if not values:
        raise UsageError(f"{path} holds no values. Write one a line.")
    return dict.fromkeys(values, ())


def _is_heading(line: str) -> bool:
    cell = _first_cell(line, has_comma_columns=True) or _first_cell(line)
    return not any(map(str.isdigit, cell))


def _first_cell(line: str, has_comma_columns: bool = False) -> str:
    match = (_UP_TO_ANY_DELIMITER if has_comma_columns else _WITH_ITS_OWN_COMMAS).match(line)
    assert match is not None
    cell = match[1].strip()
    cell = unprotected(cell[1:-1].replace('""', '"') if cell.startswith('"') and cell.endswith('"') else cell)
    return "" if cell.startswith("#") else cell
