"""A field's file of allowed values: one a line, or the first column of a spreadsheet."""

import re
from pathlib import Path

from hdr_worker.errors import UsageError
from hdr_worker.recognition.pipelines.schema import FieldSpec
from hdr_worker.recognition.pipelines.spreadsheets import Notation, unprotected
from hdr_worker.recognition.pipelines.text_files import possible_texts

# A comma before a figure is taken for the value's own.
_FIRST_CELL = re.compile(r'\s*("(?:[^"]|"")*"(?=\s*(?:[,;\t#]|$))|(?:[^,;\t#]|,(?= ?\d))*)')


def read_values(field: FieldSpec, path: Path) -> frozenset[str]:
    """The code page decides only whether spaces and currency signs are understood, so the first that fits will do."""
    faults = []
    for text in possible_texts(path):
        try:
            return _values_in(text, field, path)
        except UsageError as fault:
            faults.append(fault)
    raise faults[0]


def _values_in(text: str, field: FieldSpec, path: Path) -> frozenset[str]:
    cells = {number: cell for number, line in enumerate(text.split("\n"), start=1) if (cell := _first_cell(line))}
    notation, allowed = Notation.shown_by((field, cell) for cell in cells.values()), set[str]()
    for number, cell in cells.items():
        if not allowed and not any(map(str.isdigit, cell)):
            continue  # a heading
        try:
            value = notation.value(field, cell)
        except UsageError as error:
            raise UsageError(f"{path}, line {number}: {error} Put # before a line that is no value.") from None
        if field.format == "digits" and field.lengths and len(value) not in field.lengths:
            raise UsageError(
                f"{path}, line {number}: {value} does not have the field's length. "
                "If a spreadsheet dropped leading zeros, put them back."
            )
        allowed.add(value)
    if not allowed:
        raise UsageError(f"{path} holds no values. Write one a line.")
    return frozenset(allowed)


def _first_cell(line: str) -> str:
    match = _FIRST_CELL.match(line)
    assert match is not None
    cell = match[1].strip()
    cell = unprotected(cell[1:-1].replace('""', '"') if cell.startswith('"') and cell.endswith('"') else cell)
    return "" if cell.startswith("#") else cell
