"""A page's way from pending to done or failed. Each step is one conditional update, so repeating one does nothing."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from hdr_worker.choices import Classifier, Policy
from hdr_worker.store.clock import now
from hdr_worker.store.recipes import Recipe
from hdr_worker.store.tables import REVISION, Priority, State, documents, pages
from hdr_worker.text import storable

MAX_ATTEMPTS = 3


@dataclass(frozen=True)
class Lease:
    page_id: int
    token: str


@dataclass(frozen=True)
class Job:
    lease: Lease
    worker: str
    source: str
    sha256: str
    page_count: int
    number: int
    recipe: Recipe
    priority: Priority


@dataclass(frozen=True)
class Attempt:
    source: str
    page: int
    count: int


@dataclass(frozen=True)
class RunningPage:
    lease: Lease
    worker: str
    pid: int
    seconds: float
    seconds_left: float


# The statements that run for every page are built once.
_IS_THE_PAGE = pages.c.id == sa.bindparam("page_id")
_IS_HELD = pages.c.lease == sa.bindparam("token")
NO_LEASE: dict[str, Any] = dict.fromkeys(("lease", "lease_ends_at", "claimed_under", "worker_pid", "published_at"))
_CLAIM = (
    pages.update()
    .where(_IS_THE_PAGE, (pages.c.state == State.PENDING) | _IS_HELD)  # held: the reply to the claim was lost
    .values(
        state=State.RUNNING,
        attempts=pages.c.attempts + sa.case((_IS_HELD, 0), else_=1),
        lease=sa.bindparam("token"),
        lease_ends_at=now(sa.bindparam("seconds", type_=sa.Float)),
        started_at=now(),
        claimed_under=REVISION,
    )
    .returning(
        *pages.c["document_id", "number", "pipeline_version", "model_version", "policy", "classifier", "priority"]
    )
)
_DOCUMENT = sa.select(*documents.c["source", "sha256", "page_count"]).where(documents.c.id == sa.bindparam("id"))
_RELEASE = pages.update().where(_IS_THE_PAGE, _IS_HELD).values(NO_LEASE)
_FINISH = _RELEASE.values(state=State.DONE, error=None, finished_at=now())


def claim(connection: sa.Connection, lease: Lease, worker: str, pid: int, seconds: float) -> Job | None:
    """Take a pending page and count the attempt, before anything can crash."""
    page = connection.execute(_CLAIM, vars(lease) | {"seconds": seconds, "worker": worker, "worker_pid": pid}).first()
    if page is None:
        return None
    source, sha256, page_count = connection.execute(_DOCUMENT, {"id": page.document_id}).one()
    classifier = Classifier(page.classifier) if page.classifier else None
    recipe = Recipe(page.pipeline_version, page.model_version, Policy(page.policy), classifier)
    return Job(lease, worker, source, sha256, page_count, page.number, recipe, Priority(page.priority))


def finish(connection: sa.Connection, lease: Lease) -> bool:
    """Mark the page done. False means that the lease is lost, and the result must not be written."""
    return connection.execute(_FINISH, vars(lease)).rowcount == 1


def fail(connection: sa.Connection, lease: Lease, cause: str) -> bool:
    """Mark the page failed. False means that the lease is lost."""
    failed = _RELEASE.values(state=State.FAILED, error=storable(cause), finished_at=now())
    return connection.execute(failed, vars(lease)).rowcount == 1


def release(connection: sa.Connection, lease: Lease) -> None:
    """Return a page for another attempt."""
    connection.execute(_RELEASE.values(state=State.PENDING), vars(lease))


def hand_back(connection: sa.Connection, lease: Lease) -> None:
    """Return a page with its attempt, as the fault was not the page's."""
    connection.execute(_RELEASE.values(state=State.PENDING, attempts=pages.c.attempts - 1), vars(lease))


def attempt_of(connection: sa.Connection, lease: Lease) -> Attempt | None:
    held = sa.select(documents.c.source, pages.c.number, pages.c.attempts).join_from(pages, documents)
    held = held.where(_IS_THE_PAGE, _IS_HELD).with_for_update(of=pages, skip_locked=True)
    row = connection.execute(held, vars(lease)).first()
    return None if row is None else Attempt(*row)


def running_pages(connection: sa.Connection) -> list[RunningPage]:
    page = pages.c
    running = sa.select(page.id, page.lease, page.worker, page.worker_pid, page.started_at, page.lease_ends_at, now())
    rows = connection.execute(running.where(page.state == State.RUNNING))
    return [
        RunningPage(Lease(page_id, token), worker, pid, (at - start).total_seconds(), (end - at).total_seconds())
        for page_id, token, worker, pid, start, end, at in rows
    ]


def renew(connection: sa.Connection, leases: Collection[Lease], seconds: float) -> None:
    """A row that another has locked is left for the next time, as waiting with some rows in hand could deadlock."""
    for lease in leases:
        if attempt_of(connection, lease) is not None:
            connection.execute(
                pages.update().where(_IS_THE_PAGE).values(lease_ends_at=now(seconds)), {"page_id": lease.page_id}
            )
