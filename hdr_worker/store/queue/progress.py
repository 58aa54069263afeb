"""How far the work has come: counts, rate, workers, failures and the audit."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import datetime

import sqlalchemy as sa

from hdr_worker.store.clock import now
from hdr_worker.store.finding.field_records import AWAITING
from hdr_worker.store.finding.queries import Filters, document_conditions
from hdr_worker.store.tables import (
    REVISION,
    Action,
    State,
    corrections,
    documents,
    fields,
    installation,
    pages,
    readings,
    workers,
)
from hdr_worker.store.views import current_fields
from hdr_worker.text import storable

_RATE_WINDOW_SECONDS = 60
_UNFINISHED = pages.c.state.in_((State.PENDING, State.RUNNING))


@dataclass(frozen=True)
class Worker:
    name: str
    concurrency: int
    started_at: datetime
    seen_at: datetime


@dataclass(frozen=True)
class Failure:
    document: int
    source: str
    page: int
    batch: str | None
    attempts: int
    can_retry: bool
    error: str


@dataclass(frozen=True)
class Audit:
    checked: int
    wrong: int
    error_rate: float | None


@dataclass(frozen=True)
class Overview:
    pages: dict[str, int]
    backlog: int
    pages_per_second: float
    seconds_left: float | None
    fields_to_review: int
    audit: Audit
    workers: list[Worker]
    failures: list[Failure]
    blank_pages: int
    """Those of the pages that are done which are blank, a back, or not a document."""
    dismissed_failures: int


def overview(connection: sa.Connection, failure_limit: int | None = 20) -> Overview:
    counts, alive, rate = count_pages(connection), live_workers(connection), pages_per_second(connection)
    backlog = counts[State.PENDING] + counts[State.RUNNING]
    left = 0.0 if not backlog else round(backlog / rate, 1) if rate and alive else None
    to_review, failed = count_awaiting_review(connection), failures(connection, limit=failure_limit)
    blank, dismissed = count_blank_pages(connection), count_dismissed(connection)
    return Overview(
        counts, backlog, round(rate, 2), left, to_review, audit(connection), alive, failed, blank, dismissed
    )


def count_pages(connection: sa.Connection, document_ids: Collection[int] | None = None) -> dict[str, int]:
    if document_ids is None:
        return _count_all_pages(connection)
    query = sa.select(pages.c.state, sa.func.count()).where(pages.c.document_id.in_(document_ids))
    return {state.value: 0 for state in State} | dict(connection.execute(query.group_by(pages.c.state)).all())


def _count_all_pages(connection: sa.Connection) -> dict[str, int]:
    """Nearly all are done, so those are never counted one by one."""
    others = (State.PENDING, State.RUNNING, State.FAILED)
    counts = (sa.select(sa.func.count()).where(pages.c.state == state).scalar_subquery() for state in others)
    total, pending, running, failed = connection.execute(sa.select(installation.c.page_count, *counts)).one()
    return {"pending": pending, "running": running, "done": total - pending - running - failed, "failed": failed}


def count_blank_pages(connection: sa.Connection) -> int:
    blank = sa.select(sa.func.count()).select_from(readings).where(sa.text("is_blank AND is_current"))
    return connection.execute(blank).scalar_one()


def count_unread(connection: sa.Connection, filters: Filters) -> dict[str, int]:
    """Count, by state, the pages that the filters choose and that are not done. Dismissed failures are left out."""
    chosen = document_conditions(connection, filters, pages.c.document_id, pages.c.number)
    is_unread = pages.c.state.in_((State.PENDING, State.RUNNING, State.FAILED)) & pages.c.dismissed_by.is_(None)
    by_state = sa.select(pages.c.state, sa.func.count()).where(is_unread, *chosen).group_by(pages.c.state)
    return {state.value: 0 for state in State} | dict(connection.execute(by_state).all())


def count_unfinished(connection: sa.Connection) -> int:
    return connection.execute(sa.select(sa.func.count()).where(_UNFINISHED)).scalar_one()


def unfinished_documents(connection: sa.Connection) -> Iterator[tuple[int, int]]:
    """Yield the id and the page count of each."""
    with_work = documents.c.id.in_(sa.select(pages.c.document_id).where(_UNFINISHED))
    for row in connection.execute(sa.select(*documents.c["id", "page_count"]).where(with_work)):
        yield row.id, row.page_count


def count_fields(connection: sa.Connection, document_ids: Collection[int]) -> dict[str, int]:
    by_status = sa.select(current_fields.c.status, sa.func.count()).group_by(current_fields.c.status)
    return dict(connection.execute(by_status.where(current_fields.c.document_id.in_(document_ids))).all())


def pages_per_second(connection: sa.Connection) -> float:
    """Over the last minute, or since the work began if that is less."""
    recent = sa.select(sa.func.count(), sa.func.min(pages.c.started_at), now())
    count, first, moment = connection.execute(recent.where(pages.c.finished_at > now(-_RATE_WINDOW_SECONDS))).one()
    return float(count / min(max(1, (moment - first).total_seconds()), _RATE_WINDOW_SECONDS)) if first else 0.0


def count_awaiting_review(connection: sa.Connection) -> int:
    return connection.execute(AWAITING.with_only_columns(sa.func.count())).scalar_one()


def audit(connection: sa.Connection) -> Audit:
    """How often people found an accepted field wrong, among those sampled at random."""
    wrong = sa.func.count().filter(corrections.c.value.is_distinct_from(fields.c.value))
    checked = sa.select(sa.func.count(), wrong).select_from(fields.join(corrections))
    sampled = sa.text("audit"), fields.c.correction_id > 0, corrections.c.action.not_in((Action.DUPLICATE, Action.VOID))
    was_seen = (corrections.c.reading_id == fields.c.reading_id) & corrections.c.converts_id.is_(None)
    total, errors = connection.execute(checked.where(*sampled, was_seen)).one()
    return Audit(total, errors, errors / total if total else None)


def failures(
    connection: sa.Connection, document_ids: Collection[int] | None = None, limit: int | None = None
) -> list[Failure]:
    """Return failed pages, the newest first. Those dismissed are left out, unless their documents are asked for."""
    columns = documents.c.id, documents.c.source, pages.c.number, pages.c.batch, pages.c.attempts
    query = sa.select(*columns, documents.c.has_scan, pages.c.error).join_from(pages, documents)
    if document_ids is not None:
        query = query.where(pages.c.document_id.in_(document_ids))
    else:
        query = query.where(pages.c.dismissed_by.is_(None))
    query = query.where(pages.c.state == State.FAILED).order_by(pages.c.id.desc()).limit(limit)
    return [Failure(*row) for row in connection.execute(query)]


def count_dismissed(connection: sa.Connection) -> int:
    dismissed = sa.select(sa.func.count(pages.c.dismissed_by)).where(pages.c.state == State.FAILED)
    return connection.execute(dismissed).scalar_one()


def dismiss_failures(connection: sa.Connection, document_id: int, page: int | None, reviewer: str) -> int:
    """Take failed pages off the list. They stay failed, and can still be retried."""
    failed = pages.update().where(pages.c.document_id == document_id, pages.c.state == State.FAILED)
    chosen = failed if page is None else failed.where(pages.c.number == page)
    return connection.execute(chosen.values(dismissed_by=storable(reviewer))).rowcount


def live_workers(connection: sa.Connection) -> list[Worker]:
    alive = sa.select(*workers.c["name", "concurrency", "started_at", "seen_at"]).where(workers.c.alive_until > now())
    return [Worker(*row) for row in connection.execute(alive.order_by(workers.c.name))]


def record_heartbeat(connection: sa.Connection, name: str, concurrency: int, alive_seconds: float) -> None:
    times = {"seen_at": now(), "alive_until": now(alive_seconds)}
    if not connection.execute(workers.update().where(workers.c.name == name).values(times)).rowcount:
        connection.execute(workers.delete().where(workers.c.alive_until < now(-86400)))
        started = {"name": name, "concurrency": concurrency, "started_at": now(), "revision": REVISION}
        connection.execute(workers.insert().values(**started, **times))


def remove_worker(connection: sa.Connection, name: str) -> None:
    connection.execute(workers.delete().where(workers.c.name == name))
