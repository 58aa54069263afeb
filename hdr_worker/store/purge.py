"""Removing scans, or whole documents, past an age."""

from collections.abc import Iterator
from datetime import timedelta
from itertools import islice

import sqlalchemy as sa

from hdr_worker.store.clock import now
from hdr_worker.store.database import Database
from hdr_worker.store.queries import Filters, document_conditions
from hdr_worker.store.storage import Storage
from hdr_worker.store.tables import State, documents, pages

_AT_ONCE = 500  # short transactions let workers and intake go on


def purge_documents(database: Database, age: timedelta, filters: Filters, *, whole: bool, dry_run: bool) -> int:
    """Delete documents with all their rows, or only mark their scans as gone. Unread pages keep their document."""
    unfinished = sa.func.count().filter(pages.c.state.in_((State.PENDING, State.RUNNING)))
    with database.read() as connection:
        cutoff = connection.execute(sa.select(now())).scalar_one() - age
        due = sa.select(documents.c.id).where(
            documents.c.received_at <= cutoff,
            sa.true() if whole else documents.c.has_scan,
            sa.select(unfinished).where(pages.c.document_id == documents.c.id).scalar_subquery() == 0,
            *document_conditions(connection, filters, documents.c.id),
        )
        if dry_run:
            return connection.execute(sa.select(sa.func.count()).select_from(due.subquery())).scalar_one()
    purged = last = 0
    while True:
        with database.write(exclusive=True) as connection:
            ids = list(connection.scalars(due.where(documents.c.id > last).order_by(documents.c.id).limit(_AT_ONCE)))
            if not ids:
                return purged
            change = documents.delete() if whole else documents.update().values(has_scan=False)
            connection.execute(change.where(documents.c.id.in_(ids)))
        purged, last = purged + len(ids), ids[-1]


def delete_unused_scans(database: Database, storage: Storage) -> int:
    """Delete the stored files that no document needs, also those of an ingest or a purge that was killed."""
    deleted = 0
    for hashes in _in_parts(storage.hashes()):
        # Intake checks under the same lock that its files are still there, so none is deleted from under it.
        with database.write(exclusive=True) as connection:
            needed = sa.select(documents.c.sha256).where(documents.c.sha256.in_(hashes), documents.c.has_scan)
            unused = set(hashes) - set(connection.scalars(needed))
            storage.delete(unused)
        deleted += len(unused)
    storage.delete_leftovers()
    if database.path is not None:
        database.empty_write_ahead_log()
    return deleted


def _in_parts(hashes: Iterator[str]) -> Iterator[list[str]]:
    while part := list(islice(hashes, _AT_ONCE)):
        yield part
