"""Fields and digits as a table on stdout, printed as the rows come."""

from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import Any

from rich.cells import cell_len

from hdr_worker.text import printable

FIELD_COLUMNS = ("source", "page", "field", "value", "confidence", "status", "reason")
DIGIT_COLUMNS = ("source", "page", "field", "position", "digit", "confidence", "runner_up", "classifier")
_ALIGNED_RIGHT = {"document", "field_id", "page", "position", "value", "confidence"}


def print_table(columns: tuple[str, ...], rows: Iterable[dict[str, Any]], measured: int = 200) -> int:
    """Size the columns by the first rows, and cut no cell. Returns the number of rows."""
    lines: Iterator[list[str]] = ([_cell(row, column) for column in columns] for row in rows)
    first = list(islice(lines, measured))
    widths = [max(map(cell_len, column)) for column in zip(columns, *first, strict=True)]
    count = 0
    for count, line in enumerate(chain([list(columns)] if first else [], first, lines)):  # noqa: B007
        padded = (_pad(*parts) for parts in zip(line, widths, columns, strict=True))
        print("  ".join(padded).rstrip())
    return count


def _cell(row: dict[str, Any], column: str) -> str:
    value = row.get(column)
    if column == "source":
        value = str(value).rpartition("/")[2]
    if isinstance(value, float):
        value = f"{int(value * 1000) / 1000:.3f}"  # rounded down: 1.000 would promise too much
    return ("-" if column == "value" else "") if value is None else printable(str(value))


def _pad(cell: str, width: int, column: str) -> str:
    padding = " " * (width - cell_len(cell))
    return padding + cell if column in _ALIGNED_RIGHT else cell + padding
