"""The feed of changes.

On PostgreSQL a row may be committed after one with a higher id, so a reader that went by ids would skip it. Instead,
a row gets its place in the feed only once it is committed, from whoever reads next. Writers never wait for each other.

After a backup is restored, places are given anew. So a cursor also holds its change's random token.
"""

import re
import secrets
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum

import sqlalchemy as sa

from hdr_worker.errors import UsageError
from hdr_worker.store.clock import now
from hdr_worker.store.database import Database, lock_named
from hdr_worker.store.tables import changes, pages

AT_ONCE = 1000
_CURSOR = re.compile(r"(?P<place>[0-9]{1,18})(?:-(?P<token>[0-9a-f]+))?")
_UNPLACED = sa.select(changes.c.id).where(changes.c.place.is_(None)).order_by(changes.c.id)
_FIRST_UNPLACED = _UNPLACED.limit(sa.bindparam("limit", type_=sa.Integer))
_PLACE = changes.update().where(changes.c.id == sa.bindparam("change"))
_LAST_PLACE = sa.select(sa.func.coalesce(sa.func.max(changes.c.place), 0))


class Kind(StrEnum):
    READ = "read"
    CORRECTED = "corrected"
    FAILED = "failed"
    PURGED = "purged"
    MOVED = "moved"


@dataclass(frozen=True)
class Change:
    cursor: str
    kind: Kind
    document: int
    page: int
    at: datetime


def _recording(*which_pages: sa.ColumnElement[bool]) -> sa.Insert:
    given = (sa.bindparam(name, type_=sa.Text) for name in ("news", "random"))
    news = sa.select(*given, pages.c.document_id, pages.c.number, now())
    in_order = news.where(*which_pages).order_by(pages.c.document_id, pages.c.number)
    return changes.insert().from_select(["kind", "token", "document_id", "page", "at"], in_order)


_OF_ONE_PAGE = _recording(pages.c.id == sa.bindparam("page_id"))
_STANDING = sa.select(
    _LAST_PLACE.scalar_subquery(),
    _UNPLACED.exists(),
    sa.select(changes.c.token).where(changes.c.place == sa.bindparam("after")).scalar_subquery(),
)
_FOLLOWING = (
    sa.select(*changes.c["place", "token", "kind", "document_id", "page", "at"])
    .where(changes.c.place > sa.bindparam("after"))
    .order_by(changes.c.place)
    .limit(sa.bindparam("limit", type_=sa.Integer))
)


def record(connection: sa.Connection, kind: Kind, *which_pages: sa.ColumnElement[bool]) -> None:
    """Add a change for each of the pages, in the transaction that makes it."""
    connection.execute(_recording(*which_pages), {"news": kind, "random": secrets.token_hex(6)})


def record_for_page(connection: sa.Connection, kind: Kind, page_id: int) -> None:
    connection.execute(_OF_ONE_PAGE, {"news": kind, "random": secrets.token_hex(6), "page_id": page_id})


def changes_after(database: Database, cursor: str | None, limit: int = AT_ONCE) -> list[Change]:
    """Return the next changes. Fewer than `limit` means that there are no more for now."""
    if (parts := _CURSOR.fullmatch(cursor or "0")) is None:
        raise _foreign(cursor)
    after = int(parts["place"])
    with database.read() as connection:
        last, has_unplaced, token = connection.execute(_STANDING, {"after": after}).one()
    if after > last or token != parts["token"]:
        raise _foreign(cursor)
    if has_unplaced and last < after + limit:
        with database.write() as connection:
            _give_places(connection, limit)
    with database.read() as connection:
        rows = connection.execute(_FOLLOWING, {"after": after, "limit": limit})
        return [
            Change(_cursor(row.place, row.token), Kind(row.kind), row.document_id, row.page, row.at) for row in rows
        ]


def _cursor(place: int, token: str | None) -> str:
    return str(place) if token is None else f"{place}-{token}"


def _foreign(cursor: str | None) -> UsageError:
    return UsageError(
        f"{str(cursor)[:40]!r} is no cursor of this database. Give that of an earlier change. If a backup was "
        "restored since, discard what you have copied, and follow the changes from the start, with no cursor."
    )


def _give_places(connection: sa.Connection, limit: int) -> None:
    lock_named(connection, "changes")
    last = connection.execute(_LAST_PLACE).scalar_one()
    ids = connection.scalars(_FIRST_UNPLACED, {"limit": limit})
    if places := [{"change": change, "place": place} for place, change in enumerate(ids, start=last + 1)]:
        connection.execute(_PLACE, places)
