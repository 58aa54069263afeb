"""What the database holds, for browsing: a document with its pages, the batches, pipelines and models."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime

import sqlalchemy as sa

from hdr_worker.store.field_records import NotFoundError
from hdr_worker.store.tables import AWAITS_REVIEW, State, documents, fields, models, pages, readings, sources
from hdr_worker.text import storable


@dataclass(frozen=True)
class PageRecord:
    page: int
    state: State
    error: str | None


@dataclass(frozen=True)
class DocumentRecord:
    document: int
    source: str
    batch: str | None
    pipeline: str
    sha256: str
    page_count: int
    has_scan: bool
    received_at: datetime


@dataclass(frozen=True)
class BatchProgress:
    name: str | None
    received_at: datetime
    pages: dict[str, int]
    fields_to_review: int


@dataclass(frozen=True)
class StoredModel:
    version: str
    added_at: datetime
    pages: int
    """Those whose current reading it made."""


def document_record(connection: sa.Connection, document_id: int) -> DocumentRecord:
    columns = documents.c["id", "source", "batch", "pipeline", "sha256", "page_count", "has_scan", "received_at"]
    row = connection.execute(sa.select(*columns).where(documents.c.id == document_id)).first()
    if row is None:
        raise NotFoundError(f"There is no document {document_id}. It may have been purged; search for its name.")
    return DocumentRecord(*row)


def page_records(connection: sa.Connection, document_id: int) -> list[PageRecord]:
    of_document = sa.select(*pages.c["number", "state", "error"]).where(pages.c.document_id == document_id)
    rows = connection.execute(of_document.order_by(pages.c.number))
    return [PageRecord(row.number, State(row.state), row.error) for row in rows]


def has_documents(connection: sa.Connection) -> bool:
    return connection.scalar(sa.select(documents.c.id).limit(1)) is not None


def has_batch(connection: sa.Connection, name: str) -> bool:
    return bool(connection.scalar(sa.select(sa.exists().where(sources.c.batch == storable(name)))))


def other_pipelines(connection: sa.Connection, document_ids: Collection[int]) -> set[str]:
    """Return the pipelines of the other documents that have the same bytes as these."""
    twin = documents.alias()
    twins = sa.select(twin.c.pipeline).join_from(documents, twin, twin.c.sha256 == documents.c.sha256)
    return set(connection.scalars(twins.where(documents.c.id.in_(document_ids), twin.c.id != documents.c.id)))


def recent_batches(connection: sa.Connection, limit: int) -> list[tuple[str | None, datetime]]:
    """Return each batch's name and when it last grew, the newest first. None stands for the files without one."""
    last = sa.func.max(sources.c.received_at)
    newest = sa.select(sources.c.batch, last).group_by(sources.c.batch).order_by(last.desc()).limit(limit)
    return [(name, moment) for name, moment in connection.execute(newest)]


def batch_progress(connection: sa.Connection, limit: int) -> list[BatchProgress]:
    """A document that came in several batches counts in each, as it does for `hdr query --batch`."""
    recent = recent_batches(connection, limit)
    shown = sources.c.batch.in_([name for name, _ in recent if name is not None]) | sources.c.batch.is_(None)
    members = sa.select(sources.c.batch, sources.c.document_id).where(shown).distinct().subquery()
    with_pages = members.join(pages, pages.c.document_id == members.c.document_id)
    counted = sa.select(members.c.batch, sa.func.count()).group_by(members.c.batch)
    by_state = counted.add_columns(pages.c.state).select_from(with_pages).group_by(pages.c.state)
    counts = {(batch, state): count for batch, count, state in connection.execute(by_state)}
    waiting = counted.select_from(with_pages.join(readings, readings.c.page_id == pages.c.id).join(fields))
    to_review = dict(connection.execute(waiting.where(sa.text(AWAITS_REVIEW), readings.c.is_current)).all())
    return [
        BatchProgress(name, moment, {s.value: counts.get((name, s), 0) for s in State}, to_review.get(name, 0))
        for name, moment in recent
    ]


def pipelines_in_use(connection: sa.Connection) -> dict[str, str]:
    """Return, by name, the version of each pipeline that its newest document was queued with."""
    newest = sa.select(sa.func.max(documents.c.id)).group_by(documents.c.pipeline).correlate(None)
    first_pages = sa.select(documents.c.pipeline, pages.c.pipeline_version).join_from(documents, pages)
    return dict(connection.execute(first_pages.where(documents.c.id.in_(newest), pages.c.number == 1)).all())


def stored_models(connection: sa.Connection) -> list[StoredModel]:
    """Return the models, the newest first."""
    current = sa.select(readings.c.model_version, sa.func.count()).where(readings.c.is_current)
    read = dict(connection.execute(current.group_by(readings.c.model_version)).all())
    rows = connection.execute(sa.select(*models.c["version", "added_at"]).order_by(models.c.added_at.desc()))
    return [StoredModel(row.version, row.added_at, read.get(row.version, 0)) for row in rows]
