"""One row an item: the fields of one cheque or form, side by side."""

from collections.abc import Generator, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any, NamedTuple

import sqlalchemy as sa

from hdr_worker.choices import NUMBER_FORMATS, Status
from hdr_worker.errors import UsageError
from hdr_worker.pipeline_files.schema import Grid
from hdr_worker.store.finding.queries import Filters, field_conditions, several
from hdr_worker.store.recipes import stored_pipeline
from hdr_worker.store.tables import COUNTED, corrections, fields, items
from hdr_worker.store.views import current_fields, current_items
from hdr_worker.text import storable

_VIEW = current_fields.c
IS_COUNTED = _VIEW.item_state.in_(COUNTED)
"""Totals, exports and the page all count by this. It leaves out blank pages, backs, copies and what was dropped."""
_PLACE = _VIEW["document_id", "source", "page", "item", "batch", "page_id", "pipeline_version", "item_id", "item_state"]
_CELLS = (
    sa.select(*_PLACE, items.c.warning, *_VIEW["field", "field_id", "format", "value", "status"])
    .join_from(current_fields, items, items.c.id == _VIEW.item_id)
    .order_by(*_VIEW["document_id", "page", "item", "position"])
    .execution_options(yield_per=1000)
)
_EVERY_CELL = _CELLS.where(IS_COUNTED)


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
    id: int
    state: str
    warning: str | None
    cells: dict[str, Cell]
    row: int | None = None
    """Where this stands for one row of a table only."""


@dataclass(frozen=True)
class Order:
    """By a column, `source` or `state`, or by a field's value; or else as the items came in."""

    column: str | None = None
    field: str | None = None
    is_descending: bool = False


def find_items(connection: sa.Connection, filters: Filters) -> Generator[Item, None, None]:
    """Yield, whole, each item that has a field which matches. A batch has only the items that it counts."""
    return _items(connection, _CELLS.where(*_conditions(connection, filters)))


def every_item(connection: sa.Connection) -> Generator[Item, None, None]:
    return _items(connection, _EVERY_CELL)


def has_warnings(connection: sa.Connection, filters: Filters) -> bool:
    warned = sa.select(items.c.reading_id, items.c.number).where(items.c.warning.is_not(None)).correlate(None)
    found = sa.select(_VIEW.field_id).where(sa.tuple_(_VIEW.reading_id, _VIEW.item).in_(warned))
    return connection.scalar(found.where(*_conditions(connection, filters)).limit(1)) is not None


def items_of_batch(connection: sa.Connection, batch: str, order: Order, offset: int, limit: int) -> list[Item]:
    """Return a part of a batch's items. The database sorts them, as there may be too many to load."""
    item = current_items.c
    place = [*item["document_id", "page", "item"]]
    chosen = sa.select(item.item_id).where(item.batch == storable(batch), item.state.in_(COUNTED))
    keys: list[sa.ColumnElement[Any]] = [item.state] if order.column == "state" else []
    if order.column == "source":
        # Trimming from the right every character but the slash leaves the folder.
        folder = sa.func.rtrim(item.source, sa.func.replace(item.source, "/", ""))
        keys = [sa.func.lower(sa.func.substr(item.source, sa.func.length(folder) + 1))]
    elif order.field is not None:
        is_its_field = (fields.c.reading_id == item.reading_id) & (fields.c.item == item.item)
        chosen = chosen.outerjoin_from(current_items, fields, is_its_field & (fields.c.name == storable(order.field)))
        chosen = chosen.outerjoin(corrections, corrections.c.id == fields.c.correction_id)
        value = sa.case((corrections.c.id.is_(None), fields.c.value), else_=corrections.c.value)
        number = sa.case((fields.c.format.in_(NUMBER_FORMATS), sa.cast(value, sa.Numeric)), else_=0)
        keys = [value.is_(None), number, value]
    in_order = chosen.order_by(*(key.desc() if order.is_descending else key for key in (*keys, *place)))
    ids = connection.scalars(in_order.offset(offset).limit(limit)).all()
    of_items = _EVERY_CELL.where(items.c.id.in_(ids), _VIEW.reading_id == items.c.reading_id)
    found = {loaded.id: loaded for loaded in _items(connection, of_items)}
    return [found[item_id] for item_id in ids if item_id in found]


def _items(connection: sa.Connection, query: sa.Select[*tuple[Any, ...]]) -> Generator[Item, None, None]:
    with connection.execute(query) as rows:
        for (*key, warning), of_item in groupby(rows, key=lambda row: row[: len(_PLACE) + 1]):
            cells = {row.field: Cell(*row[len(_PLACE) + 2 :]) for row in of_item}
            yield Item(*key, warning and warning.replace("\n", " "), cells)  # type: ignore[call-arg]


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
    yield IS_COUNTED
    yield from field_conditions(connection, replace(filters.of_pages(), batch=None))
    if batches := several(filters.batch):
        yield _VIEW.batch.in_(batches)
    if filters.of_fields() != Filters():
        matching = sa.select(_VIEW.reading_id, _VIEW.item).where(*field_conditions(connection, filters))
        yield sa.tuple_(_VIEW.reading_id, _VIEW.item).in_(matching.correlate(None))
