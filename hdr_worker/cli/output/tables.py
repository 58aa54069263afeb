"""Fields and digits as a table on stdout, printed as the rows come."""

from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import Any

from rich.cells import cell_len

from hdr_worker.cli.output.columns import GAP, padded, table_width
from hdr_worker.cli.output.terminal import line_width, print_labelled
from hdr_worker.text import printable

FIELD_COLUMNS = ("source", "page", "item", "field", "value", "confidence", "status", "reason")
DIGIT_COLUMNS = ("source", "page", "item", "field", "position", "digit", "confidence", "runner_up", "classifier")
_ALIGNED_RIGHT = {"document", "field_id", "page", "item", "position", "value", "confidence"}
# What does not fit goes under its row, or over the rows that share it.
_UNDER = "reason"
_OVER = {"source": "{}", "document": "document {}", "pipeline": "pipeline {}", "page": "page {}"}
_INDENT = "    "


def print_table(columns: tuple[str, ...], rows: Iterable[dict[str, Any]], measured: int = 200) -> int:
    """Size the columns by the first rows, and cut no cell. Returns the number of rows."""
    lines: Iterator[dict[str, str]] = ({column: _cell(row, column) for column in columns} for row in rows)
    first, headings = list(islice(lines, measured)), dict(zip(columns, columns, strict=True))
    widths = {column: max(cell_len(line[column]) for line in (headings, *first)) for column in columns}
    if all(line.get("item", "") in ("", "1") for line in first):
        widths.pop("item", None)
    limit, count, last_title = line_width(), 0, ""
    for moved in ([_UNDER], ["source", "document", "pipeline"], ["page"]):
        if table_width(list(widths.values())) > limit:
            widths = {column: width for column, width in widths.items() if column not in moved}
    if first:
        _print_row(headings, widths, limit)
    for count, line in enumerate(chain(first, lines), start=1):  # noqa: B007
        title = ", ".join(form.format(line[name]) for name, form in _OVER.items() if name in line.keys() - widths)
        if title != last_title:
            print_labelled("", last_title := title)
        _print_row(line, widths, limit)
        if _UNDER not in widths and line.get(_UNDER):
            print_labelled(_INDENT, line[_UNDER])
    return count


def _print_row(line: dict[str, str], widths: dict[str, int], limit: int) -> None:
    text = ""
    for place, (column, width) in enumerate(widths.items()):
        cell = GAP * bool(place) + padded(line[column], width, column in _ALIGNED_RIGHT)
        if place and cell_len((text + cell).rstrip()) > limit:  # wider than the rows that were measured
            print(text.rstrip())
            print_labelled(_INDENT, GAP.join(line[rest] for rest in list(widths)[place:]).strip())
            return
        text += cell
    print(text.rstrip())


def _cell(row: dict[str, Any], column: str) -> str:
    value = row.get(column)
    if column == "source":
        value = str(value).rpartition("/")[2]
    if isinstance(value, float):
        value = f"{int(value * 1000) / 1000:.3f}"  # rounded down: 1.000 would promise too much
    return ("-" if column == "value" else "") if value is None else printable(str(value))
