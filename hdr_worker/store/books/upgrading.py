"""Deriving, for a database from before items were recorded, what its migration cannot state in SQL."""

import sqlalchemy as sa

from hdr_worker.store.books.linking import link_copy
from hdr_worker.store.books.originals import twins_of
from hdr_worker.store.books.papers import choose_counted_page
from hdr_worker.store.books.records import counted_in_place_of, load_other_items, load_papers
from hdr_worker.store.books.settling import Cause, settle
from hdr_worker.store.changes import Kind
from hdr_worker.store.tables import ItemState, State, corrections, documents, identities, items, pages, pairs


def settle_older_books(connection: sa.Connection) -> None:
    """The feed tells of every export that changes by this. Pages that were merely read need nothing."""
    eventful = sa.union(
        sa.select(corrections.c.page_id),
        sa.select(identities.c.page_id),
        sa.select(pages.c.id).where(pages.c.state == State.FAILED, pages.c.paper_id.is_not(None)),
    )
    settle(connection, connection.scalars(eventful).all(), Cause())  # each page is a paper of its own so far
    _name_originals(connection)
    of_one_file = (
        sa.select(sa.func.min(pages.c.id).over(partition_by=(documents.c.sha256, pages.c.number)), pages.c.id)
        .join_from(pages, documents)
        .where(pages.c.paper_id.is_not(None))
        .subquery()
    )
    first, later = of_one_file.c
    for paper_id, page_id in connection.execute(sa.select(first, later).where(first != later).order_by(later)).all():
        _merge(connection, paper_id, page_id)


def _name_originals(connection: sa.Connection) -> None:
    """Of two scans that were each dropped as the other's duplicate, one thereby comes back to review."""
    dropped = sa.select(*items.c["id", "paper_id", "drop_id"]).where(items.c.state == ItemState.DUPLICATE)
    for item in connection.execute(dropped.order_by(items.c.id.desc())).all():
        twins = twins_of(connection, item.id)
        others = load_other_items(connection, twins)
        counted = [n for twin in twins if (n := counted_in_place_of(twin, others, item.id)) not in (None, item.id)]
        if counted or twins:
            named = corrections.update().where(corrections.c.id == item.drop_id)
            connection.execute(named.values(original_id=(counted or twins)[0]))
            settle(connection, [item.paper_id], Cause())


def _merge(connection: sa.Connection, paper_id: int, page_id: int) -> None:
    """Make a page that was stored under a second pipeline one more page of the first one's paper."""
    loaded = {paper.id: paper for paper in load_papers(connection, [paper_id, page_id])}
    paper, twin = loaded[paper_id], loaded[page_id]
    if any(item.drop_id for item in (*paper.items, *twin.items)):
        return  # that is how a person had it count once
    numbered = {item.number: item.id for item in twin.items}
    for item_id, number in link_copy(connection, paper, twin.counted_page).items():
        merged = numbered[number]
        for column in (corrections.c.item_id, corrections.c.original_id, pairs.c.first_id, pairs.c.second_id):
            connection.execute(sa.update(column.table).where(column == merged).values({column: item_id}))
        connection.execute(items.update().where(items.c.original_id == merged).values(original_id=item_id))
        connection.execute(pairs.delete().where(pairs.c.first_id == item_id, pairs.c.second_id == item_id))
        connection.execute(identities.delete().where(identities.c.item_id == merged))
        connection.execute(items.delete().where(items.c.id == merged))
    connection.execute(items.update().where(items.c.paper_id == page_id).values(paper_id=paper_id))
    connection.execute(pages.update().where(pages.c.id == page_id).values(paper_id=paper_id))
    choose_counted_page(connection, paper_id)
    settle(connection, [paper_id], Cause({page_id: Kind.CORRECTED}))
