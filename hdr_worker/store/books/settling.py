"""The one way in which items change.

Whoever alters what items follow from (a reading, a decision, a page's batch, a purge) then calls `settle`, in the
same transaction. That must be an exclusive one, unless the paper is new and related to no other.
"""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field

import sqlalchemy as sa

from hdr_worker.store import changes
from hdr_worker.store.books import pairs
from hdr_worker.store.books.answers import AnsweredField
from hdr_worker.store.books.deriving import Derived, FieldColumns, ItemColumns, derive
from hdr_worker.store.books.identities import Identity, stored_identity
from hdr_worker.store.books.linking import keep_answered_fields, link_copy, link_counted_reading
from hdr_worker.store.books.records import Page, Paper, describe, load_papers
from hdr_worker.store.changes import Kind
from hdr_worker.store.tables import DROPPED, ItemState, corrections, fields, identities, items, readings

_PAPERS_AT_ONCE = 500
_SET_FIELD = fields.update().where(fields.c.id == sa.bindparam("field"))
_SET_ITEM = items.update().where(items.c.id == sa.bindparam("item")).values(version=items.c.version + 1)
_SET_READING = readings.update().where(readings.c.id == sa.bindparam("reading"))
_FORGET_IDENTITIES = identities.delete().where(identities.c.item_id.in_(sa.bindparam("ids", expanding=True)))
_ADD_IDENTITIES = identities.insert()
_PAPERS_OF = sa.select(items.c.paper_id).where(items.c.id.in_(sa.bindparam("ids", expanding=True)))


@dataclass(frozen=True)
class Cause:
    news: Mapping[int, Kind] = field(default_factory=dict)
    """What the feed says of these pages in any case."""
    kind: Kind = Kind.CORRECTED
    """What it says of any other page that turns out to change."""
    correction_id: int | None = None
    is_read_again: bool = False


def settle(connection: sa.Connection, paper_ids: Iterable[int], cause: Cause) -> None:
    """Bring the papers' items up to date, and then all that depend on them, and tell the feed."""
    news, waiting = dict(cause.news), set(paper_ids)
    while waiting:
        part = sorted(waiting)[:_PAPERS_AT_ONCE]
        waiting -= set(part)
        changed: set[int] = set()
        for paper in load_papers(connection, part, cause.news):
            # What was loaded may be out of date by now; but then its paper is among those that are settled again.
            waiting |= _settle_paper(connection, paper, cause, changed)
        news = dict.fromkeys(sorted(changed), cause.kind) | news
    for page_id, kind in news.items():
        changes.record_for_page(connection, kind, page_id)


def papers_of(connection: sa.Connection, item_ids: Collection[int]) -> set[int]:
    return set(connection.scalars(_PAPERS_OF, {"ids": list(item_ids)})) if item_ids else set()


def _settle_paper(connection: sa.Connection, paper: Paper, cause: Cause, changed_pages: set[int]) -> set[int]:
    """Return the papers that must be settled next."""
    places = {item.id: (item.page_id, item.reading_id, item.number) for item in paper.items}
    is_relinked = link_counted_reading(connection, paper)
    if is_relinked:
        changed_pages |= {paper.counted_page.id, *(item.page_id for item in paper.items)}
        paper = _reloaded(connection, paper)
    if new_copies := [page for page in paper.pages if page.is_copy and cause.news.get(page.id) == Kind.READ]:
        link_copy(connection, paper, new_copies[0])
        paper = _reloaded(connection, paper)
    derived = derive(paper)
    if derived.homeless or derived.unconverted:
        for page in paper.pages:
            if answers := [answer for on, answer in derived.homeless if on is page]:
                keep_answered_fields(connection, paper, page, answers)
                changed_pages.add(page.id)
        _log_conversions(connection, derived.unconverted)
        derived = derive(paper := _reloaded(connection, paper))

    changed_pages |= _write(connection, paper, derived)
    paired = _write_identities(connection, paper, derived, cause, is_relinked)
    concerning_others = [
        item.id
        for item in paper.items
        if item.id in places
        and (
            places[item.id] != (derived.items[item.id].page_id, item.reading_id, item.number)
            or _standing(ItemColumns.stored(item)) != _standing(derived.items[item.id])
        )
    ]
    return {*pairs.dependent_items(connection, concerning_others).values(), *papers_of(connection, paired)}


def _reloaded(connection: sa.Connection, paper: Paper) -> Paper:
    return load_papers(connection, [paper.id], [page.id for page in paper.pages])[0]


def _standing(columns: ItemColumns) -> tuple[str | None, int | None]:
    return columns.state if columns.state in (*DROPPED, ItemState.BLANK) else None, columns.original_id


def _write(connection: sa.Connection, paper: Paper, derived: Derived) -> set[int]:
    """Return the pages on which something changed."""
    changed_pages, changed_items, field_rows, item_rows = set(), set(), [], []
    for page in paper.pages:
        for read in page.fields:
            if (columns := derived.fields[read.id]) != FieldColumns.stored(read):
                field_rows.append({"field": read.id, **columns._asdict()})
                changed_pages.add(page.id)
                changed_items.add(read.item_id)
        if (is_blank := derived.is_blank.get(page.reading_id or 0, page.is_blank)) != page.is_blank:
            connection.execute(_SET_READING, {"reading": page.reading_id, "is_blank": is_blank})
    for item in paper.items:
        if (state := derived.items[item.id]) != ItemColumns.stored(item) or item.id in changed_items:
            item_rows.append({"item": item.id, **state._asdict()})
            changed_pages |= {item.page_id, state.page_id}
    for statement, rows in ((_SET_FIELD, field_rows), (_SET_ITEM, item_rows)):
        if rows:
            connection.execute(statement, rows)
    return changed_pages


def _write_identities(
    connection: sa.Connection, paper: Paper, derived: Derived, cause: Cause, is_relinked: bool
) -> set[int]:
    """Return the second items of the pairs that were opened or closed."""
    page_id = paper.counted_page.id
    known: dict[int, Identity] = {n: identity for n, identity in derived.identities.items() if identity is not None}
    changed = [item for item in paper.items if known.get(item.id) != stored_identity(item)]
    has_moved = is_relinked or any(item.page_id != page_id for item in paper.items)
    if changed or (known and has_moved):
        connection.execute(_FORGET_IDENTITIES, {"ids": [item.id for item in paper.items]})
        rows = [
            {"page_id": page_id, "item": item.number, "item_id": item.id}
            | {"identity": known[item.id].required_part, "optional_part": known[item.id].optional_part}
            for item in paper.items
            if item.id in known
        ]
        if rows:
            connection.execute(_ADD_IDENTITIES, rows)
    seconds: set[int] = set()
    for item in changed:
        if (identity := known.get(item.id)) is not None:
            if cause.correction_id is not None:
                seconds |= pairs.withdraw_pairs(connection, item.id, identity, cause.correction_id)
            seconds |= pairs.open_pairs(
                connection, item, identity, cause.correction_id, is_read_again=cause.is_read_again
            )
    return seconds


def _log_conversions(connection: sa.Connection, unconverted: list[tuple[Page, AnsweredField]]) -> None:
    """The view `current_fields` takes a value from `corrections`, so one in a new format needs a row there."""
    for page, answered in unconverted:
        assert answered.answer is not None
        given = corrections.select().where(corrections.c.id == answered.answer.id)
        row = connection.execute(given).one()._asdict()
        read = answered.read
        row |= {"converts_id": row.pop("id"), "value": answered.answered_value, "replaces_id": None}
        row |= {"page_id": page.id, "reading_id": read.reading_id, "item": read.item, "field": read.name}
        row |= {"field_id": read.id, "seen": describe(read, str(page.pipeline_version)), "keeps_item": False}
        connection.execute(corrections.insert(), row)
