"""One row an item: the fields of one cheque or form, side by side."""

from collections.abc import Generator, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any, NamedTuple

import sqlalchemy as sa

from hdr_worker.choices import Status
from hdr_worker.errors import UsageError
from hdr_worker.pipeline_files.schema import Grid
from hdr_worker.store.finding.queries import Filters, field_conditions, several
from hdr_worker.store.recipes import stored_pipeline
from hdr_worker.store.tables import current_fields

_VIEW = current_fields.c
IS_LEFT_OUT = (_VIEW.status == Status.BLANK) & _VIEW.reason.is_not(None)
"""Of a blank page, a back, a dropped duplicate, or no document. A field that is merely empty has no reason."""


class Cell(NamedTuple):
    field_id: int
    format: str
    value: str | None
    status: str


@dataclass(frozen=True)
class Item:
    document: int
    source: str
    page: int
    item: int
    batch: str | None
    page_id: int
    pipeline_version: str
    cells: dict[str, Cell]
    state: str
    row: int | None = None
    """Where this stands for one row of a table only."""


def find_items(connection: sa.Connection, filters: Filters) -> Generator[Item, None, None]:
    """Yield, whole, each item that has a field which matches. A batch has only the pages that it counts."""
    place = _VIEW["document_id", "source", "page", "item", "batch", "page_id", "pipeline_version"]
    query = sa.select(*place, *_VIEW["field", "field_id", "format", "value", "status"])
    query = query.where(*_conditions(connection, filters)).order_by(*_VIEW["document_id", "page", "item", "position"])
    with connection.execute(query.execution_options(yield_per=1000)) as rows:
        for key, of_item in groupby(rows, key=lambda row: row[: len(place)]):
            cells = {row.field: Cell(*row[len(place) + 1 :]) for row in of_item}
            yield Item(*key, cells=cells, state=_state(cells.values()))  # type: ignore[misc]


def field_names(connection: sa.Connection, filters: Filters) -> list[str]:
    """Return the names of those items' fields: pipeline by pipeline, each in its own order."""
    firsts = sa.func.min(_VIEW.page_id).label("first_page"), sa.func.min(_VIEW.position).label("position")
    named = sa.select(_VIEW.pipeline, _VIEW.field, *firsts).where(*_conditions(connection, filters))
    rows = connection.execute(named.group_by(_VIEW.pipeline, _VIEW.field)).all()
    starts = {row.pipeline: row.first_page for row in sorted(rows, key=lambda row: -row.first_page)}
    return list(dict.fromkeys(row.field for row in sorted(rows, key=lambda row: (starts[row.pipeline], row.position))))


def find_tables(connection: sa.Connection, filters: Filters, named: str) -> dict[str, Grid]:
    """Return, by the version of those items' pipelines, the table of this name or number."""
    versions = sa.select(_VIEW.pipeline_version).where(*_conditions(connection, filters)).distinct()
    pipelines = {version: stored_pipeline(connection, version) for version in sorted(connection.scalars(versions))}
    tables = [
        (v, number, table) for v, pipeline in pipelines.items() for number, table in enumerate(pipeline.tables, 1)
    ]
    found = {version: table for version, number, table in tables if named in (str(number), table.name)}
    if pipelines and not found:
        known = ", ".join(dict.fromkeys(table.name or str(number) for _, number, table in tables))
        remedy = f"Their tables are: {known}." if known else "Their pipelines have no [[table]]; leave the option out."
        raise UsageError(f'These items have no table "{named}". {remedy}')
    return found


def table_rows(item: Item, table: Grid | None) -> Iterator[Item]:
    """Yield the item once for each row, with that row's cells also under their columns' names."""
    if table is None:
        return
    for row in range(1, table.rows + 1):
        named = zip(table.read_columns, table.names_in_row(row), strict=True)
        cells = {column.name: item.cells[name] for column, name in named if name in item.cells}
        yield replace(item, cells=item.cells | cells, state=_state(cells.values()), row=row)


def _state(cells: Iterable[Cell]) -> str:
    return "review" if any(cell.status == Status.REVIEW for cell in cells) else "final"


def _conditions(connection: sa.Connection, filters: Filters) -> Iterator[sa.ColumnElement[Any]]:
    yield ~IS_LEFT_OUT
    yield from field_conditions(connection, replace(filters.of_pages(), batch=None))
    if batches := several(filters.batch):
        yield _VIEW.batch.in_(batches)
    if filters.of_fields() != Filters():
        matching = sa.select(_VIEW.reading_id, _VIEW.item).where(*field_conditions(connection, filters))
        yield sa.tuple_(_VIEW.reading_id, _VIEW.item).in_(matching.correlate(None))
