"""What people say a field holds. Rows are only ever added; `fields.correction_id` names the one in force."""

from typing import Any

import sqlalchemy as sa

from hdr_worker.errors import HdrError
from hdr_worker.store import changes
from hdr_worker.store.books.doubts import reconsider, values_of
from hdr_worker.store.clock import now
from hdr_worker.store.tables import Action, corrections, fields, pages, readings
from hdr_worker.text import storable


class StaleFieldError(HdrError):
    """The field is no longer as the person saw it."""


_FIELDS = sa.select(
    *fields.c["id", "name", "item", "reading_id", "correction_id"],
    *readings.c["page_id", "is_current"],
    *corrections.c["action", "replaces_id"],
).select_from(fields.join(readings).outerjoin(corrections, corrections.c.id == fields.c.correction_id))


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
    before = None if action is Action.UNDO else values_of(connection, field.reading_id)
    in_force = {
        each.id: _record(connection, each, action, value, reviewer) for each in _reach(connection, field, action)
    }
    reconsider(connection, field.reading_id, before=before, just_seen=in_force)
    changes.record_for_page(connection, changes.Kind.CORRECTED, field.page_id)
    return in_force[field_id]


def _reach(connection: sa.Connection, field: Any, action: Action) -> list[Any]:
    """Return the fields that an action speaks of: a duplicate is a whole item, and not a document a whole page."""
    said = field.action if action is Action.UNDO else action
    if said not in (Action.DUPLICATE, Action.NOT_A_DOCUMENT):
        return [field]
    reached = _FIELDS.where(fields.c.reading_id == field.reading_id).order_by(fields.c.position)
    if said == Action.DUPLICATE:
        reached = reached.where(fields.c.item == field.item)
    return list(connection.execute(reached.where(corrections.c.action == said) if action is Action.UNDO else reached))


def _record(connection: sa.Connection, field: Any, action: Action, value: str | None, reviewer: str) -> int | None:
    row = {"page_id": field.page_id, "reading_id": field.reading_id, "item": field.item, "field": field.name}
    row |= {"action": action, "value": value, "replaces_id": field.correction_id, "reviewer": storable(reviewer)}
    added = connection.scalar(corrections.insert().values(corrected_at=now()).returning(corrections.c.id), row)
    in_force: int | None = field.replaces_id if action is Action.UNDO else added
    connection.execute(fields.update().where(fields.c.id == field.id).values(correction_id=in_force))
    return in_force


def _lock_field(connection: sa.Connection, field_id: int) -> Any:
    """Lock the page's row, as a worker does before it carries corrections over to a new reading."""
    page_id = sa.select(readings.c.page_id).join(fields).where(fields.c.id == field_id).scalar_subquery()
    connection.execute(sa.select(pages.c.id).where(pages.c.id == page_id).with_for_update())
    field = connection.execute(_FIELDS.where(fields.c.id == field_id)).first()
    if field is None:
        raise StaleFieldError(f"There is no field {field_id}. `hdr query` shows the ids.")
    if not field.is_current:
        raise StaleFieldError(f"The page of field {field_id} has been read again. Correct the new reading.")
    return field
