"""Making finished pages pending again."""

from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from hdr_worker.store.clock import now
from hdr_worker.store.finding.queries import Filters, document_conditions, field_conditions
from hdr_worker.store.tables import Priority, State, current_fields, documents, pages

# Dropping the lease makes a worker that is reading the page just now discard its result.
_AFRESH: dict[str, Any] = {
    **dict.fromkeys(("error", "published_at", "started_at", "finished_at", "lease", "lease_ends_at", "worker_pid")),
    "dismissed_by": None,
    "state": State.PENDING,
    "attempts": 0,
    "priority": int(Priority.BULK),
    "queued_at": now(),
}
_HAS_SCAN = sa.exists().where(documents.c.id == pages.c.document_id, documents.c.has_scan)


@dataclass(frozen=True)
class Requeued:
    pages: int
    without_scan: int  # refused at intake or purged, so there is nothing to read
    already_under_pipeline: int = 0  # documents whose bytes another document holds under the new pipeline


def requeue(
    connection: sa.Connection,
    filters: Filters,
    *,
    only_failed: bool,
    changes: dict[str, Any] | None = None,
    pipeline: str | None = None,
) -> Requeued:
    """Queue the pages that match, with `changes` to their recipe. Needs an exclusive transaction.

    A document has one pipeline, so with the name of a new one all pages of a document that matches are read again.
    """
    chosen = _page_conditions(connection, filters) + ([pages.c.state == State.FAILED] if only_failed else [])
    changes = changes or {}
    if pipeline is None:
        return _requeue(connection, chosen, changes)
    matching = sa.select(pages.c.document_id).where(*chosen).distinct().order_by(pages.c.document_id)
    ids = list(connection.scalars(matching))
    queued = without_scan = passed_over = 0
    for start in range(0, len(ids), 500):
        part = ids[start : start + 500]
        movable = _without_twins(connection, part, pipeline)
        connection.execute(
            documents.update().where(documents.c.id.in_(movable), documents.c.has_scan).values(pipeline=pipeline)
        )
        done = _requeue(connection, [pages.c.document_id.in_(movable)], changes)
        queued, without_scan = queued + done.pages, without_scan + done.without_scan
        passed_over += len(part) - len(movable)
    return Requeued(queued, without_scan, passed_over)


def _without_twins(connection: sa.Connection, ids: list[int], pipeline: str) -> list[int]:
    """The same bytes under the same pipeline are one document, so of several with the same bytes one may have it."""
    hashes = sa.select(documents.c.sha256, documents.c.id)
    chosen = connection.execute(hashes.where(documents.c.id.in_(ids))).all()
    holders = {row.sha256: row.id for row in chosen}
    existing = hashes.where(documents.c.sha256.in_(holders), documents.c.pipeline == pipeline)
    holders |= {row.sha256: row.id for row in connection.execute(existing)}
    return [row.id for row in chosen if holders[row.sha256] == row.id]


def _page_conditions(connection: sa.Connection, filters: Filters) -> list[sa.ColumnElement[bool]]:
    conditions = list(document_conditions(connection, filters, pages.c.document_id, pages.c.number))
    if (on_fields := filters.of_fields()) != Filters():
        with_field = sa.select(current_fields.c.page_id).where(*field_conditions(connection, on_fields))
        conditions.append(pages.c.id.in_(with_field))
    return conditions


def _requeue(connection: sa.Connection, chosen: list[sa.ColumnElement[bool]], changes: dict[str, Any]) -> Requeued:
    without_scan = connection.execute(sa.select(sa.func.count()).select_from(pages).where(*chosen, ~_HAS_SCAN))
    missing = without_scan.scalar_one()
    queued = connection.execute(pages.update().where(*chosen, _HAS_SCAN).values(_AFRESH | changes)).rowcount
    return Requeued(queued, missing)
