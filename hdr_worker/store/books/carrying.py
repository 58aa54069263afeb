"""Carrying what people said of a page's earlier reading over to its new one.

A correction moves where both its field and its value are sure. Otherwise the fields that it may be meant for hold
it and go to review, and the next reading tries again. One that concerns no new field keeps its old field.
"""

from collections.abc import Mapping
from itertools import count
from typing import Any

import sqlalchemy as sa

from hdr_worker.pipeline_files.schema import Pipeline
from hdr_worker.store.books.converting import Written, converted, field_spec
from hdr_worker.store.tables import BOX_COLUMNS, DROPPING, Action, corrections, digits, fields, readings

_Row = dict[str, Any]
_SAME_INK = 0.3  # shared area over joint area; a digit more or less at either end leaves more than this
_SAME_SIZE = 0.6  # a field of another name must hold much the same writing, and not a part of it


def carry_corrections(
    connection: sa.Connection, earlier: int, reading_id: int, pipeline: Pipeline, rows: list[_Row]
) -> None:
    """Change the `rows` of the new reading's fields, which have yet to be written, and add those that stay."""
    of_earlier = fields.select().where(fields.c.reading_id == earlier).order_by(fields.c.position)
    olds = [dict(row) for row in connection.execute(of_earlier).mappings()]
    if any(old["correction_id"] or old["held_correction_id"] for old in olds):
        _Move(connection, earlier, reading_id, pipeline, olds, rows).carry_all()


class _Move:
    def __init__(
        self,
        connection: sa.Connection,
        earlier: int,
        reading_id: int,
        pipeline: Pipeline,
        olds: list[_Row],
        rows: list[_Row],
    ) -> None:
        self._connection, self._reading_id, self._pipeline = connection, reading_id, pipeline
        self._olds, self._rows, self._news = olds, rows, list(rows)
        before, after = (
            connection.execute(readings.select().where(readings.c.id == n)).one() for n in (earlier, reading_id)
        )
        self._is_same_kind = before.pipeline == after.pipeline
        self._is_same_layout = before.pipeline_version == after.pipeline_version
        self._items = _matching_items(olds, rows)
        self._spare_items: dict[int, int] = {}

    def carry_all(self) -> None:
        for old in self._olds:
            if old["correction_id"]:
                self._carry(old, self._correction(old["correction_id"]))
        answered = {old["held_correction_id"] for old in self._olds if old["correction_id"]}
        held = {old["held_correction_id"]: old for old in reversed(self._olds)}
        for correction_id in sorted(held.keys() - answered - {None}):
            correction = self._correction(correction_id)
            self._carry(self._origin(correction) | {"item": held[correction_id]["item"]}, correction)

    def _carry(self, old: _Row, correction: _Row) -> None:
        if correction["action"] in DROPPING:
            self._drop_again(old, correction)
            return
        successor, rivals = self._successor(old)
        if successor is not None and not self._attach(old, correction, successor):
            rivals = [successor]
        for rival in rivals:
            rival["held_correction_id"] = correction["id"]
        if successor is None and not rivals:
            self._keep(old, correction)

    def _successor(self, old: _Row) -> tuple[_Row | None, list[_Row]]:
        """Return the field that surely is the old one, or else those that may be."""
        free = [row for row in self._news if row["correction_id"] is None]
        on_its_ink = sorted((row for row in free if _overlap(old, row) > 0), key=lambda row: -_overlap(old, row))
        closest = on_its_ink[0] if on_its_ink and _overlap(old, on_its_ink[0]) > _SAME_INK else None
        if any(spec.find == "all" and spec.name == _stem(old) for spec in self._pipeline.fields):
            # One more number found on the page renames all that follow it, so these are known by their place.
            return (closest, []) if closest else (None, [row for row in on_its_ink if _nested(old, row)])
        namesakes = [row for row in free if row["name"] == old["name"]]
        if namesake := next((row for row in namesakes if row["item"] == self._items.get(old["item"])), None):
            if closest is None or closest is namesake or self._is_same_layout or self._stayed(closest):
                return namesake, []
            return None, [namesake, closest]
        others = [row for row in on_its_ink if not self._stayed(row)]
        if others and _overlap(old, others[0]) > _SAME_SIZE:
            return others[0], []
        unplaced = [row for row in namesakes if row["item"] not in self._items.values()]
        return None, [row for row in others if _nested(old, row) or row is closest] or unplaced

    def _stayed(self, row: _Row) -> bool:
        """Whether the earlier reading had this field too, on the same ink."""
        return any(old["name"] == row["name"] and _overlap(old, row) > _SAME_INK for old in self._olds)

    def _attach(self, old: _Row, correction: _Row, row: _Row) -> bool:
        value = correction["value"]
        if value is not None:
            spec = field_spec(self._pipeline, row["name"], row["format"])
            value = converted(value, _written(old), _written(row), spec)
            if value is None:
                return False
        if old["format"] == row["format"] and value == correction["value"]:
            row.update(correction_id=correction["id"], audit=False, doubt=old["doubt"])
        else:
            self._repeat(correction | {"value": value}, row)
        return True

    def _repeat(self, correction: _Row, row: _Row) -> None:
        """The new row replaces none, since an undo must not bring back a value in another format."""
        again = {name: correction[name] for name in ("page_id", "action", "value", "reviewer", "corrected_at")}
        again |= {"reading_id": self._reading_id, "item": row["item"], "field": row["name"]}
        added = corrections.insert().values(converts_id=correction["id"], **again).returning(corrections.c.id)
        row.update(correction_id=self._connection.scalar(added), audit=False)

    def _drop_again(self, old: _Row, correction: _Row) -> None:
        """What was not a document to one pipeline may be one to another, and a duplicate may now be another item."""
        if correction["action"] == Action.DUPLICATE:
            reached = [row for row in self._news if row["item"] == self._items.get(old["item"])]
        else:
            reached = self._news if self._is_same_kind else []
        since = [other for other in self._olds if other["correction_id"] and other["correction_id"] > correction["id"]]
        later = {o["name"] for o in since if self._correction(o["correction_id"])["action"] not in DROPPING}
        for row in reached:
            if row["correction_id"] is None and row["name"] not in later:
                self._repeat(correction, row)

    def _keep(self, old: _Row, correction: _Row) -> None:
        kept = {name: value for name, value in old.items() if name not in ("id", "reading_id", "position")}
        if (item := self._items.get(old["item"])) is None:
            item = self._spare_items.setdefault(old["item"], max((row["item"] for row in self._rows), default=0) + 1)
        taken = {row["name"] for row in self._rows if row["item"] == item}
        if kept["name"] in taken:
            kept["name"] = next(name for n in count(1) if (name := f"{_stem(old) or old['name']}_{n}") not in taken)
        old_digits = self._connection.execute(digits.select().where(digits.c.field_id == old["id"])).mappings()
        kept |= {"item": item, "correction_id": correction["id"], "held_correction_id": None, "audit": False}
        self._rows.append(kept | {"digits": [dict(row) for row in old_digits]})

    def _correction(self, correction_id: int) -> _Row:
        found = self._connection.execute(corrections.select().where(corrections.c.id == correction_id))
        return dict(found.mappings().one())

    def _origin(self, correction: _Row) -> _Row:
        """Return the field that the person saw."""
        seen = fields.select().where(fields.c.reading_id == correction["reading_id"])
        seen = seen.where(fields.c.item == correction["item"], fields.c.name == correction["field"])
        return dict(self._connection.execute(seen).mappings().one()) | {"doubt": None}


def _matching_items(olds: list[_Row], news: list[_Row]) -> dict[int, int]:
    """Return the new number of each old item that can be told by its place: one more found renumbers the others."""
    old_items, new_items = ({row["item"] for row in rows} for rows in (olds, news))
    if len(old_items) == len(new_items) == 1:
        return {min(old_items): min(new_items)}
    shared: dict[tuple[int, int], float] = {}
    for old in olds:
        for new in news:
            if (overlap := _overlap(old, new)) > _SAME_INK:
                shared[old["item"], new["item"]] = shared.get((old["item"], new["item"]), 0) + overlap
    matched: dict[int, int] = {}
    for old_item, new_item in sorted(shared, key=lambda pair: -shared[pair]):
        if old_item not in matched and new_item not in matched.values():
            matched[old_item] = new_item
    return matched


def _written(row: Mapping[str, Any]) -> Written:
    return Written(row["format"], row["text"], row["value"])


def _stem(field: _Row) -> str:
    return str(field["name"]).rpartition("_")[0]


def _areas(first: _Row, second: _Row) -> tuple[int, int, int]:
    """Return the area of each, and what they share."""

    def area(left: int, top: int, right: int, bottom: int) -> int:
        return max(0, right - left) * max(0, bottom - top)

    one, other = ([row[side] for side in BOX_COLUMNS] for row in (first, second))
    shared = area(max(one[0], other[0]), max(one[1], other[1]), min(one[2], other[2]), min(one[3], other[3]))
    return area(*one), area(*other), shared


def _overlap(first: _Row, second: _Row) -> float:
    one, other, shared = _areas(first, second)
    return shared / max(1, one + other - shared)


def _nested(first: _Row, second: _Row) -> bool:
    """Whether most of one lies in the other, as when a number is now read in two parts."""
    one, other, shared = _areas(first, second)
    return 2 * shared > min(one, other)
