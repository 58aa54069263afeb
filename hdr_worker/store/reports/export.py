"""Query results as lines of JSON or CSV."""

import csv
import json
import re
from collections.abc import Iterable, Iterator
from datetime import datetime
from typing import Any

from hdr_worker.text import printable


def json_line(row: dict[str, Any]) -> str:
    return json.dumps(row, default=datetime.isoformat) + "\n"


def csv_lines(header: list[str], rows: Iterable[dict[str, Any]]) -> Iterator[str]:
    """A row's `box` fills four columns; any other list is one cell of JSON."""
    writer = csv.writer(_Echo(), lineterminator="\n")
    yield writer.writerow(header)
    for row in rows:
        yield writer.writerow(_cell(cell) for name, value in row.items() for cell in _spread(name, value))


def _spread(name: str, value: Any) -> list[object]:
    return value if name == "box" else [json.dumps(value) if isinstance(value, list) else value]


def _cell(value: object) -> object:
    if isinstance(value, datetime):
        return value.isoformat()
    is_number = isinstance(value, str) and re.fullmatch(r"-[0-9]+(\.[0-9]+)?", value)
    return as_text(value) if isinstance(value, str) and not is_number else value


def as_text(value: str) -> str:
    """Return a cell that no spreadsheet runs as a formula."""
    text = printable(value)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


class _Echo:
    def write(self, line: str) -> str:
        return line
