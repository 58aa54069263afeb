"""The feed of changes.

On PostgreSQL a row may be committed after one with a higher id, so a reader that went by ids would skip it. Instead,
a row gets its place in the feed only once it is committed, from whoever reads next. Writers never wait for each other.
"""

from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum

import sqlalchemy as sa

from hdr_worker.errors import UsageError
from hdr_worker.store.clock import now
from hdr_worker.store.database import Database, take_lock
from hdr_worker.store.tables import changes, pages

AT_ONCE = 1000
_UNPLACED = sa.select(changes.c.id).where(changes.c.place.is_(None)).order_by(changes.c.id)
_LAST_PLACE = sa.select(sa.func.coalesce(sa.func.max(changes.c.place), 0))


class Kind(StrEnum):
    READ = "read"
    CORRECTED = "corrected"
    FAILED = "failed"
    PURGED = "purged"


@dataclass(frozen=True)
class Change:
    cursor: str
    kind: Kind
    document: int
    page: int
    at: datetime


def _recording(*which_pages: sa.ColumnElement[bool]) -> sa.Insert:
    news = sa.select(sa.bindparam("news", type_=sa.Text), pages.c.document_id, pages.c.number, now())
    in_order = news.where(*which_pages).order_by(pages.c.document_id, pages.c.number)
    return changes.insert().from_select(["kind", "document_id", "page", "at"], in_order)


_OF_ONE_PAGE = _recording(pages.c.id == sa.bindparam("page_id"))


def record(connection: sa.Connection, kind: Kind, *which_pages: sa.ColumnElement[bool]) -> None:
    """Add a change for each of the pages, in the transaction that makes it."""
    connection.execute(_recording(*which_pages), {"news": kind})


def record_for_page(connection: sa.Connection, kind: Kind, page_id: int) -> None:
    connection.execute(_OF_ONE_PAGE, {"news": kind, "page_id": page_id})


def changes_after(database: Database, cursor: str | None, limit: int = AT_ONCE) -> list[Change]:
    """Return the next changes. Fewer than `limit` means that there are no more for now."""
    with database.read() as connection:
        last, has_unplaced = connection.execute(sa.select(_LAST_PLACE.scalar_subquery(), _UNPLACED.exists())).one()
    after = _place_of(cursor, last)
    if has_unplaced and last < after + limit:
        with database.write() as connection:
            _give_places(connection, limit)
    following = sa.select(*changes.c["place", "kind", "document_id", "page", "at"]).where(changes.c.place > after)
    with database.read() as connection:
        rows = connection.execute(following.order_by(changes.c.place).limit(limit))
        return [Change(str(row.place), Kind(row.kind), row.document_id, row.page, row.at) for row in rows]


def _place_of(cursor: str | None, last: int) -> int:
    if not cursor:
        return 0
    if not (cursor.isascii() and cursor.isdecimal() and len(cursor) < 20 and int(cursor) <= last):
        raise UsageError(f"{cursor[:40]!r} is no cursor of this database. Give that of an earlier change, or none.")
    return int(cursor)


def _give_places(connection: sa.Connection, limit: int) -> None:
    take_lock(connection, "changes")
    last = connection.execute(_LAST_PLACE).scalar_one()
    ids = connection.scalars(_UNPLACED.limit(limit))
    if places := [{"change": change, "place": place} for place, change in enumerate(ids, start=last + 1)]:
        connection.execute(changes.update().where(changes.c.id == sa.bindparam("change")), places)
