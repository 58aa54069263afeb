"""The fields of a `[[table]]`, laid out as on the paper."""

from collections.abc import Iterable
from dataclasses import dataclass

from hdr_worker.pipeline_files.schema import Cell, Grid, Pipeline
from hdr_worker.store.finding.field_records import FieldRecord

_ROWS_AROUND, _COLUMNS_AROUND = 2, 1


@dataclass(frozen=True)
class Layout:
    name: str
    columns: list[str]
    rows: dict[int, list[str]]
    """The names of the fields, by the row's number."""

    @property
    def names(self) -> list[str]:
        return [name for row in self.rows.values() for name in row]


@dataclass(frozen=True)
class FilledGrid:
    layout: Layout
    records: dict[str, FieldRecord]


def whole_tables(pipeline: Pipeline, records: Iterable[FieldRecord]) -> list[FilledGrid]:
    """`records` are those of one item."""
    named = {record.field: record for record in records}
    return [
        FilledGrid(_layout(table, number, range(1, table.rows + 1), slice(None)), named)
        for number, table in enumerate(pipeline.tables, start=1)
    ]


def around(pipeline: Pipeline, cell: Cell) -> Layout:
    table = pipeline.tables[cell.table - 1]
    place = sum(not column.skip for column in table.columns[: cell.column - 1])
    rows = range(max(1, cell.row - _ROWS_AROUND), min(table.rows, cell.row + _ROWS_AROUND) + 1)
    return _layout(table, cell.table, rows, slice(max(0, place - _COLUMNS_AROUND), place + _COLUMNS_AROUND + 1))


def _layout(table: Grid, number: int, rows: range, columns: slice) -> Layout:
    headings = [column.name for column in table.read_columns][columns]
    return Layout(table.name or str(number), headings, {row: table.names_in_row(row)[columns] for row in rows})
