"""Which pending pages the broker has been told of."""

from collections.abc import Collection
from datetime import datetime

import sqlalchemy as sa

from hdr_worker.store.clock import now
from hdr_worker.store.tables import Priority, State, pages

Publication = tuple[int, datetime]
"""A page's id, and when its message was sent."""


def _pending(priority: Priority) -> sa.ColumnElement[bool]:
    return (pages.c.state == State.PENDING) & (pages.c.priority == int(priority))


def _unpublished(priority: Priority, limit: int) -> sa.Select[int]:
    waiting = sa.select(pages.c.id).where(_pending(priority), pages.c.published_at.is_(None))
    return waiting.order_by(pages.c.published_at, pages.c.id).limit(limit)  # the order of the index


def has_unpublished(connection: sa.Connection, priority: Priority) -> bool:
    return connection.scalar(_unpublished(priority, 1)) is not None


def mark_published(connection: sa.Connection, priority: Priority, limit: int) -> list[int]:
    """Return the oldest pages that have no message. The caller sends one for each, after the commit."""
    ids = list(connection.scalars(_unpublished(priority, limit).with_for_update(skip_locked=True)))
    connection.execute(pages.update().where(pages.c.id.in_(ids)).values(published_at=now()))
    return ids


def missing_from_queue(connection: sa.Connection, priority: Priority, queue_length: int) -> set[Publication]:
    """A queue is first in, first out, so it holds only the newest messages. The others were taken, or lost."""
    published = sa.select(pages.c.id, pages.c.published_at).where(_pending(priority), pages.c.published_at.is_not(None))
    older = published.order_by(pages.c.published_at.desc(), pages.c.id.desc()).offset(queue_length).limit(5000)
    return {(page_id, moment) for page_id, moment in connection.execute(older)}


def mark_unpublished(connection: sa.Connection, page_ids: Collection[int]) -> None:
    lost = sa.select(pages.c.id).where(pages.c.id.in_(page_ids), pages.c.state == State.PENDING)
    ids = list(connection.scalars(lost.with_for_update(skip_locked=True)))
    connection.execute(pages.update().where(pages.c.id.in_(ids)).values(published_at=None))
