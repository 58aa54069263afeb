"""What people say a field holds. Rows are only ever added; `fields.correction_id` names the one in force."""

from typing import Any

import sqlalchemy as sa

from hdr_worker.errors import HdrError
from hdr_worker.store.clock import now
from hdr_worker.store.tables import Action, corrections, fields, pages, readings
from hdr_worker.text import storable


class StaleFieldError(HdrError):
    """The field is no longer as the person saw it."""


def correct_field(
    connection: sa.Connection, field_id: int, action: Action, value: str | None, reviewer: str, *, seen: int | None
) -> int | None:
    """Record a correction, or with UNDO go back to what was in force before the last one.

    `value` goes with the action VALUE and is already in the field's format. `seen` is the field's `correction_id`
    as the person saw it, so that nobody overwrites a colleague unawares. Returns the new `correction_id`.
    """
    if (action is Action.VALUE) != (value is not None):
        raise ValueError("A value goes with the action 'value', and with no other.")
    field = _lock_field(connection, field_id)
    if field.correction_id != seen:
        raise StaleFieldError(f"Field {field_id} was changed by someone else meanwhile. Look at it again.")
    if action is Action.UNDO and seen is None:
        raise StaleFieldError(f"Field {field_id} has no correction to undo.")
    row = {"page_id": field.page_id, "field": field.name, "reading_id": field.reading_id, "replaces_id": seen}
    row |= {"item": field.item, "action": action, "value": value, "reviewer": storable(reviewer), "corrected_at": now()}
    in_force: int | None = connection.scalar(corrections.insert().values(row).returning(corrections.c.id))
    if action is Action.UNDO:
        in_force = connection.scalar(sa.select(corrections.c.replaces_id).where(corrections.c.id == seen))
    connection.execute(fields.update().where(fields.c.id == field_id).values(correction_id=in_force))
    return in_force


def _lock_field(connection: sa.Connection, field_id: int) -> Any:
    """Lock the page's row, as a worker does before it carries corrections over to a new reading."""
    located = sa.select(*fields.c["name", "item", "reading_id", "correction_id"], *readings.c["page_id", "is_current"])
    located = located.join_from(fields, readings).where(fields.c.id == field_id)
    page_id = located.with_only_columns(readings.c.page_id).scalar_subquery()
    connection.execute(sa.select(pages.c.id).where(pages.c.id == page_id).with_for_update())
    field = connection.execute(located).first()
    if field is None:
        raise StaleFieldError(f"There is no field {field_id}. `hdr query` shows the ids.")
    if not field.is_current:
        raise StaleFieldError(f"The page of field {field_id} has been read again. Correct the new reading.")
    return field
