"""Removing scans, or whole documents, past an age."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import islice

import sqlalchemy as sa

from hdr_worker.settings import Settings
from hdr_worker.store import changes
from hdr_worker.store.books.papers import delete_pages
from hdr_worker.store.clock import now
from hdr_worker.store.database import Database
from hdr_worker.store.finding.queries import Filters, document_conditions, has_items_outside, several
from hdr_worker.store.storage.base import IS_HASH
from hdr_worker.store.storage.tied import TiedStorage
from hdr_worker.store.tables import State, control_figures, discarded_scans, documents, items, pages, sources

_AT_ONCE = 500  # short transactions let workers and intake go on


@dataclass(frozen=True)
class Purged:
    documents: int
    files: int
    strays_left: int
    """Files past the age that the database does not know, and that may be another's."""


def purge(
    settings: Settings,
    database: Database,
    age: timedelta,
    filters: Filters,
    *,
    whole: bool = False,
    with_strays: bool = False,
    dry_run: bool = False,
) -> Purged:
    """Delete documents with all their rows, or only their scans. Unread pages keep their document.

    A file that no document names, such as that of a killed ingest, matches no filter but has an age.
    """
    storage = TiedStorage(settings, database)
    with_strays |= storage.verify().found_empty
    with database.read() as connection:
        cutoff = connection.execute(sa.select(now())).scalar_one() - age
        due = _due(connection, cutoff, filters, whole)
    strays = list(_strays(database, storage, cutoff)) if filters == Filters() else []
    strays, left = (strays, 0) if with_strays else ([], len(strays))
    if dry_run:
        with database.read() as connection:
            count = connection.execute(sa.select(sa.func.count()).select_from(due.subquery())).scalar_one()
            return Purged(count, _count_files(connection, due) + len(strays), left)
    count = _give_up(database, due, whole)
    with database.read() as connection:
        discarded = list(connection.scalars(sa.select(discarded_scans.c.sha256)))
    files = _delete_unneeded(database, storage, {*discarded, *strays})
    storage.delete_leftovers()
    drop_purged_copies(settings, database)
    if database.path is not None:
        database.empty_write_ahead_log()
    return Purged(count, files, left)


def drop_purged_copies(settings: Settings, database: Database) -> None:
    """Delete this machine's downloads of scans that have been purged, perhaps from another machine."""
    folder = settings.home / "cache" / "scans"
    for hashes in _in_parts(path.name for path in folder.glob("*") if IS_HASH(path.name)):
        with database.read() as connection:
            for sha256 in _unneeded(connection, hashes):
                (folder / sha256).unlink(missing_ok=True)


def _due(connection: sa.Connection, cutoff: datetime, filters: Filters, whole: bool) -> sa.Select[int]:
    of_document = pages.c.document_id == documents.c.id
    unfinished = sa.func.count().filter(pages.c.state.in_((State.PENDING, State.RUNNING)))
    due = sa.select(documents.c.id).where(
        documents.c.received_at <= cutoff,
        ~sa.exists().where(sources.c.document_id == documents.c.id, sources.c.received_at > cutoff),
        sa.true() if whole else documents.c.has_scan,
        sa.select(unfinished).where(of_document).scalar_subquery() == 0,
        *document_conditions(connection, filters, documents.c.id),
    )
    if batches := several(filters.batch):  # a file that was sent again does not take another batch's pages with it
        due = due.where(~sa.exists().where(of_document, pages.c.batch.not_in(batches) | has_items_outside(batches)))
    return due


def _give_up(database: Database, due: sa.Select[int], whole: bool) -> int:
    """The files are noted in the same transaction, so that the next purge finishes one that was killed."""
    count = last = 0
    while True:
        with database.write(exclusive=True) as connection:
            ids = list(connection.scalars(due.where(documents.c.id > last).order_by(documents.c.id).limit(_AT_ONCE)))
            if not ids:
                return count
            files = sa.select(documents.c.sha256).where(documents.c.id.in_(ids), documents.c.has_scan)
            files = files.where(~sa.exists().where(discarded_scans.c.sha256 == documents.c.sha256)).distinct()
            connection.execute(discarded_scans.insert().from_select(["sha256"], files))
            connection.execute(sa.select(pages.c.id).where(pages.c.document_id.in_(ids)).with_for_update())
            if whole:
                _delete_documents(connection, ids)
            else:
                changes.record(connection, changes.Kind.PURGED, pages.c.document_id.in_(ids))
                connection.execute(documents.update().values(has_scan=False).where(documents.c.id.in_(ids)))
        count, last = count + len(ids), ids[-1]


def _delete_documents(connection: sa.Connection, ids: list[int]) -> None:
    """The control figures go with a batch's last file, or they would be held against the next batch of that name."""
    batches = list(connection.scalars(sa.select(sources.c.batch).where(sources.c.document_id.in_(ids)).distinct()))
    delete_pages(connection, pages.c.document_id.in_(ids))
    connection.execute(documents.delete().where(documents.c.id.in_(ids)))
    is_empty = ~sa.exists().where(sources.c.batch == control_figures.c.batch)
    is_empty &= ~sa.exists().where(items.c.batch == control_figures.c.batch)
    connection.execute(control_figures.delete().where(control_figures.c.batch.in_(batches), is_empty))


def _count_files(connection: sa.Connection, due: sa.Select[int]) -> int:
    """Documents under several pipelines may share a file, which then goes with the last of them."""
    holder, due = documents.alias(), due.correlate(None)
    held = sa.select(holder.c.sha256).where(holder.c.has_scan)
    files = sa.union(held.where(holder.c.id.in_(due)), sa.select(discarded_scans.c.sha256)).subquery()
    still_held = held.where(
        holder.c.sha256 == files.c.sha256, ~due.where(documents.c.id == holder.c.id).correlate(holder).exists()
    ).exists()
    return connection.execute(sa.select(sa.func.count()).select_from(files).where(~still_held)).scalar_one()


def _strays(database: Database, storage: TiedStorage, cutoff: datetime) -> Iterator[str]:
    for hashes in _in_parts(storage.hashes()):
        with database.read() as connection:
            discarded = sa.select(discarded_scans.c.sha256).where(discarded_scans.c.sha256.in_(hashes))
            unknown = _unneeded(connection, hashes) - set(connection.scalars(discarded))
        yield from (sha256 for sha256 in unknown if storage.stored_at(sha256) <= cutoff)


def _delete_unneeded(database: Database, storage: TiedStorage, candidates: Iterable[str]) -> int:
    deleted = 0
    for hashes in _in_parts(candidates):
        # Intake checks under the same lock that its files are still there, so none is deleted from under it.
        with database.write(exclusive=True) as connection:
            storage.delete(unneeded := _unneeded(connection, hashes))
            connection.execute(discarded_scans.delete().where(discarded_scans.c.sha256.in_(hashes)))
        deleted += len(unneeded)
    return deleted


def _unneeded(connection: sa.Connection, hashes: list[str]) -> set[str]:
    needed = sa.select(documents.c.sha256).where(documents.c.sha256.in_(hashes), documents.c.has_scan)
    return set(hashes) - set(connection.scalars(needed))


def _in_parts(hashes: Iterable[str]) -> Iterator[list[str]]:
    remaining = iter(hashes)
    while part := list(islice(remaining, _AT_ONCE)):
        yield part
