"""Possible second scans. Two items with one identity are a pair, and only a person's decision closes it."""

from collections.abc import Collection
from typing import Any

import sqlalchemy as sa

from hdr_worker.store.books.identities import Identity
from hdr_worker.store.books.records import Item
from hdr_worker.store.tables import DROPPED, ItemState, Verdict, identities, items, pages, pairs

_MOST_PAIRED = 3  # the first scans of a paper; one is enough to hold an item, and all would take quadratic room
_ITEM = sa.bindparam("item", type_=sa.BigInteger)
_HAS_ITEM = (pairs.c.first_id == _ITEM) | (pairs.c.second_id == _ITEM)
_OWN_PAIRS = pairs.select().where(_HAS_ITEM)
_OPTIONAL_PART = sa.bindparam("optional", type_=sa.Text)
_ARRIVAL = (
    pages.c.batch_order.is_(None).label("has_no_batch"),
    sa.func.coalesce(pages.c.batch_order, 0),
    items.c.paper_id,
)
_PLACED = sa.select(*items.c["id", "batch", "state"], *_ARRIVAL, items.c.id.label("age")).join_from(items, pages)
_ONE = _PLACED.where(items.c.id == _ITEM)
_TWINS = (
    _PLACED.join(identities, identities.c.item_id == items.c.id)
    .where(identities.c.identity == sa.bindparam("required"), items.c.id != _ITEM)
    .where(sa.func.coalesce(identities.c.optional_part == _OPTIONAL_PART, sa.true()))
    .order_by(items.c.state.in_(DROPPED), *_ARRIVAL, items.c.id)
    .limit(_MOST_PAIRED)
)
_IDENTITIES = sa.select(*identities.c["item_id", "identity", "optional_part"]).where(
    identities.c.item_id.in_(sa.bindparam("ids", expanding=True))
)
_CLOSE = pairs.update().where(pairs.c.id.in_(sa.bindparam("ids", expanding=True)))
_WANTED = sa.bindparam("ids", expanding=True, type_=sa.BigInteger)
_DEPENDENT = sa.select(*items.c["id", "paper_id", "state"]).where(
    items.c.id.in_(
        sa.union_all(
            sa.select(pairs.c.second_id).where(pairs.c.first_id.in_(_WANTED), pairs.c.verdict == Verdict.OPEN),
            sa.select(items.c.id)
            .where(items.c.original_id.in_(_WANTED), items.c.original_id.is_not(None))
            .correlate(None),
        )
    )
)


def open_pairs(
    connection: sa.Connection, item: Item, identity: Identity, opened_by: int | None, *, is_read_again: bool
) -> set[int]:
    """Pair an item with those that share its new identity. Returns the items that now wait for a verdict.

    The later to come in is the second. But reading a batch again must not change another, so there it is this one.
    """
    sought = {"item": item.id, "required": identity.required_part, "optional": identity.optional_part}
    if not (twins := connection.execute(_TWINS, sought).all()):
        return set()
    own = connection.execute(_ONE, {"item": item.id}).one()
    judged = [pair for pair in connection.execute(_OWN_PAIRS, {"item": item.id}) if pair.verdict != Verdict.WITHDRAWN]
    paired = {partner for pair in judged for partner in (pair.first_id, pair.second_id)}
    rows = []
    for twin in twins:
        if twin.id not in paired:
            is_second = own[3:] > twin[3:] or own.state in DROPPED or (is_read_again and own.batch != twin.batch)
            first, second = (twin, own) if is_second else (own, twin)
            rows.append({"first_id": first.id, "second_id": second.id, "verdict": Verdict.OPEN, "opened_by": opened_by})
    if rows:
        connection.execute(pairs.insert(), rows)
    return {row["second_id"] for row in rows}


def pair_papers(connection: sa.Connection, first_paper: int, second_paper: int) -> set[int]:
    """Pair the items of two papers that turn out to have the same pixels. Returns those that now wait."""
    found = sa.select(*items.c["id", "number"]).where(items.c.state != ItemState.BLANK).order_by(items.c.number)
    firsts, seconds = (
        connection.execute(found.where(items.c.paper_id == n)).all() for n in (first_paper, second_paper)
    )
    numbered = {first.number: first.id for first in firsts}
    rows = [
        {"first_id": numbered.get(second.number, firsts[0].id), "second_id": second.id, "verdict": Verdict.OPEN}
        for second in (seconds if firsts else ())
        if set(partners(connection, second.id)).isdisjoint(numbered.values())
    ]
    if rows:
        connection.execute(pairs.insert(), rows)
    return {row["second_id"] for row in rows}


def withdraw_pairs(connection: sa.Connection, item_id: int, identity: Identity, correction_id: int) -> set[int]:
    """Close the open pairs that a corrected identity rules out. Returns the items that waited for them."""
    if not (waiting := _waiting(connection, item_id)):
        return set()
    known = connection.execute(_IDENTITIES, {"ids": [n for pair in waiting for n in (pair.first_id, pair.second_id)]})
    unlike = {other for other, *parts in known if identity.differs_from(Identity(*parts))}
    ruled_out = [pair for pair in waiting if unlike & {pair.first_id, pair.second_id}]
    _close(connection, [pair.id for pair in ruled_out], Verdict.WITHDRAWN, correction_id)
    return {pair.second_id for pair in ruled_out}


def partners(connection: sa.Connection, item_id: int) -> list[int]:
    """Return the items that this one is paired with, the likeliest to be the same paper first."""
    likelihood = [Verdict.SAME, Verdict.OPEN, Verdict.DIFFERENT]
    found = [pair for pair in connection.execute(_OWN_PAIRS, {"item": item_id}) if pair.verdict in likelihood]
    found.sort(key=lambda pair: (likelihood.index(pair.verdict), pair.first_id == item_id, pair.id))
    return [pair.first_id if pair.second_id == item_id else pair.second_id for pair in found]


def waited_for(connection: sa.Connection, item_id: int) -> list[int]:
    return sorted(pair.first_id for pair in _waiting(connection, item_id) if pair.second_id == item_id)


def call_different(connection: sa.Connection, item_id: int, correction_id: int) -> None:
    ids = [pair.id for pair in _waiting(connection, item_id) if pair.second_id == item_id]
    _close(connection, ids, Verdict.DIFFERENT, correction_id)


def call_same(connection: sa.Connection, item_id: int, original_id: int, correction_id: int) -> None:
    ids = [pair.id for pair in _waiting(connection, item_id) if original_id in (pair.first_id, pair.second_id)]
    _close(connection, ids, Verdict.SAME, correction_id)


def take_back(connection: sa.Connection, item_ids: Collection[int], correction_id: int, *, was_void: bool) -> set[int]:
    """Undo what a correction did to the items' pairs. Returns the second items of those.

    Whoever kept a scan while its twin was void did not say that they differ, so those pairs open again too.
    """
    touched = set()
    for pair in [pair for item_id in item_ids for pair in connection.execute(_OWN_PAIRS, {"item": item_id})]:
        kept_meanwhile = was_void and pair.verdict == Verdict.DIFFERENT and (pair.closed_by or 0) > correction_id
        if pair.opened_by == correction_id and pair.verdict == Verdict.OPEN:
            connection.execute(pairs.delete().where(pairs.c.id == pair.id))
        elif pair.closed_by == correction_id or kept_meanwhile:
            _close(connection, [pair.id], Verdict.OPEN, None)
        else:
            continue
        touched.add(pair.second_id)
    return touched


def dependent_items(connection: sa.Connection, item_ids: Collection[int]) -> dict[int, int]:
    """Return, with their papers, the items whose state follows from these: second scans, and duplicates in turn."""
    found: dict[int, int] = {}
    wanted = list(item_ids)
    while wanted:
        rows = [row for row in connection.execute(_DEPENDENT, {"ids": wanted}) if row.id not in found]
        found |= {row.id: row.paper_id for row in rows}
        wanted = [row.id for row in rows if row.state in DROPPED]
    return found


def _waiting(connection: sa.Connection, item_id: int) -> list[Any]:
    return [pair for pair in connection.execute(_OWN_PAIRS, {"item": item_id}) if pair.verdict == Verdict.OPEN]


def _close(connection: sa.Connection, ids: list[int], verdict: Verdict, correction_id: int | None) -> None:
    if ids:
        connection.execute(_CLOSE, {"ids": ids, "verdict": verdict, "closed_by": correction_id})
