"""Paper is known by its content, and counts once.

Pages that have the same pixels, or are the same page of the same file, show one paper. Its items belong to the paper,
so answers and drops hold for all of them. One page is counted: in the batch that had the paper first, the last to
come in. The others are copies.
"""

from collections.abc import Collection

import sqlalchemy as sa

from hdr_worker.store import changes
from hdr_worker.store.books.pairs import dependent_items
from hdr_worker.store.books.settling import Cause, settle
from hdr_worker.store.changes import Kind
from hdr_worker.store.tables import Verdict, corrections, documents, items, pages, pairs, readings

_OF_PAPER = pages.c.paper_id == sa.bindparam("paper")
_STAYS = pages.c.id.not_in(sa.bindparam("leaving", expanding=True))
_IS_READ = sa.exists().where(readings.c.page_id == pages.c.id, readings.c.is_current)
_FIRST_BATCH = (
    sa.select(pages.c.batch)
    .where(_OF_PAPER, _STAYS, pages.c.batch_order.is_not(None))
    .order_by(pages.c.batch_order, pages.c.id)
    .limit(1)
)
_LATEST = sa.select(pages.c.id).where(_OF_PAPER, _STAYS).limit(1)
# As an expression, so that the paper's index is used and not the batch's.
_LATEST_IN_BATCH = _LATEST.where(pages.c.batch.concat("") == sa.bindparam("name")).order_by(
    pages.c.batch_order.desc(), pages.c.id.desc()
)
_LATEST_OF_ALL = _LATEST.where(pages.c.batch_order.is_(None)).order_by(pages.c.id.desc())
_CHOICES = {
    has_batch: sa.select(sa.func.coalesce(latest.where(_IS_READ).scalar_subquery(), latest.scalar_subquery()))
    for has_batch, latest in ((True, _LATEST_IN_BATCH), (False, _LATEST_OF_ALL))
}
_CHOSEN = sa.bindparam("chosen", type_=sa.BigInteger)
_MAKE_COPIES = (
    pages.update().where(_OF_PAPER, pages.c.is_copy == sa.false(), pages.c.id != _CHOSEN).values(is_copy=True)
)
_COUNT = pages.update().where(pages.c.id == _CHOSEN, pages.c.is_copy).values(is_copy=False)
_SAME_CONTENT = sa.select(
    sa.func.coalesce(
        sa.select(pages.c.paper_id)
        .join_from(pages, documents)
        .where(documents.c.sha256 == sa.bindparam("file"), pages.c.number == sa.bindparam("number"))
        .where(pages.c.paper_id.is_not(None))
        .limit(1)
        .scalar_subquery(),
        sa.select(pages.c.paper_id).where(pages.c.pixel_hash == sa.bindparam("pixels")).limit(1).scalar_subquery(),
    )
)
_WITH_PIXELS = pages.c.pixel_hash == sa.bindparam("pixels")
_OUTERMOST_PAPERS = sa.select(
    *(sa.select(end(pages.c.paper_id)).where(_WITH_PIXELS).scalar_subquery() for end in (sa.func.min, sa.func.max))
)
_COPY_OF_PURGED = "This page was counted in another batch, from which it has been purged."
_TWIN_OF_PURGED = "This may be a second scan of an item that has been purged."


def known_paper(connection: sa.Connection, sha256: str, number: int, pixel_hash: str | None) -> int | None:
    paper_id: int | None = connection.scalar(_SAME_CONTENT, {"file": sha256, "number": number, "pixels": pixel_hash})
    return paper_id


def other_paper_like(connection: sa.Connection, paper_id: int, pixel_hash: str | None) -> int | None:
    """A page that was taken for blank, or read before pixels were compared, has become a paper of its own."""
    found = connection.execute(_OUTERMOST_PAPERS, {"pixels": pixel_hash}).one()
    return next((other for other in found if other not in (None, paper_id)), None)


def page_to_count(connection: sa.Connection, paper_id: int, leaving: Collection[int] = ()) -> int | None:
    """A page that has failed gives way to an earlier one of its batch, and never to one of another."""
    paper = {"paper": paper_id, "leaving": list(leaving)}
    batch = connection.scalar(_FIRST_BATCH, paper)
    page_id: int | None = connection.scalar(_CHOICES[batch is not None], paper | {"name": batch})
    return page_id


def choose_counted_page(connection: sa.Connection, paper_id: int, leaving: Collection[int] = ()) -> int | None:
    """The caller then settles the paper."""
    if (chosen := page_to_count(connection, paper_id, leaving)) is not None:
        connection.execute(_MAKE_COPIES, {"paper": paper_id, "chosen": chosen})
        connection.execute(_COUNT, {"chosen": chosen})
    return chosen


def delete_pages(connection: sa.Connection, *which: sa.ColumnElement[bool]) -> None:
    """Items that a copy still shows go over to it, with their decisions. Needs an exclusive transaction.

    No total rises in silence by this: what was not counted because of these pages goes to review.
    """
    changes.record(connection, Kind.PURGED, *which)
    leaving = sa.select(pages.c.id).where(*which).correlate(None)
    other = pages.alias()
    is_shared = sa.exists().where(other.c.paper_id == pages.c.paper_id, other.c.id.not_in(leaving))
    shared: dict[int, list[int]] = {}
    for paper_id, page_id in connection.execute(sa.select(*pages.c["paper_id", "id"]).where(*which, is_shared)):
        shared.setdefault(paper_id, []).append(page_id)
    for paper_id, page_ids in shared.items():
        _hand_over(connection, paper_id, page_ids)

    # Only items that another depends on are looked at one by one.
    ending = sa.select(items.c.id).where(items.c.page_id.in_(leaving)).correlate(None)
    dependent = dependent_items(connection, connection.scalars(_depended_on(ending)).all())
    waiting = sa.select(pairs.c.second_id).where(pairs.c.first_id.in_(ending), pairs.c.verdict == Verdict.OPEN)
    _ask(connection, _TWIN_OF_PURGED, items.c.id.in_(waiting))
    connection.execute(pages.delete().where(pages.c.id.in_(leaving)))
    settle(connection, {*shared, *dependent.values()}, Cause())


def _depended_on(item_ids: sa.Select[int]) -> sa.CompoundSelect[int]:
    originals = sa.select(items.c.original_id).where(
        items.c.original_id.is_not(None), items.c.original_id.in_(item_ids)
    )
    return sa.union(originals, sa.select(pairs.c.first_id).where(pairs.c.first_id.in_(item_ids)))


def _hand_over(connection: sa.Connection, paper_id: int, leaving: list[int]) -> None:
    of_paper = items.c.paper_id == paper_id
    batch_before = connection.scalar(sa.select(pages.c.batch).where(pages.c.paper_id == paper_id, ~pages.c.is_copy))
    heir = choose_counted_page(connection, paper_id, leaving)
    if connection.scalar(sa.select(pages.c.batch).where(pages.c.id == heir)) != batch_before:
        _ask(connection, _COPY_OF_PURGED, of_paper, items.c.moved_to.is_(None))
    settle(connection, [paper_id], Cause())
    its_reading = connection.scalar(sa.select(sa.func.max(readings.c.id)).where(readings.c.page_id == heir))
    stranded = corrections.update().where(corrections.c.page_id.in_(leaving), corrections.c.item_id.is_not(None))
    connection.execute(stranded.values(page_id=heir, reading_id=its_reading))


def _ask(connection: sa.Connection, question: str, *which: sa.ColumnElement[bool]) -> None:
    newest = sa.select(sa.func.coalesce(sa.func.max(corrections.c.id), 0)).scalar_subquery()
    connection.execute(items.update().where(*which).values(question=question, asked_after=newest))
