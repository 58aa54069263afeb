"""One row an item: the fields of one cheque or form, side by side."""

from collections.abc import Generator, Iterator
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any, NamedTuple

import sqlalchemy as sa

from hdr_worker.choices import Status
from hdr_worker.store.queries import Filters, field_conditions, several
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

    @property
    def state(self) -> str:
        return "review" if any(cell.status == Status.REVIEW for cell in self.cells.values()) else "final"


def find_items(connection: sa.Connection, filters: Filters) -> Generator[Item, None, None]:
    """Yield, whole, each item that has a field which matches. A batch has only the pages that it counts."""
    place = _VIEW["document_id", "source", "page", "item", "batch", "page_id", "pipeline_version"]
    query = sa.select(*place, *_VIEW["field", "field_id", "format", "value", "status"])
    query = query.where(*_conditions(connection, filters)).order_by(*_VIEW["document_id", "page", "item", "position"])
    with connection.execute(query.execution_options(yield_per=1000)) as rows:
        for key, of_item in groupby(rows, key=lambda row: row[: len(place)]):
            cells = {row.field: Cell(*row[len(place) + 1 :]) for row in of_item}
            yield Item(*key, cells=cells)  # type: ignore[misc]


def field_names(connection: sa.Connection, filters: Filters) -> list[str]:
    """Return the names of those items' fields: pipeline by pipeline, each in its own order."""
    firsts = sa.func.min(_VIEW.page_id).label("first_page"), sa.func.min(_VIEW.position).label("position")
    named = sa.select(_VIEW.pipeline, _VIEW.field, *firsts).where(*_conditions(connection, filters))
    rows = connection.execute(named.group_by(_VIEW.pipeline, _VIEW.field)).all()
    starts = {row.pipeline: row.first_page for row in sorted(rows, key=lambda row: -row.first_page)}
    return list(dict.fromkeys(row.field for row in sorted(rows, key=lambda row: (starts[row.pipeline], row.position))))


def _conditions(connection: sa.Connection, filters: Filters) -> Iterator[sa.ColumnElement[Any]]:
    yield ~IS_LEFT_OUT
    yield from field_conditions(connection, replace(filters.of_pages(), batch=None))
    if batches := several(filters.batch):
        yield _VIEW.batch.in_(batches)
    if filters.of_fields() != Filters():
        matching = sa.select(_VIEW.reading_id, _VIEW.item).where(*field_conditions(connection, filters))
        yield sa.tuple_(_VIEW.reading_id, _VIEW.item).in_(matching.correlate(None))
