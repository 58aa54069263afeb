"""What must always hold of the books. `hdr check` tests it, and so does the tests' state machine after every step."""

from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass
from decimal import MAX_PREC, Decimal, localcontext
from enum import StrEnum
from functools import cache
from itertools import islice

import sqlalchemy as sa

from hdr_worker.choices import ADDABLE_FORMATS, Status
from hdr_worker.store.books.deriving import Derived, FieldColumns, ItemColumns, derive
from hdr_worker.store.books.identities import stored_identity
from hdr_worker.store.books.papers import page_to_count
from hdr_worker.store.books.records import Paper, load_papers
from hdr_worker.store.finding.items import every_item
from hdr_worker.store.finding.queries import delivers
from hdr_worker.store.reports.totals import DEFAULT_FIELD, add_up
from hdr_worker.store.tables import (
    COUNTED,
    DROPPING,
    ItemState,
    State,
    Verdict,
    changes,
    control_figures,
    documents,
    identities,
    items,
    pages,
    pairs,
    readings,
    sources,
)
from hdr_worker.store.views import current_fields

_PAPERS_AT_ONCE = 500


class Invariant(StrEnum):
    ACCOUNTED_FOR = "Every delivered page is counted, or shown with the reason why not"
    ONCE = "The same paper counts once, in the batch that had it first"
    DECISIONS = "Every item is what its reading and people's decisions make it"
    WHOLE = "A final row is whole"
    TOTALS = "A batch's total is the sum of its export"
    FEED = "The feed tells of every page that was read or failed"


@dataclass(frozen=True)
class Violation:
    invariant: Invariant
    detail: str
    document: int | None = None
    page: int | None = None
    batch: str | None = None


def find_violations(connection: sa.Connection) -> Iterator[Violation]:
    """The connection must be a snapshot, or work that goes on meanwhile would look like a fault."""
    checks: tuple[Callable[[sa.Connection], Iterator[Violation]], ...] = (_of_pages, _of_papers, _of_batches)
    for check in checks:
        yield from check(connection)


def _page_rules() -> list[tuple[Invariant, str, sa.Select[int]]]:
    """Each query gives the ids of the pages that break its rule."""
    page_ids, view = sa.select(pages.c.id), current_fields.c
    is_read = sa.exists().where(readings.c.page_id == pages.c.id, readings.c.is_current)
    sent = sa.exists().where(sources.c.document_id == pages.c.document_id, delivers(sources, pages.c.number))
    finished = sa.select(*pages.c["document_id", "number"]).where(pages.c.state.in_((State.DONE, State.FAILED)))
    untold = sa.except_(finished, sa.select(*changes.c["document_id", "page"])).subquery()
    return [
        (
            Invariant.ACCOUNTED_FOR,
            "It is done, and has no reading or belongs to no paper.",
            page_ids.where(pages.c.state == State.DONE, ~is_read | pages.c.paper_id.is_(None)),
        ),
        (
            Invariant.ACCOUNTED_FOR,
            "It has failed, and is counted.",
            page_ids.where(pages.c.state == State.FAILED, is_read),
        ),
        (
            Invariant.ACCOUNTED_FOR,
            "No delivery brought it to its batch.",
            page_ids.where(~sent.where((sources.c.batch + "").is_not_distinct_from(pages.c.batch))),
        ),
        (
            Invariant.ACCOUNTED_FOR,
            "Its document lacks some of its pages.",
            sa.select(sa.func.min(pages.c.id))
            .join_from(documents, pages)
            .group_by(documents.c.id)
            .having(sa.func.count() != documents.c.page_count),
        ),
        (
            Invariant.WHOLE,
            "A final item has a field that awaits review, or was dropped.",
            sa.select(view.page_id)
            .where(view.item_state == ItemState.FINAL, (view.status == Status.REVIEW) | view.correction.in_(DROPPING))
            .distinct(),
        ),
        (Invariant.ONCE, "It has the identity of another item, and nobody was asked.", _unpaired_by_identity()),
        (Invariant.ONCE, "It has the pixels of another page, and nobody was asked.", _unpaired_by_pixels()),
        (
            Invariant.FEED,
            "No change names it.",
            page_ids.join(untold, (untold.c.document_id == pages.c.document_id) & (untold.c.number == pages.c.number)),
        ),
    ]


def _is_unpaired(item: sa.FromClause) -> sa.ColumnElement[bool]:
    stands = pairs.c.verdict != Verdict.WITHDRAWN
    is_in = (sa.exists().where(side == item.c.id, stands) for side in pairs.c["first_id", "second_id"])
    return item.c.state.in_(COUNTED) & ~sa.or_(*is_in)


def _unpaired_by_identity() -> sa.Select[int]:
    other, twin = identities.alias(), items.alias()
    alike = sa.exists().where(
        other.c.identity == identities.c.identity,
        other.c.item_id != identities.c.item_id,
        sa.func.coalesce(other.c.optional_part == identities.c.optional_part, sa.true()),
        twin.c.id == other.c.item_id,
        twin.c.state.in_(COUNTED),
    )
    with_identity = sa.select(items.c.page_id).join_from(identities, items, items.c.id == identities.c.item_id)
    return with_identity.where(_is_unpaired(items), alike)


def _unpaired_by_pixels() -> sa.Select[int]:
    other, twin = pages.alias(), items.alias()
    alike = sa.exists().where(
        other.c.pixel_hash == pages.c.pixel_hash,
        other.c.id != pages.c.id,
        twin.c.page_id == other.c.id,
        _is_unpaired(twin),
    )
    return sa.select(pages.c.id).join_from(items, pages).where(_is_unpaired(items), alike).distinct()


@cache
def _page_query() -> tuple[list[tuple[Invariant, str]], sa.CompoundSelect[int, int]]:
    rules = _page_rules()
    numbered = (sa.select(sa.literal(n), *query.subquery().c) for n, (*_, query) in enumerate(rules))
    return [(invariant, detail) for invariant, detail, _ in rules], sa.union_all(*numbered)


def _of_pages(connection: sa.Connection) -> Iterator[Violation]:
    rules, query = _page_query()
    for number, page_id in connection.execute(query).all():
        yield _on_page(connection, *rules[number], page_id)


_PAPERS = (
    sa.select(pages.c.paper_id, sa.func.count(), sa.func.count().filter(~pages.c.is_copy), sa.func.min(pages.c.id))
    .where(pages.c.paper_id.is_not(None))
    .group_by(pages.c.paper_id)
)


def _of_papers(connection: sa.Connection) -> Iterator[Violation]:
    remaining = iter(connection.execute(_PAPERS).all())
    while part := list(islice(remaining, _PAPERS_AT_ONCE)):
        sound = {}
        for paper_id, page_count, counted, page_id in part:
            if counted == 1:
                sound[paper_id] = page_count
            else:
                yield _on_page(connection, Invariant.ONCE, f"{counted} pages of its paper are counted.", page_id)
        for paper in load_papers(connection, sound):
            page_id = paper.counted_page.id
            if sound[paper.id] > 1 and page_to_count(connection, paper.id) != page_id:
                yield _on_page(connection, Invariant.ONCE, "Another page of its paper should be counted.", page_id)
            for invariant, detail in _differences(paper, derive(paper)):
                yield _on_page(connection, invariant, detail, page_id)


def _differences(paper: Paper, derived: Derived) -> Iterator[tuple[Invariant, str]]:
    page = paper.counted_page
    places = {(item.id, item.reading_id, item.number) for item in paper.items}
    if astray := [read for read in page.fields if (read.item_id, read.reading_id, read.item) not in places]:
        yield Invariant.ACCOUNTED_FOR, f"Field {astray[0].id} belongs to no item."
    for answer in [answer for _, answer in derived.homeless] + [f.answer for _, f in derived.unconverted if f.answer]:
        yield Invariant.DECISIONS, f"{answer.reviewer}'s answer for {answer.saw.name} shows nowhere."
    for item in paper.items:
        stored, due = ItemColumns.stored(item), derived.items[item.id]
        for name, has, should in zip(due._fields, stored, due, strict=True):
            if has != should:
                yield Invariant.DECISIONS, f"Item {item.number} has the {name} {has}, and should have {should}."
        if stored_identity(item) != derived.identities[item.id]:
            yield Invariant.DECISIONS, f"Item {item.number} has another identity than its values give."
    for read in (read for page in paper.pages for read in page.fields):
        if FieldColumns.stored(read) != derived.fields[read.id]:
            yield Invariant.DECISIONS, f"Field {read.id} does not show the answer or the doubt that it should."


_BATCHES = (
    sa.select(items.c.batch, control_figures.c.field)
    .outerjoin_from(items, control_figures, control_figures.c.batch == items.c.batch)
    .where(items.c.batch.is_not(None))
    .distinct()
)


def _of_batches(connection: sa.Connection) -> Iterator[Violation]:
    total_of = {batch: field or DEFAULT_FIELD for batch, field in connection.execute(_BATCHES)}
    counts, sums = dict.fromkeys(total_of, 0), dict.fromkeys(total_of, Decimal(0))
    with closing(every_item(connection)) as rows, localcontext(prec=MAX_PREC):
        for item in rows:
            if item.batch is not None:
                counts[item.batch] += 1
                cell = item.cells.get(total_of[item.batch])
                if cell and cell.value and cell.format in ADDABLE_FORMATS and cell.status != Status.REVIEW:
                    sums[item.batch] += Decimal(cell.value)
    for batch, count in counts.items():
        total = sums[batch]
        figures = add_up(connection, batch, total_of[batch])
        if (figures.items, figures.total) != (count, total):
            detail = f"It has {figures.items} items for {figures.total}, and its export {count} for {total}."
            yield Violation(Invariant.TOTALS, detail, batch=batch)


def _on_page(connection: sa.Connection, invariant: Invariant, detail: str, page_id: int) -> Violation:
    place = sa.select(*pages.c["document_id", "number", "batch"]).where(pages.c.id == page_id)
    return Violation(invariant, detail, *connection.execute(place).one())
