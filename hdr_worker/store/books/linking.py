"""Tying the fields of a reading to the paper's items, and keeping in it what would else be lost."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import count
from typing import Any

import sqlalchemy as sa

from hdr_worker.choices import Status
from hdr_worker.store.books.deriving import is_absent
from hdr_worker.store.books.log import Log
from hdr_worker.store.books.matching import are_unlike, match_items, stem
from hdr_worker.store.books.pairs import dependent_items
from hdr_worker.store.books.records import Decision, Field, Item, Page, Paper, load_fields
from hdr_worker.store.tables import (
    BOX_COLUMNS,
    WORDS_COLUMNS,
    ItemState,
    digits,
    fields,
    identities,
    items,
    pages,
    readings,
)

_Row = dict[str, Any]
_NOT_FOUND = "The present reading of the page has no such field."
_ADD_ITEM = items.insert().returning(items.c.id)
_RENUMBER = items.update().where(items.c.id == sa.bindparam("item_id"))
_LINK = fields.update().where(fields.c.reading_id == sa.bindparam("reading"), fields.c.item == sa.bindparam("number"))
_ADD_FIELDS = fields.insert().returning(fields.c.position, fields.c.id)
_ADD_DIGITS = digits.insert()
_LAST_READINGS = sa.select(fields.c.item_id, sa.func.max(fields.c.reading_id)).group_by(fields.c.item_id)
_READING = sa.bindparam("reading", type_=sa.BigInteger)
_HAS_LOST_ITEMS = sa.exists().where(fields.c.reading_id == _READING, fields.c.is_kept, fields.c.kept_for.is_(None))
_WAS_FOUND_OTHERWISE = sa.exists().where(
    pages.c.paper_id == sa.bindparam("paper"),
    readings.c.page_id == pages.c.id,
    fields.c.reading_id == readings.c.id,
    fields.c.item_id == sa.bindparam("item"),
    (fields.c.reading_id != _READING) | fields.c.is_kept,
)
_STOOD_IN_FOR_LOST = sa.select(_HAS_LOST_ITEMS & ~_WAS_FOUND_OTHERWISE)


def link_counted_reading(connection: sa.Connection, paper: Paper) -> bool:
    """Give every item a place in the counted reading, and every place an item. Returns whether there was need to."""
    page = paper.counted_page
    known = {item.id for item in paper.items}
    is_linked = all(read.item_id in known for read in page.fields)
    if page.pipeline is None or (is_linked and all(item.reading_id == page.reading_id for item in paper.items)):
        return False
    olds, log = _last_seen(connection, paper), Log(paper.decisions)
    precious = {item.id for item in paper.items if _must_not_vanish(connection, item, olds[item.id], log)}
    numbers = _match(page, olds, precious)
    found = sorted({read.item for read in page.fields})
    spare_numbers = count(max(found, default=0) + 1)
    place = {"reading_id": page.reading_id, "kind": page.pipeline.name}
    for item in paper.items:
        if item.id in numbers:
            connection.execute(_RENUMBER, place | {"item_id": item.id, "number": numbers[item.id]})
        elif item.id in precious:
            number = next(spare_numbers)
            connection.execute(_RENUMBER, {"item_id": item.id, "reading_id": page.reading_id, "number": number})
            own = [read.id for read in olds[item.id] if not read.kept_for]
            _keep(connection, page, [row | {"item": number, "item_id": item.id} for row in _copies(connection, own)])
        else:
            connection.execute(identities.delete().where(identities.c.item_id == item.id))
            connection.execute(items.delete().where(items.c.id == item.id))
    for number in set(found) - set(numbers.values()):
        row = place | {"paper_id": paper.id, "page_id": page.id, "number": number, "state": ItemState.UNREAD}
        numbers[connection.execute(_ADD_ITEM, row).scalar_one()] = number
    _link(connection, page, numbers)
    return True


def link_copy(connection: sa.Connection, paper: Paper, page: Page) -> dict[int, int]:
    """Tie those of a copy's items that the counted reading has too. Returns their numbers by their ids."""
    numbers = _match(page, _last_seen(connection, paper), precious=set())
    _link(connection, page, numbers)
    return numbers


def keep_answered_fields(connection: sa.Connection, paper: Paper, page: Page, answers: Iterable[Decision]) -> None:
    """Add to the page's reading the fields on which these answers were given."""
    numbers = {item.id: item.number for item in paper.items} | {read.item_id: read.item for read in page.fields}
    taken = {(read.item_id, read.name) for read in page.fields}
    rows = []
    for answer in answers:
        seen = answer.saw
        spare_names = (f"{stem(seen.name) or seen.name}_{number}" for number in count(1))
        name = seen.name
        while (answer.item_id, name) in taken:
            name = next(spare_names)
        taken.add((answer.item_id, name))
        row: _Row = {
            "format": seen.format,
            "text": seen.text,
            "value": seen.value,
            "confidence": 0,
            "alternatives": "[]",
        }
        row |= dict(zip(BOX_COLUMNS, seen.box, strict=True)) | dict.fromkeys(WORDS_COLUMNS) | {"digits": []}
        row |= next(iter(_copies(connection, [answer.field_id])), {})  # its page may have been purged
        row |= {"name": name, "item": numbers[answer.item_id], "item_id": answer.item_id, "kept_for": answer.id}
        rows.append(row | {"status": Status.REVIEW, "reason": _NOT_FOUND})
    _keep(connection, page, rows)


def add_fields(connection: sa.Connection, reading_id: int | None, rows: Sequence[_Row], after: int = 0) -> None:
    """Each row has the rows of its digits under `digits`."""
    if not rows:
        return
    digit_rows = [row.pop("digits") for row in rows]
    placed = [row | {"reading_id": reading_id, "position": at} for at, row in enumerate(rows, start=after + 1)]
    ids = sorted(map(tuple, connection.execute(_ADD_FIELDS, placed)))
    if owned := [row | {"field_id": owner} for (_, owner), own in zip(ids, digit_rows, strict=True) for row in own]:
        connection.execute(_ADD_DIGITS, owned)


def _last_seen(connection: sa.Connection, paper: Paper) -> dict[int, list[Field]]:
    if not paper.items:
        return {}
    read = load_fields(connection, {item.reading_id for item in paper.items})
    last = {item.id: item.reading_id for item in paper.items}
    # A purge may have taken the page that saw an item last. Another page of the paper may still know its place.
    if gone := [item.id for item in paper.items if not read.get(item.reading_id)]:
        others = dict(map(tuple, connection.execute(_LAST_READINGS.where(fields.c.item_id.in_(gone)))))
        last, read = last | others, read | load_fields(connection, set(others.values()))
    return {item: [one for one in read.get(reading, ()) if one.item_id == item] for item, reading in last.items()}


def _must_not_vanish(connection: sa.Connection, item: Item, last_seen: list[Field], log: Log) -> bool:
    """A person has decided something of it, another paper's item depends on it, or it shows money or an identity."""
    if log.has_decisions(item.id) or item.moved_to is not None:
        return True
    if set(dependent_items(connection, [item.id]).values()) - {item.paper_id}:
        return True
    if item.identity is None and not any(read.format == "amount" and read.value for read in last_seen):
        return False
    # What one reading found in the place of lost items, as when it took a sheet for one cheque, was never counted.
    asked = {"paper": item.paper_id, "item": item.id, "reading": item.reading_id}
    return not connection.scalar(_STOOD_IN_FOR_LOST, asked)


def _match(page: Page, olds: dict[int, list[Field]], precious: set[int]) -> dict[int, int]:
    """Return the number in this reading of each item that is found in it."""
    news = defaultdict(list)
    for read in page.fields:
        news[read.item].append(read)
    numbers = {read.item_id: read.item for read in page.fields if read.item_id in olds}
    unlinked = {item_id: last_seen for item_id, last_seen in olds.items() if item_id not in numbers}
    if all(map(is_absent, page.fields)):  # a reading that finds nothing does not make a cheque a blank page
        unlinked = {n: seen for n, seen in unlinked.items() if n not in precious or all(map(is_absent, seen))}
    if len(olds) == len(news) == len(unlinked) == 1 and not are_unlike(olds[min(olds)], page.fields):
        return {min(olds): min(news)}
    return numbers | match_items(unlinked, {n: read for n, read in news.items() if n not in numbers.values()})


def _link(connection: sa.Connection, page: Page, numbers: dict[int, int]) -> None:
    if numbers:
        rows = [{"reading": page.reading_id, "number": number, "item_id": n} for n, number in numbers.items()]
        connection.execute(_LINK, rows)


def _copies(connection: sa.Connection, field_ids: list[int]) -> list[_Row]:
    """Return what the machine gave for these fields, ready to be added to another reading."""
    copied = "name", "format", "text", "value", "confidence", "status", "reason", "alternatives"
    chosen = sa.select(fields.c.id, *fields.c[*copied, *BOX_COLUMNS, *WORDS_COLUMNS]).where(fields.c.id.in_(field_ids))
    rows: dict[int, _Row] = {
        row.id: row._asdict() | {"digits": []} for row in connection.execute(chosen.order_by(fields.c.position))
    }
    for digit in connection.execute(digits.select().where(digits.c.field_id.in_(field_ids))):
        rows[digit.field_id]["digits"].append(digit._asdict())
    return [{name: value for name, value in row.items() if name != "id"} for row in rows.values()]


def _keep(connection: sa.Connection, page: Page, rows: list[_Row]) -> None:
    last = connection.scalar(sa.select(sa.func.max(fields.c.position)).where(fields.c.reading_id == page.reading_id))
    add_fields(connection, page.reading_id, [row | {"is_kept": True, "audit": False} for row in rows], last or 0)
