"""Reasons for review that arise after a page was read, kept in `fields.doubt`.

A correction can break a check, an earlier reading's correction may not fit, and an item may be a second scan of
another. A field that a person has answered goes back to review only for a reason that is new since then.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping
from decimal import Decimal
from typing import Any

import sqlalchemy as sa

from hdr_worker.choices import Status
from hdr_worker.pipeline_files.schema import Check
from hdr_worker.store import changes
from hdr_worker.store.books import duplicates
from hdr_worker.store.recipes import stored_pipeline
from hdr_worker.store.tables import DROPPING, Action, corrections, fields, readings

Values = dict[tuple[int, str], str | None]
"""By item and field name. A blank is "", and None is a value that nobody knows."""

_HELD = corrections.alias()
_FIELDS = (
    sa.select(
        *fields.c["id", "item", "name", "format", "value", "status", "reason", "doubt"],
        corrections.c.action,
        corrections.c.value.label("corrected"),
        *(_HELD.c[name].label(f"held_{name}") for name in ("field", "action", "value")),
    )
    .outerjoin_from(fields, corrections, corrections.c.id == fields.c.correction_id)
    .outerjoin(_HELD, _HELD.c.id == fields.c.held_correction_id)
    .where(fields.c.reading_id == sa.bindparam("reading"))
    .order_by(fields.c.position)
)
_READING = sa.select(*readings.c["page_id", "pipeline_version", "is_blank"]).where(
    readings.c.id == sa.bindparam("reading")
)


def values_of(connection: sa.Connection, reading_id: int) -> Values:
    return {(row.item, row.name): _value(row) for row in connection.execute(_FIELDS, {"reading": reading_id})}


def reconsider(
    connection: sa.Connection, reading_id: int, *, before: Values | None = None, just_seen: Collection[int] = ()
) -> None:
    """Bring a current reading's doubts up to date, and those of the items that it is or was a second scan of.

    `before` holds the values before a correction, and `just_seen` the fields that it was about.
    """
    for other_reading, new_twins in _reconsider_one(connection, reading_id, before, just_seen).items():
        if _set_doubts(connection, other_reading, None, (), new_twins):
            page_id = connection.execute(_READING, {"reading": other_reading}).one().page_id
            changes.record_for_page(connection, changes.Kind.CORRECTED, page_id)


def _reconsider_one(
    connection: sa.Connection, reading_id: int, before: Values | None, just_seen: Collection[int]
) -> dict[int, set[int]]:
    reading = connection.execute(_READING, {"reading": reading_id}).one()
    rows = connection.execute(_FIELDS, {"reading": reading_id}).all()
    is_blank = bool(rows) and all(map(_is_no_document, rows))
    if is_blank != reading.is_blank:
        connection.execute(readings.update().where(readings.c.id == reading_id).values(is_blank=is_blank))
    identity = stored_pipeline(connection, reading.pipeline_version).identity or ()
    values = {(row.item, row.name): _value(row) for row in rows}
    parts = {row.item: [values.get((row.item, name)) for name in identity] for row in rows}
    touched = duplicates.set_identities(connection, reading.page_id, parts)
    _set_doubts(connection, reading_id, before, just_seen, touched.pop(reading_id, set()))
    return touched


def _set_doubts(
    connection: sa.Connection, reading_id: int, before: Values | None, just_seen: Collection[int], new_twins: set[int]
) -> bool:
    """`new_twins` are the items that have only now turned out to be second scans. Returns whether a doubt changed."""
    reading = connection.execute(_READING, {"reading": reading_id}).one()
    checks = stored_pipeline(connection, reading.pipeline_version).checks
    firsts = duplicates.first_scans(connection, [reading.page_id])
    items: defaultdict[int, dict[str, Any]] = defaultdict(dict)
    for row in connection.execute(_FIELDS, {"reading": reading_id}):
        items[row.item][row.name] = row
    changed = []
    for item, named in items.items():
        reasons = _check_reasons(checks, named, {name: before[item, name] for name in named} if before else None)
        for name, row in named.items():
            if row.held_action is not None:
                said = row.held_value or row.held_action.replace("_", " ")
                earlier = f"Before the page was read again, a person gave {row.held_field} as {said}."
                reasons[name] = f"{earlier} That may not fit this field.", False
        if first := firsts.get((reading.page_id, item)):
            reasons[next(iter(named))] = f"This may be a second scan of {first}.", item in new_twins
        for name, row in named.items():
            doubt, is_new = reasons.get(name, (None, False))
            is_answered = row.id in just_seen or row.action in DROPPING or not (is_new or row.doubt)
            if (doubt := None if row.action and is_answered else doubt) != row.doubt:
                changed.append({"field": row.id, "doubt": doubt})
    if changed:
        connection.execute(fields.update().where(fields.c.id == sa.bindparam("field")), changed)
    return bool(changed)


def _check_reasons(
    checks: Collection[Check], named: Mapping[str, Any], before: Mapping[str, str | None] | None
) -> dict[str, tuple[str, bool]]:
    """Return a reason by field name, and whether it is new. Until a person steps in, the reader's verdict stands."""
    values = {name: _value(row) for name, row in named.items()}
    as_read = {name: _machine_value(row) for name, row in named.items()}
    reasons: dict[str, tuple[str, bool]] = {}
    for check in checks:
        rows = [named.get(name) for name in (*check.sum, check.equals)]
        if not all(row and row.format != "date" for row in rows) or not any(row and row.action for row in rows):
            continue
        rule = f"The check {' + '.join(check.sum)} = {check.equals}"
        for name in (*check.sum, check.equals):
            if not _holds(check, values):
                was_new = reasons.get(name, ("", False))[1]
                reasons[name] = f"{rule} fails.", was_new or (before is not None and _holds(check, before))
            elif not _holds(check, as_read) and named[name].status == Status.REVIEW and not named[name].action:
                reasons.setdefault(name, (f"{rule} failed as it was read, and holds as corrected.", False))
    return reasons


def _holds(check: Check, values: Mapping[str, str | None]) -> bool:
    given = [values[name] for name in (*check.sum, check.equals)]
    *terms, result = (Decimal(value or 0) for value in given)
    return None not in given and sum(terms) == result


def _value(row: Any) -> str | None:
    if row.action is None:
        return _machine_value(row)
    return "" if row.action == Action.BLANK else row.corrected or None


def _machine_value(row: Any) -> str | None:
    return "" if row.status == Status.BLANK else row.value or None


def _is_no_document(row: Any) -> bool:
    """The reader gives a reason for `blank` only where the whole page is blank or a back."""
    return bool(row.action == Action.NOT_A_DOCUMENT or (row.status == Status.BLANK and row.reason and not row.action))
