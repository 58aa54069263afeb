"""Writing a page's reading. Earlier readings are kept, and what people corrected carries over."""

import json
import random
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from hdr_worker.choices import Status
from hdr_worker.pipeline_files.loading import Pipeline
from hdr_worker.recognition.results import Box, FieldReading
from hdr_worker.store import changes
from hdr_worker.store.books.carrying import carry_corrections
from hdr_worker.store.books.doubts import reconsider
from hdr_worker.store.clock import now
from hdr_worker.store.queue import leases
from hdr_worker.store.tables import BOX_COLUMNS, WORDS_COLUMNS, digits, fields, readings

_Row = dict[str, Any]
_RETIRE = (
    readings.update()
    .where(readings.c.page_id == sa.bindparam("page"), readings.c.is_current)
    .values(is_current=False)
    .returning(readings.c.id)
)
_ADD_READING = readings.insert().values(is_current=True, read_at=now()).returning(readings.c.id)
_ADD_FIELDS = fields.insert().returning(fields.c.position, fields.c.id)
_ADD_DIGITS = digits.insert()


@dataclass(frozen=True)
class Reading:
    pipeline: Pipeline
    width: int
    height: int
    seconds: float
    fields: Sequence[FieldReading]
    line_reader: str | None = None


def save_reading(connection: sa.Connection, job: leases.Job, reading: Reading, audit_share: float = 0) -> bool:
    """Write the result and the page's state together, unless the lease has gone to another worker."""
    if not leases.finish(connection, job.lease):
        return False
    earlier = connection.scalar(_RETIRE, {"page": job.lease.page_id})
    facts = {"page_id": job.lease.page_id, "worker": job.worker, "pipeline": reading.pipeline.name, **vars(job.recipe)}
    facts |= {"width": reading.width, "height": reading.height, "seconds": reading.seconds}
    is_blank = bool(reading.fields) and all(field.status == Status.BLANK and field.reason for field in reading.fields)
    facts |= {"line_reader": reading.line_reader, "is_blank": is_blank}
    reading_id = connection.execute(_ADD_READING, facts).scalar_one()
    rows = [_field_row(field, audit_share) | {"digits": _digit_rows(field)} for field in reading.fields]
    if earlier is not None:
        carry_corrections(connection, earlier, reading_id, reading.pipeline, rows)
    _add_fields(connection, reading_id, rows)
    changes.record_for_page(connection, changes.Kind.READ, job.lease.page_id)
    if earlier is not None or reading.pipeline.identity:
        reconsider(connection, reading_id)
    return True


def _add_fields(connection: sa.Connection, reading_id: int, rows: list[_Row]) -> None:
    if not rows:
        return
    digit_rows = [row.pop("digits") for row in rows]
    placed = [row | {"reading_id": reading_id, "position": at} for at, row in enumerate(rows, start=1)]
    ids = sorted(map(tuple, connection.execute(_ADD_FIELDS, placed)))
    if owned := [row | {"field_id": owner} for (_, owner), own in zip(ids, digit_rows, strict=True) for row in own]:
        connection.execute(_ADD_DIGITS, owned)


def _box_row(box: Box | None, columns: tuple[str, ...] = BOX_COLUMNS) -> _Row:
    return dict.fromkeys(columns) if box is None else dict(zip(columns, map(int, box), strict=True))


def _field_row(field: FieldReading, audit_share: float) -> _Row:
    return _box_row(field.box) | {
        "name": field.name,
        "format": field.format,
        "text": field.text,
        "value": field.value,
        "confidence": float(field.confidence),
        "status": field.status,
        "reason": field.reason,
        "audit": field.status == Status.ACCEPTED and random.random() < audit_share,
        "item": field.item,
        "alternatives": json.dumps([{"value": a.value, "confidence": float(a.confidence)} for a in field.alternatives]),
        **_box_row(field.words_box, WORDS_COLUMNS),
        **dict.fromkeys(("correction_id", "held_correction_id", "doubt")),
    }


def _digit_rows(field: FieldReading) -> list[_Row]:
    return [
        {
            "position": position,
            "digit": int(digit.digit),
            "confidence": float(digit.confidence),
            "runner_up": int(digit.runner_up),
            "runner_up_confidence": float(digit.runner_up_confidence),
            "classifier": digit.classifier,
            **_box_row(digit.box),
        }
        for position, digit in enumerate(field.digits, start=1)
    ]
