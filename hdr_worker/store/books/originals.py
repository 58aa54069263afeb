"""Finding the item that a duplicate repeats, so that dropping one never leaves its cheque counted nowhere."""

import sqlalchemy as sa

from hdr_worker.errors import HdrError
from hdr_worker.store.books import pairs
from hdr_worker.store.books.records import OtherItem, counted_in_place_of, load_other_items, standing_firsts
from hdr_worker.store.tables import DROPPED, ItemState, corrections, fields, items

_MOST_LOOKALIKES = 50  # the nearest in time; round amounts recur without end
_ITEM = sa.bindparam("item", type_=sa.BigInteger)
_VALUE = sa.case((corrections.c.action == "value", corrections.c.value), else_=fields.c.value)
_WITH_FIELDS = items.join(
    fields, (fields.c.reading_id == items.c.reading_id) & (fields.c.item == items.c.number)
).outerjoin(corrections, corrections.c.id == fields.c.correction_id)
_VALUES = (
    sa.select(items.c.id, items.c.batch, fields.c.name, _VALUE.label("value"))
    .select_from(_WITH_FIELDS)
    .where(items.c.id.in_(sa.bindparam("ids", expanding=True)), _VALUE.is_not(None))
    .order_by(fields.c.format != "amount", fields.c.position)
)
_HOLDERS = sa.union(
    sa.select(fields.c.item_id).where(fields.c.value == sa.bindparam("sought"), fields.c.item_id.is_not(None)),
    sa.select(corrections.c.item_id).where(
        corrections.c.value == sa.bindparam("sought"), corrections.c.item_id.is_not(None)
    ),
).subquery()
_NEAREST = (
    sa.select(_HOLDERS.c.item_id)
    .where(_HOLDERS.c.item_id != _ITEM)
    .order_by(sa.func.abs(_HOLDERS.c.item_id - _ITEM), _HOLDERS.c.item_id)
    .limit(_MOST_LOOKALIKES)
)
_REPEATING = sa.select(items.c.id).where(
    items.c.original_id == _ITEM, items.c.original_id.is_not(None), items.c.state == ItemState.DUPLICATE
)


class ConflictError(HdrError):
    """The decision does not go with one that was made before."""


def first_scans(connection: sa.Connection, item_id: int) -> list[OtherItem]:
    """Return the items on whose account this one waits for a verdict."""
    firsts = pairs.waited_for(connection, item_id)
    others = load_other_items(connection, firsts)
    return [others[first] for first in standing_firsts(firsts, others, item_id)]


def twins_of(connection: sa.Connection, item_id: int) -> list[int]:
    """Return what the item may be a second scan of, the likeliest first."""
    return pairs.partners(connection, item_id) or _lookalikes(connection, item_id)


def find_original(connection: sa.Connection, item_id: int) -> int | None:
    """Return None if nothing like the item is stored: the person may know of a scan that was read otherwise."""
    twins = [*twins_of(connection, item_id), *connection.scalars(_REPEATING, {"item": item_id})]
    others = load_other_items(connection, twins)
    for twin in twins:
        if (original_id := counted_in_place_of(twin, others, item_id)) not in (None, item_id):
            return original_id
    if dropped := next((others[twin] for twin in twins if others[twin].state in DROPPED), None):
        raise ConflictError(
            f"The other scan, {dropped}, has been dropped, so this one would count nowhere. "
            "Undo that drop first; or, if neither is to count, call this item void."
        )
    return None


def _lookalikes(connection: sa.Connection, item_id: int) -> list[int]:
    """Return the items with the same amount, or first value: those of its batch, and any that agree in all."""
    own = connection.execute(_VALUES, {"ids": [item_id]}).all()
    if not own:
        return []
    near = list(connection.scalars(_NEAREST, {"item": item_id, "sought": own[0].value}))
    values: dict[int, dict[str, str]] = {}
    in_batch = set()
    for row in connection.execute(_VALUES, {"ids": near}):
        values.setdefault(row.id, {})[row.name] = row.value
        in_batch |= {row.id} if row.batch == own[0].batch else set()
    alike = [other for other in near if values.get(other, {}).get(own[0].name) == own[0].value]
    agreeing = [other for other in alike if all(values[other].get(row.name, row.value) == row.value for row in own)]
    return sorted(agreeing, key=lambda other: other not in in_batch) or [other for other in alike if other in in_batch]
