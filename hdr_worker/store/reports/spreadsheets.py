"""Items as a table for other programs: CSV, JSON or a workbook. Rows are streamed."""

import codecs
import csv
import json
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from tempfile import TemporaryDirectory
from typing import IO, Any

from hdr_worker.choices import NUMBER_FORMATS, ExportFormat, Status
from hdr_worker.errors import UsageError
from hdr_worker.pipeline_files.mistakes import suggest
from hdr_worker.pipeline_files.schema import Grid
from hdr_worker.store.database import Connection
from hdr_worker.store.finding.items import Cell, Item, field_names, find_items, find_tables, has_warnings, table_rows
from hdr_worker.store.finding.queries import Filters, several
from hdr_worker.store.reports.export import as_text
from hdr_worker.text import printable

PLACE_COLUMNS: tuple[str, ...] = ("source", "page", "item", "batch", "state")
_EXCEL_ROWS, _EXCEL_COLUMNS, _EXCEL_DIGITS = 1_048_576, 16_384, 15
_Value = str | int | Decimal | date | None
_Rows = Iterable[Sequence[_Value]]


@dataclass(frozen=True)
class Layout:
    format: ExportFormat = ExportFormat.CSV
    columns: Sequence[str] = ()
    """Each is a name, or several with commas between."""
    guesses: bool = False
    """Give the values that await review too."""
    bom: bool = False
    separator: str | None = None
    decimal: str = "."
    json_array: bool = False
    table: str | None = None
    """The name or number of a `[[table]]`, to be given row by row as it stands on the paper."""

    def __post_init__(self) -> None:
        if self.decimal not in (".", ","):
            raise UsageError(f"{self.decimal[:20]!r} is no decimal mark. Give a point or a comma.")
        if self.separator not in (None, ",", ";", "|", "\t", "tab"):
            raise UsageError(f"{str(self.separator)[:20]!r} is no separator. Give , or ; or | or the word tab.")


def export_items(connection: Connection, filters: Filters, layout: Layout, file: IO[bytes]) -> tuple[int, int]:
    """Return how many items were written, and how many of them await review."""
    names = usual = field_names(connection, filters)
    places = PLACE_COLUMNS
    tables: dict[str, Grid] = {}
    if layout.table is not None:
        places, tables = (*places, "row"), find_tables(connection, filters, layout.table)
        usual = list(dict.fromkeys(column.name for table in tables.values() for column in table.read_columns))
    elif wanted := several(filters.field):
        usual = [name for name in names if name in wanted]
    headings = {_heading(name, places, names): name for name in (*usual, *names)}
    warning = "item_warning" if "warning" in headings else "warning"  # a field of that name had it first
    header = _chosen(layout.columns, [*places, *headings, warning], check=bool(names))
    if not header:
        header = [*places, *list(headings)[: len(usual)]]
        if layout.format is ExportFormat.JSON or has_warnings(connection, filters):
            header.append(warning)
    attributes = {name: name for name in places} | {warning: "warning"}
    states: Counter[str] = Counter()

    def rows(items: Iterable[Item]) -> Iterator[list[_Value]]:
        for item in items:
            states[item.state] += 1
            for row in [item] if layout.table is None else table_rows(item, tables.get(item.pipeline_version)):
                yield [
                    getattr(row, attributes[name])
                    if name in attributes
                    else _typed(row.cells.get(headings.get(name, "")), layout)
                    for name in header
                ]

    with closing(find_items(connection, filters)) as items:
        _WRITERS[layout.format](header, rows(items), layout, file)
    return states.total(), states["review"]


def _heading(name: str, places: Sequence[str], names: list[str]) -> str:
    heading = name
    while heading in places or (heading != name and heading in names):
        heading += "_field"
    return heading


def _chosen(columns: Sequence[str], known: list[str], check: bool) -> list[str]:
    asked = [part.strip() for text in columns for part in ([text] if text in known else text.split(","))]
    if check and (unknown := [name for name in asked if name not in known]):
        raise UsageError(f'These items have no column "{unknown[0]}". {suggest(unknown[0], known)}')
    return asked


def _typed(cell: Cell | None, layout: Layout) -> _Value:
    if cell is None or cell.value is None or (cell.status == Status.REVIEW and not layout.guesses):
        return None
    if cell.format in NUMBER_FORMATS:
        return Decimal(cell.value)
    return date.fromisoformat(cell.value) if cell.format == "date" else cell.value


def _plain(value: _Value) -> str | int | None:
    return f"{value:f}" if isinstance(value, Decimal) else value.isoformat() if isinstance(value, date) else value


def _write_json(header: list[str], rows: _Rows, layout: Layout, file: IO[bytes]) -> None:
    objects = (json.dumps(dict(zip(header, map(_plain, row), strict=True))) for row in rows)
    if layout.json_array:
        file.write(b"[")
        file.writelines(f"{',' if place else ''}{text}\n".encode() for place, text in enumerate(objects))
        file.write(b"]")
    else:
        file.writelines(f"{text}\n".encode() for text in objects)


def _write_csv(header: list[str], rows: _Rows, layout: Layout, file: IO[bytes]) -> None:
    def cell(value: _Value) -> object:
        if isinstance(value, Decimal):
            return f"{value:f}".replace(".", layout.decimal)
        return as_text(value) if isinstance(value, str) else value

    separator = "\t" if layout.separator == "tab" else layout.separator or (";" if layout.decimal == "," else ",")
    file.write(codecs.BOM_UTF8 if layout.bom else b"")
    writer = csv.writer(codecs.getwriter("utf-8")(file), delimiter=separator, lineterminator="\n")
    writer.writerow(map(cell, header))
    writer.writerows(map(cell, row) for row in rows)


def _write_workbook(header: list[str], rows: _Rows, layout: Layout, file: IO[bytes]) -> None:
    import xlsxwriter

    if len(header) > _EXCEL_COLUMNS:
        raise UsageError(f"A workbook holds {_EXCEL_COLUMNS:,} columns. Choose fewer, or export CSV.")
    with TemporaryDirectory() as scratch:
        book = xlsxwriter.Workbook(file, {"constant_memory": True, "tmpdir": scratch})
        sheets = _Sheets(book, header)
        for row in rows:
            sheets.append(row)
        try:
            book.close()
        except xlsxwriter.exceptions.FileCreateError as fault:
            raise fault.args[0] from None
        except xlsxwriter.exceptions.FileSizeError:
            raise UsageError("The workbook would be too large to open. Choose fewer items, or export CSV.") from None


class _Sheets:
    """Goes on in another sheet when one is full."""

    def __init__(self, book: Any, header: list[str]) -> None:
        self._book, self._header = book, header
        self._styles: dict[str, Any] = {}
        self._start_sheet()

    def append(self, row: Sequence[_Value]) -> None:
        if self._row == _EXCEL_ROWS:
            self._start_sheet()
        for column, value in enumerate(row):
            if isinstance(value, date):
                self._sheet.write_datetime(self._row, column, value, self._style("yyyy-mm-dd"))
            elif isinstance(value, Decimal) and len(value.as_tuple().digits) <= _EXCEL_DIGITS:
                decimals = "0" * len(f"{value:f}".partition(".")[2])
                self._sheet.write_number(self._row, column, float(value), self._style(f"0.{decimals}".rstrip(".")))
            elif isinstance(value, int):
                self._sheet.write_number(self._row, column, value)
            elif value is not None:
                self._write_text(column, str(_plain(value)), self._style("@"))
        self._row += 1

    def _write_text(self, column: int, text: str, style: Any) -> None:
        # The library takes text between these tags for its own markup, and would write it unescaped.
        text = f" {text}" if text.startswith("<r>") else text
        self._sheet.write_string(self._row, column, printable(text), style)

    def _start_sheet(self) -> None:
        self._sheet, self._row = self._book.add_worksheet(), 0
        self._sheet.freeze_panes(1, 0)
        bold = self._book.add_format({"bold": True})
        for column, name in enumerate(self._header):
            self._sheet.set_column(
                column, column, {"source": 48, "warning": 48, "page": 6, "item": 6}.get(name, max(14, len(name) + 2))
            )
            self._write_text(column, name, bold)
        self._row = 1

    def _style(self, number_format: str) -> Any:
        if number_format not in self._styles:
            self._styles[number_format] = self._book.add_format({"num_format": number_format})
        return self._styles[number_format]


_WRITERS = {ExportFormat.CSV: _write_csv, ExportFormat.JSON: _write_json, ExportFormat.XLSX: _write_workbook}
