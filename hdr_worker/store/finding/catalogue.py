"""What the database holds, for browsing: a document with its pages, the batches, pipelines and models."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime

import sqlalchemy as sa

from hdr_worker.pipeline_files.mistakes import suggest
from hdr_worker.store.finding.field_records import NotFoundError
from hdr_worker.store.tables import State, documents, items, models, pages, pipelines, readings, sources
from hdr_worker.text import storable

_MOST_SUGGESTED = 200
_NAME = sa.bindparam("name", type_=sa.Text)
_HAS_BATCH = sa.select(sa.exists().where(sources.c.batch == _NAME) | sa.exists().where(items.c.batch == _NAME))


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
    return bool(connection.scalar(_HAS_BATCH, {"name": storable(name)}))


def other_pipelines(connection: sa.Connection, document_ids: Collection[int]) -> set[str]:
    """Return the pipelines of the other documents that have the same bytes as these."""
    twin = documents.alias()
    twins = sa.select(twin.c.pipeline).join_from(documents, twin, twin.c.sha256 == documents.c.sha256)
    return set(connection.scalars(twins.where(documents.c.id.in_(document_ids), twin.c.id != documents.c.id)))


def recent_batches(connection: sa.Connection, limit: int) -> list[tuple[str, datetime]]:
    """Return each batch's name and when it last grew, the newest first."""
    names = _distinct(sources.c.batch)
    last = sa.select(sa.func.max(sources.c.received_at)).where(sources.c.batch == names.c.name).scalar_subquery()
    sent = sa.select(names.c.name, last.label("last")).where(names.c.name.is_not(None))
    moved = (
        sa.select(items.c.moved_to, pages.c.received_at).join_from(items, pages).where(items.c.moved_to.is_not(None))
    )
    both = sa.union_all(sent, moved).subquery()
    newest = sa.select(both.c.name, sa.func.max(both.c.last).label("newest")).group_by(both.c.name)
    return [(name, moment) for name, moment in connection.execute(newest.order_by(sa.desc("newest")).limit(limit))]


def no_such_batch(connection: sa.Connection, name: str) -> str:
    batches = [known for known, _ in recent_batches(connection, _MOST_SUGGESTED)]
    return f'No batch is named "{name}". {suggest(name, batches) if batches else "Give one to `hdr run` with --batch."}'


def pipelines_in_use(connection: sa.Connection) -> dict[str, str]:
    """Return, by name, the version of each pipeline that its newest document was queued with. The newest is last."""
    names, other = _distinct(documents.c.pipeline), documents.alias()
    newest = sa.select(sa.func.max(other.c.id)).where(other.c.pipeline == names.c.name).scalar_subquery()
    first_pages = sa.select(pipelines.c.name, pipelines.c.version).select_from(documents.join(pages).join(pipelines))
    first_pages = first_pages.where(documents.c.id.in_(sa.select(newest).select_from(names)), pages.c.number == 1)
    return dict(connection.execute(first_pages.order_by(documents.c.id)).all())


def _distinct(column: sa.ColumnElement[str]) -> sa.CTE:
    """Step through an index from each value to the next, and then null. DISTINCT would read every row."""
    found = sa.select(sa.func.min(column).label("name")).cte(recursive=True)
    following = sa.select(sa.func.min(column)).where(column > found.c.name).scalar_subquery()
    return found.union_all(sa.select(following).where(found.c.name.is_not(None)))


def stored_models(connection: sa.Connection) -> list[StoredModel]:
    """Return the models, the newest first."""
    current = sa.select(readings.c.model_version, sa.func.count()).where(readings.c.is_current)
    read = dict(connection.execute(current.group_by(readings.c.model_version)).all())
    rows = connection.execute(sa.select(*models.c["version", "added_at"]).order_by(models.c.added_at.desc()))
    return [StoredModel(row.version, row.added_at, read.get(row.version, 0)) for row in rows]
