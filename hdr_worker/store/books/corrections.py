"""Recording what a person decides: an answer for a field, a drop of its item or page, or an undo."""

from dataclasses import dataclass

import sqlalchemy as sa

from hdr_worker.store.books import pairs
from hdr_worker.store.books.deriving import derive
from hdr_worker.store.books.log import Log
from hdr_worker.store.books.originals import ConflictError, find_original
from hdr_worker.store.books.records import Decision, Field, Item, Page, Paper, describe, load_papers
from hdr_worker.store.books.settling import Cause, papers_of, settle
from hdr_worker.store.changes import Kind
from hdr_worker.store.clock import now
from hdr_worker.store.database import lock_exclusively
from hdr_worker.store.tables import ANSWERING, DROPPED, DROPPING, Action, corrections, fields, pages, readings
from hdr_worker.text import storable

_WHERE_IT_IS = (
    sa.select(pages.c.paper_id, pages.c.id, readings.c.is_current)
    .select_from(fields.join(readings).join(pages))
    .where(fields.c.id == sa.bindparam("field"))
)
_ADD = corrections.insert().values(corrected_at=now()).returning(corrections.c.id)
_IN_FORCE = sa.select(fields.c.correction_id).where(fields.c.id == sa.bindparam("field"))


class StaleFieldError(ConflictError):
    """The field is no longer as the person saw it."""


@dataclass(frozen=True)
class _Subject:
    """A field, and all that it belongs to."""

    paper: Paper
    page: Page
    item: Item
    field: Field
    log: Log


def correct_field(
    connection: sa.Connection,
    field_id: int,
    action: Action,
    value: str | None,
    reviewer: str,
    *,
    seen: int | None,
    item_version: int | None = None,
) -> int | None:
    """Record a decision, or with UNDO take back the one in force. Returns the field's new `correction_id`.

    `value` goes with the action VALUE and is already in the field's format. `seen` and `item_version` are the field's
    `correction_id` and its item's version as the person saw them, so that nobody decides on what is no longer so.
    """
    if (action is Action.VALUE) != (value is not None):
        raise ValueError("A value goes with the action 'value', and with no other.")
    lock_exclusively(connection)
    subject = _load(connection, field_id)
    field, item = subject.field, subject.item
    if field.correction_id != seen:
        raise StaleFieldError(f"Field {field_id} was changed by someone else meanwhile. Look at it again.")
    # Two people may answer two fields of one item, as long as nothing that the other did bears on this one.
    if item_version not in (None, item.version) and (field.doubt or action in DROPPING):
        raise StaleFieldError(f"The item of field {field_id} has changed meanwhile. Look at it again.")

    row = {"page_id": subject.page.id, "reading_id": field.reading_id, "item": field.item, "field": field.name}
    row |= {"item_id": item.id, "field_id": field.id, "seen": describe(field, str(subject.page.pipeline_version))}
    row |= {"action": action, "value": value, "reviewer": storable(reviewer)}
    record = _answer if action in ANSWERING else _drop if action in DROPPING else _undo
    correction_id, other_items = record(connection, subject, row)
    cause = Cause({subject.page.id: Kind.CORRECTED}, correction_id=correction_id)
    settle(connection, {subject.paper.id, *papers_of(connection, other_items)}, cause)
    in_force: int | None = connection.scalar(_IN_FORCE, {"field": field_id})
    return in_force


def _load(connection: sa.Connection, field_id: int) -> _Subject:
    if (place := connection.execute(_WHERE_IT_IS, {"field": field_id}).first()) is None:
        raise StaleFieldError(f"There is no field {field_id}. `hdr query` shows the ids.")
    if not place.is_current:
        raise StaleFieldError(f"The page of field {field_id} has been read again. Correct the new reading.")
    [paper] = load_papers(connection, [place.paper_id], [place.id])
    page = next(page for page in paper.pages if page.id == place.id)
    field = next(field for field in page.fields if field.id == field_id)
    if (item := next((item for item in paper.items if item.id == field.item_id), None)) is None:
        raise ConflictError(
            f"Field {field_id} is on a copy of a page that is counted elsewhere, and its item was not found there. "
            "`hdr batch show` names that page; correct it, or read it again."
        )
    return _Subject(paper, page, item, field, Log(paper.decisions))


def _answer(connection: sa.Connection, subject: _Subject, row: dict[str, object]) -> tuple[int, set[int]]:
    field, item, log = subject.field, subject.item, subject.log
    if item.state in DROPPED and (drop := log.drop(item.id)):
        raise ConflictError(
            f"{drop.reviewer} has dropped the item of field {field.id} ({drop.action.replace('_', ' ')}). "
            "Undo that first, which brings back the whole item."
        )
    replaced = log.decision(field.correction_id) or _last_to_hold(subject)
    # Who cannot read the amount has not said that two scans show two cheques.
    is_undecided = row["action"] == Action.UNREADABLE and any(
        second == item.id for _, second in subject.paper.open_pairs
    )
    keeps_item = bool(field.doubt) and not is_undecided and field.id in derive(subject.paper).asking
    added = _add(connection, row | {"replaces_id": replaced and replaced.id, "keeps_item": keeps_item})
    if keeps_item:
        pairs.call_different(connection, item.id, added)
    return added, set()


def _last_to_hold(subject: _Subject) -> Decision | None:
    """An answer that may be meant for several fields is replaced once a person has looked at all of them."""
    held = subject.field.held_correction_id
    holders = [field for field in subject.page.fields if field.held_correction_id == held]
    return subject.log.decision(held) if len(holders) == 1 else None


def _drop(connection: sa.Connection, subject: _Subject, row: dict[str, object]) -> tuple[int, set[int]]:
    item = subject.item
    if item.state in DROPPED and (drop := subject.log.drop(item.id)) and drop.action == row["action"]:
        return drop.id, set()
    original_id = find_original(connection, item.id) if row["action"] == Action.DUPLICATE else None
    added = _add(connection, row | {"replaces_id": subject.field.correction_id, "original_id": original_id})
    if original_id is None:
        return added, set()
    pairs.call_same(connection, item.id, original_id, added)
    return added, {original_id}


def _undo(connection: sa.Connection, subject: _Subject, row: dict[str, object]) -> tuple[int, set[int]]:
    if (undone := subject.log.decision(subject.field.correction_id)) is None:
        raise StaleFieldError(f"Field {subject.field.id} has no correction to undo.")
    added = _add(connection, row | {"replaces_id": undone.id, "item_id": undone.item_id})
    reached = [item.id for item in subject.paper.items] if undone.action == Action.NOT_A_DOCUMENT else [undone.item_id]
    was_void = undone.action in (Action.VOID, Action.NOT_A_DOCUMENT)
    return added, pairs.take_back(connection, reached, undone.id, was_void=was_void)


def _add(connection: sa.Connection, row: dict[str, object]) -> int:
    added: int = connection.execute(_ADD, row).scalar_one()
    return added
