"""What a batch's total does not show: duplicates, dropped items, and checks that still fail."""

from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from hdr_worker.store.books.records import load_other_items
from hdr_worker.store.finding.queries import delivers
from hdr_worker.store.tables import ItemState, State, corrections, documents, fields, items, pages, sources
from hdr_worker.store.views import current_items

MOST_LISTED = 1000
_NAME = sa.bindparam("name", type_=sa.Text)
_ITEM = current_items.c
_FIRST_FIELD = (
    sa.select(sa.func.min(fields.c.id))
    .where(fields.c.reading_id == _ITEM.reading_id, fields.c.item == _ITEM.item)
    .scalar_subquery()
)
_LISTED = (
    sa.select(*_ITEM["document_id", "source", "page", "item"], _FIRST_FIELD.label("field_id"))
    .order_by(*_ITEM["document_id", "page", "item"])
    .limit(MOST_LISTED)
)


@dataclass(frozen=True)
class Duplicate:
    """A page that was sent in the batch and is not counted for that, or an item that was dropped as a second scan."""

    document: int
    source: str
    page: int
    counted_in: str | None
    """The batch that has the paper. Null for a second scan, which a person dropped."""
    field_id: int | None
    """A field of the dropped item, by which it can be brought back."""
    reason: str = ""


@dataclass(frozen=True)
class VoidItem:
    document: int
    source: str
    page: int
    item: int
    field_id: int
    reviewer: str


@dataclass(frozen=True)
class FailedCheck:
    document: int
    source: str
    page: int
    item: int
    field_id: int
    """The item's first field."""
    warning: str


def failed_checks(connection: sa.Connection, name: str) -> list[FailedCheck]:
    warned = sa.select(items.c.id).where(items.c.batch == _NAME, items.c.warning.is_not(None))
    query = _LISTED.add_columns(_ITEM.warning).where(_ITEM.item_id.in_(warned)).limit(None)
    rows = connection.execute(query, {"name": name})
    return [FailedCheck(*place, line) for *place, warning in rows for line in warning.split("\n")]  # type: ignore[call-arg]


def void_items(connection: sa.Connection, name: str) -> list[VoidItem]:
    who = sa.select(corrections.c.reviewer).join_from(items, corrections, corrections.c.id == items.c.drop_id)
    query = _LISTED.add_columns(who.where(items.c.id == _ITEM.item_id).scalar_subquery())
    rows = connection.execute(query.where(_ITEM.batch == name, _ITEM.state == ItemState.VOID))
    return [VoidItem(*row) for row in rows]


def duplicates(connection: sa.Connection, name: str) -> list[Duplicate]:
    return [*_pages_sent_again(connection, name), *_second_scans(connection, name)]


def _pages_sent_again(connection: sa.Connection, name: str) -> list[Duplicate]:
    brought = (pages.c.document_id == sources.c.document_id) & delivers(sources, pages.c.number)
    sent = sa.select(
        *pages.c["document_id", "number", "id", "paper_id", "is_copy"], *sources.c["source", "stated_amount"]
    )
    sent = sent.join_from(sources, pages, brought).where(sources.c.batch == name, ~sources.c.is_alias)
    sent = sent.where(sources.c.is_repeat | pages.c.is_copy | pages.c.batch.is_distinct_from(name))
    rows = connection.execute(sent.order_by(*pages.c["document_id", "number"], sources.c.id).limit(MOST_LISTED)).all()
    standing = sa.select(
        *pages.c["id", "paper_id", "number", "batch", "state"], *documents.c["source", "stated_amount"]
    )
    of_copies = pages.c.paper_id.in_({row.paper_id for row in rows if row.is_copy}) & (pages.c.is_copy == sa.false())
    found = connection.execute(
        standing.join_from(pages, documents).where(pages.c.id.in_({row.id for row in rows}) | of_copies)
    ).all()
    by_id = {page.id: page for page in found}
    copies = {row.id for row in rows if row.is_copy}
    by_paper = {page.paper_id: page for page in found if page.id not in copies}
    listed = []
    for row in rows:
        counted = by_paper[row.paper_id] if row.is_copy else by_id[row.id]
        listed.append(Duplicate(row.document_id, row.source, row.number, counted.batch, None, _why(row, counted, name)))
    return listed


def _why(sent: Any, counted: Any, name: str) -> str:
    where = "this batch" if counted.batch == name else f'the batch "{counted.batch}"' if counted.batch else "no batch"
    fate = "has failed" if counted.state == State.FAILED else "is counted"
    reason = f"The same page {fate} in {where}, as {counted.source.rpartition('/')[2]}, page {counted.number}."
    if sent.stated_amount not in (None, counted.stated_amount):
        reason += f" Yet its file states {sent.stated_amount} for this one; ask the sender for its own picture."
    return reason


def _second_scans(connection: sa.Connection, name: str) -> list[Duplicate]:
    dropped = _LISTED.add_columns(_ITEM.original_id).where(_ITEM.batch == name, _ITEM.state == ItemState.DUPLICATE)
    rows = connection.execute(dropped).all()
    originals = load_other_items(connection, {row.original_id for row in rows} - {None})
    listed = []
    for row in rows:
        of = f" of {originals[row.original_id]}" if row.original_id in originals else ""
        reason = f"It was dropped as a second scan{of}."
        listed.append(Duplicate(row.document_id, row.source, row.page, None, row.field_id, reason))
    return listed
