"""Making finished pages pending again."""

from dataclasses import dataclass, replace
from typing import Any

import sqlalchemy as sa

from hdr_worker.store.clock import now
from hdr_worker.store.finding.queries import (
    Filters,
    document_conditions,
    field_conditions,
    has_items_outside,
    is_in_batches,
    several,
)
from hdr_worker.store.queue.leases import NO_LEASE
from hdr_worker.store.tables import Priority, State, documents, pages, pipelines
from hdr_worker.store.views import current_fields

_DOCUMENTS_AT_ONCE = 500
# Dropping the lease makes a worker that is reading the page just now discard its result.
_AFRESH: dict[str, Any] = {
    **NO_LEASE,
    **dict.fromkeys(("error", "started_at", "finished_at", "dismissed_by")),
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
    shared: int = 0  # sheets that also hold an item of a batch that was not named


def requeue(
    connection: sa.Connection,
    filters: Filters,
    *,
    only_failed: bool,
    changes: dict[str, Any] | None = None,
    pipeline: str | None = None,
) -> Requeued:
    """Queue the pages that match, with `changes` to their recipe. Needs an exclusive transaction.

    With the name of a new pipeline, all pages of a document that matches are read again. But no page is that belongs
    to another batch than those named, wherever else it was sent.
    """
    batches = several(filters.batch)
    own = [is_in_batches(batches)] if batches else []
    chosen = [*_page_conditions(connection, replace(filters, batch=None)), *own]
    chosen += [pages.c.state == State.FAILED] if only_failed else []
    if pipeline is None:
        return _requeue(connection, chosen, batches, changes or {})
    matching = sa.select(pages.c.document_id).where(*chosen).distinct().order_by(pages.c.document_id)
    ids = list(connection.scalars(matching))
    done = []
    for start in range(0, len(ids), _DOCUMENTS_AT_ONCE):
        part = ids[start : start + _DOCUMENTS_AT_ONCE]
        done.append(_requeue(connection, [pages.c.document_id.in_(part), *own], batches, changes or {}))
        _file_under(connection, part, pipeline)
    return Requeued(
        sum(one.pages for one in done), sum(one.without_scan for one in done), sum(one.shared for one in done)
    )


def _file_under(connection: sa.Connection, ids: list[int], pipeline: str) -> None:
    """So that these files are known when they come again under it. The same bytes can have it only once."""
    versions = sa.select(pipelines.c.version).where(pipelines.c.name == pipeline)
    has_others = sa.exists().where(pages.c.document_id == documents.c.id, pages.c.pipeline_version.not_in(versions))
    hashes = sa.select(documents.c.sha256, documents.c.id)
    holders = dict(connection.execute(hashes.where(documents.c.id.in_(ids), documents.c.has_scan, ~has_others)).all())
    holders |= dict(
        connection.execute(hashes.where(documents.c.sha256.in_(holders), documents.c.pipeline == pipeline)).all()
    )
    connection.execute(documents.update().where(documents.c.id.in_(holders.values())).values(pipeline=pipeline))


def _page_conditions(connection: sa.Connection, filters: Filters) -> list[sa.ColumnElement[bool]]:
    conditions = list(document_conditions(connection, filters, pages.c.document_id, pages.c.number))
    if (on_fields := filters.of_fields()) != Filters():
        with_field = sa.select(current_fields.c.page_id).where(*field_conditions(connection, on_fields))
        conditions.append(pages.c.id.in_(with_field))
    return conditions


def _requeue(
    connection: sa.Connection, chosen: list[sa.ColumnElement[bool]], batches: list[str], changes: dict[str, Any]
) -> Requeued:
    is_shared = has_items_outside(batches) & (pages.c.state != State.FAILED) if batches else sa.false()
    counts = sa.select(sa.func.count().filter(~_HAS_SCAN), sa.func.count().filter(_HAS_SCAN & is_shared))
    missing, shared = connection.execute(counts.select_from(pages).where(*chosen)).one()
    queued = connection.execute(pages.update().where(*chosen, _HAS_SCAN, ~is_shared).values(_AFRESH | changes)).rowcount
    return Requeued(queued, missing, shared)
