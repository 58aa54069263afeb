"""Writing a page's reading. Earlier readings are kept, and what people corrected carries over."""

import json
import random
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count
from typing import Any

import sqlalchemy as sa

from hdr_worker.choices import Status
from hdr_worker.recognition.pipelines.loading import Pipeline
from hdr_worker.recognition.results import Box, FieldReading
from hdr_worker.store import changes, leases
from hdr_worker.store.clock import now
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
    field_rows = [_field_row(field, audit_share) for field in reading.fields]
    digit_rows = [_digit_rows(field) for field in reading.fields]
    if (earlier := connection.scalar(_RETIRE, {"page": job.lease.page_id})) is not None:
        _carry_corrections(connection, earlier, reading.pipeline, field_rows, digit_rows)

    facts = {"page_id": job.lease.page_id, "worker": job.worker, "pipeline": reading.pipeline.name, **vars(job.recipe)}
    facts |= {"width": reading.width, "height": reading.height, "seconds": reading.seconds}
    facts |= {"line_reader": reading.line_reader}
    reading_id = connection.execute(_ADD_READING, facts).scalar_one()
    if field_rows:
        placed = [row | {"reading_id": reading_id, "position": at} for at, row in enumerate(field_rows, start=1)]
        ids = sorted(map(tuple, connection.execute(_ADD_FIELDS, placed)))
        owned = [row | {"field_id": owner} for (_, owner), rows in zip(ids, digit_rows, strict=True) for row in rows]
        if owned:
            connection.execute(_ADD_DIGITS, owned)
    changes.record_for_page(connection, changes.Kind.READ, job.lease.page_id)
    return True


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


def _carry_corrections(
    connection: sa.Connection, earlier: int, pipeline: Pipeline, field_rows: list[_Row], digit_rows: list[list[_Row]]
) -> None:
    """Attach each correction to the same field of the new reading. Where that has none, the old field stays."""
    corrected = fields.select().where(fields.c.reading_id == earlier, fields.c.correction_id.is_not(None))
    for old in connection.execute(corrected.order_by(fields.c.position)).mappings().all():
        kept = {name: value for name, value in old.items() if name not in ("id", "reading_id", "position")}
        successor = _successor(kept, [row for row in field_rows if row["correction_id"] is None], pipeline)
        if successor is None:
            taken = {row["name"] for row in field_rows}
            if kept["name"] in taken:
                kept["name"] = next(name for n in count(1) if (name := f"{_stem(kept)}_{n}") not in taken)
            field_rows.append(successor := kept)
            old_digits = connection.execute(digits.select().where(digits.c.field_id == old["id"]))
            digit_rows.append([dict(row) for row in old_digits.mappings()])
        successor.update(correction_id=old["correction_id"], audit=False)


def _stem(field: _Row) -> str:
    return str(field["name"]).rpartition("_")[0]


def _successor(old: _Row, candidates: list[_Row], pipeline: Pipeline) -> _Row | None:
    if not any(spec.find == "all" and spec.name == _stem(old) for spec in pipeline.fields):
        return next((row for row in candidates if (row["item"], row["name"]) == (old["item"], old["name"])), None)
    # One more number found on the page renames all that follow it, so these are known by their place.
    numbers = [row for row in candidates if _stem(row) == _stem(old) and _overlap(old, row) > 0.3]
    return max(numbers, key=lambda row: _overlap(old, row), default=None)


def _overlap(first: _Row, second: _Row) -> float:
    def area(left: int, top: int, right: int, bottom: int) -> int:
        return max(0, right - left) * max(0, bottom - top)

    one, other = ([row[side] for side in BOX_COLUMNS] for row in (first, second))
    shared = area(max(one[0], other[0]), max(one[1], other[1]), min(one[2], other[2]), min(one[3], other[3]))
    return shared / max(1, area(*one) + area(*other) - shared)
