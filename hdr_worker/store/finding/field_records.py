"""Fields with all that a person needs to judge them: the review queue, pages of a search, digits and history."""

import json
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

import sqlalchemy as sa

from hdr_worker.choices import Classifier, Decider, Status
from hdr_worker.errors import HdrError
from hdr_worker.recognition.results import Alternative, Box, DigitReading
from hdr_worker.store.finding.queries import Filters, document_conditions, field_conditions, several
from hdr_worker.store.tables import (
    AWAITS_REVIEW,
    BOX_COLUMNS,
    DROPPING,
    WORDS_COLUMNS,
    Action,
    ItemState,
    corrections,
    digits,
    documents,
    fields,
    items,
    pages,
    readings,
)
from hdr_worker.store.views import current_fields


class NotFoundError(HdrError):
    """An id names nothing, or nothing current."""


@dataclass(frozen=True)
class FieldRecord:
    """A row of the view `current_fields`, with its digits and the size of its page."""

    field_id: int
    document: int
    source: str
    page: int
    batch: str | None
    pipeline: str
    field: str
    format: str
    text: str
    value: str | None
    confidence: float
    status: Status
    reason: str | None
    machine_value: str | None
    audit: bool
    correction_id: int | None
    correction: Action | None
    reviewer: str | None
    corrected_at: datetime | None
    policy: str
    pipeline_version: str
    model_version: str
    read_at: datetime
    page_id: int
    page_count: int
    has_scan: bool
    width: int
    height: int
    box: Box
    digits: tuple[DigitReading, ...]
    item: int
    alternatives: tuple[Alternative, ...]
    words_box: Box | None
    stated_amount: str | None
    item_id: int | None
    item_state: str | None
    item_version: int | None


@dataclass(frozen=True)
class Correction:
    id: int
    action: Action
    value: str | None
    reviewer: str
    corrected_at: datetime


_VIEW = current_fields.c
_RECORDS = (
    sa.select(
        _VIEW.document_id.label("document"),
        *(column for column in _VIEW if column.name in FieldRecord.__annotations__),
        *_VIEW[*BOX_COLUMNS, *WORDS_COLUMNS],
        *documents.c["page_count", "has_scan"],
        *readings.c["width", "height"],
        items.c.version.label("item_version"),
    )
    .join_from(current_fields, documents, documents.c.id == _VIEW.document_id)
    .join(readings, readings.c.id == _VIEW.reading_id)
    .outerjoin(items, items.c.id == _VIEW.item_id)
)
_OF_ITS_ITEM = (items.c.reading_id == fields.c.reading_id) & (items.c.number == fields.c.item)
AWAITING = (
    sa.select(fields.c.id)
    .join_from(fields, items, _OF_ITS_ITEM)
    .where(sa.text(AWAITS_REVIEW), items.c.state == ItemState.REVIEW)
)
"""The fields that wait for a person. Those of a copy do not."""


def field_record(connection: sa.Connection, field_id: int) -> FieldRecord:
    if found := field_records(connection, [field_id]):
        return found[0]
    if connection.scalar(sa.select(sa.exists().where(fields.c.id == field_id))):
        raise NotFoundError(f"The page of field {field_id} has been read again. Look up the field's new id.")
    raise NotFoundError(f"There is no field {field_id}. `hdr query` shows the ids.")


def field_records(connection: sa.Connection, ids: Collection[int]) -> list[FieldRecord]:
    """Return those of the fields that are still current, in the order of `ids`."""
    by_id = {record.field_id: record for record in _records(connection, _RECORDS.where(_VIEW.field_id.in_(ids)))}
    return [by_id[field_id] for field_id in ids if field_id in by_id]


def search_fields(
    connection: sa.Connection, filters: Filters, limit: int | None = None, offset: int = 0, newest_first: bool = False
) -> list[FieldRecord]:
    order = _VIEW.document_id.desc() if newest_first else _VIEW.document_id, _VIEW.page, _VIEW.item, _VIEW.position
    matching = _RECORDS.where(*field_conditions(connection, filters)).order_by(*order)
    return _records(connection, matching.limit(limit).offset(offset))


def awaiting_review(connection: sa.Connection, filters: Filters, limit: int) -> list[int]:
    """Return the ids of the fields that have waited longest. Only the filters on documents apply."""
    waiting = _awaiting(connection, filters).order_by(fields.c.reading_id, fields.c.position)
    return list(connection.scalars(waiting.limit(limit)))


def count_awaiting(connection: sa.Connection, filters: Filters) -> int:
    return connection.execute(_awaiting(connection, filters).with_only_columns(sa.func.count())).scalar_one()


def correction_history(connection: sa.Connection, record: FieldRecord) -> list[Correction]:
    """Return all that people said of the field, the oldest first, also under earlier readings of its page.

    A new reading may rename a field, so its history is followed along the links between corrections.
    """
    of_item = (corrections.c.page_id == record.page_id) | (corrections.c.item_id == (record.item_id or 0))
    rows = connection.execute(corrections.select().where(of_item).order_by(corrections.c.id)).all()
    reading_id = connection.scalar(sa.select(fields.c.reading_id).where(fields.c.id == record.field_id))
    related = {
        row.id for row in rows if (row.reading_id, row.item, row.field) == (reading_id, record.item, record.field)
    }
    related |= {row.id for row in rows if row.item_id == record.item_id and row.field == record.field}
    related |= {record.correction_id} - {None}
    for row in reversed(rows):
        if row.id in related and not (row.action in DROPPING and row.field != record.field):
            related |= {row.replaces_id, row.converts_id} - {None}
    related |= {row.id for row in rows if row.item_id == record.item_id and row.action in DROPPING}
    for row in rows:
        if row.replaces_id in related:
            related.add(row.id)
    return [Correction(r.id, Action(r.action), r.value, r.reviewer, r.corrected_at) for r in rows if r.id in related]


def _awaiting(connection: sa.Connection, filters: Filters) -> sa.Select[int]:
    chosen = document_conditions(connection, replace(filters, batch=None), pages.c.document_id, pages.c.number)
    waiting = AWAITING.join(pages, pages.c.id == items.c.page_id).where(*chosen)
    return waiting.where(items.c.batch.in_(batches)) if (batches := several(filters.batch)) else waiting


def _records(connection: sa.Connection, query: sa.Select[*tuple[Any, ...]]) -> list[FieldRecord]:
    rows = [dict(row) for row in connection.execute(query).mappings()]
    digits_of = _digits(connection, [row["field_id"] for row in rows])
    for row in rows:
        row["box"] = tuple(row.pop(side) for side in BOX_COLUMNS)
        words = tuple(row.pop(side) for side in WORDS_COLUMNS)
        row["words_box"] = None if None in words else words
        row["alternatives"] = tuple(Alternative(**other) for other in json.loads(row["alternatives"]))
        row["status"], row["correction"] = Status(row["status"]), row["correction"] and Action(row["correction"])
    return [FieldRecord(**row, digits=tuple(digits_of[row["field_id"]])) for row in rows]


def _digits(connection: sa.Connection, field_ids: list[int]) -> defaultdict[int, list[DigitReading]]:
    found = defaultdict(list)
    for row in connection.execute(digits.select().where(digits.c.field_id.in_(field_ids)).order_by(digits.c.position)):
        box = row.box_left, row.box_top, row.box_right, row.box_bottom
        classifier: Decider = "line" if row.classifier == "line" else Classifier(row.classifier)
        found[row.field_id].append(
            DigitReading(row.digit, row.confidence, classifier, box, row.runner_up, row.runner_up_confidence)
        )
    return found
