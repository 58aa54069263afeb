"""Writing a page's reading, or its failure. Earlier readings are kept."""

import json
import random
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from hdr_worker.choices import Status
from hdr_worker.pipeline_files.loading import Pipeline
from hdr_worker.recognition.results import Box, FieldReading
from hdr_worker.store.books.identities import identity_from
from hdr_worker.store.books.linking import add_fields
from hdr_worker.store.books.pairs import pair_papers
from hdr_worker.store.books.papers import choose_counted_page, known_paper, other_paper_like
from hdr_worker.store.books.settling import Cause, papers_of, settle
from hdr_worker.store.changes import Kind
from hdr_worker.store.clock import now
from hdr_worker.store.database import lock_exclusively, lock_shared
from hdr_worker.store.queue import leases
from hdr_worker.store.tables import BOX_COLUMNS, WORDS_COLUMNS, identities, pages, readings

_Row = dict[str, Any]
_RETIRE = (
    readings.update().where(readings.c.page_id == sa.bindparam("page"), readings.c.is_current).values(is_current=False)
)
_ADD_READING = readings.insert().values(is_current=True, read_at=now()).returning(readings.c.id)
_PAPER = sa.select(pages.c.paper_id).where(pages.c.id == sa.bindparam("page"))
_SET_PAGE = pages.update().where(pages.c.id == sa.bindparam("page"))
_ANY_IS_KNOWN = sa.select(sa.exists().where(identities.c.identity.in_(sa.bindparam("sought", expanding=True))))


@dataclass(frozen=True)
class Reading:
    pipeline: Pipeline
    width: int
    height: int
    seconds: float
    fields: Sequence[FieldReading]
    line_reader: str | None = None
    pixel_hash: str | None = None

    @property
    def is_blank(self) -> bool:
        return bool(self.fields) and all(field.status == Status.BLANK and field.reason for field in self.fields)

    @property
    def telling_hash(self) -> str | None:
        """Empty pages look alike, and are not one paper for that."""
        return self.pixel_hash if self.fields and not self.is_blank else None


def save_reading(connection: sa.Connection, job: leases.Job, reading: Reading, audit_share: float = 0) -> bool:
    """Write the result and the page's state together, unless the lease has gone to another worker."""
    page_id = job.lease.page_id
    _lock(connection, job, reading)
    if not leases.finish(connection, job.lease):
        return False
    own_paper = connection.scalar(_PAPER, {"page": page_id})
    known = own_paper or known_paper(connection, job.sha256, job.number, reading.telling_hash)
    paper_id = known or page_id
    if own_paper is None or reading.telling_hash is not None:
        connection.execute(_SET_PAGE, {"page": page_id, "paper_id": paper_id, "pixel_hash": reading.telling_hash})
    if own_paper is not None:
        connection.execute(_RETIRE, {"page": page_id})
    facts = {"page_id": page_id, "worker": job.worker, "pipeline": reading.pipeline.name, **vars(job.recipe)}
    facts |= {"width": reading.width, "height": reading.height, "seconds": reading.seconds}
    facts |= {"line_reader": reading.line_reader, "is_blank": reading.is_blank}
    reading_id = connection.execute(_ADD_READING, facts).scalar_one()
    add_fields(connection, reading_id, [_field_row(field, audit_share) for field in reading.fields])
    if known is not None:
        choose_counted_page(connection, paper_id)
    settle(connection, [paper_id], Cause({page_id: Kind.READ}, is_read_again=own_paper is not None))
    if known is not None and (other_paper := other_paper_like(connection, paper_id, reading.telling_hash)):
        settle(connection, papers_of(connection, pair_papers(connection, other_paper, paper_id)), Cause())
    return True


def fail_page(connection: sa.Connection, lease: leases.Lease, cause: str) -> None:
    """Fail a page that another attempt would not help. What was read of it before counts no more, and is kept."""
    lock_exclusively(connection)
    if not leases.fail(connection, lease, cause):
        return
    if (paper_id := connection.scalar(_PAPER, {"page": lease.page_id})) is not None:
        connection.execute(_RETIRE, {"page": lease.page_id})
        choose_counted_page(connection, paper_id)
    settle(connection, filter(None, [paper_id]), Cause({lease.page_id: Kind.FAILED}))


def abandon_page(connection: sa.Connection, lease: leases.Lease, cause: str) -> str | None:
    """End an attempt that came to nothing; the last one fails the page. Returns a line for the log."""
    lock_exclusively(connection)
    if (attempt := leases.attempt_of(connection, lease)) is None:
        return None
    label = f"{attempt.source}, page {attempt.page},"
    if attempt.count < leases.MAX_ATTEMPTS:
        leases.release(connection, lease)
        return f"{label} will be tried again: {cause}."
    error = f"{label} failed {attempt.count} times: {cause}. Scan it again, or mend the cause and run `hdr retry`."
    fail_page(connection, lease, error)
    return error


def _lock(connection: sa.Connection, job: leases.Job, reading: Reading) -> None:
    """Nearly every page shows new paper that is related to none, and workers write those side by side.

    They lock the names by which another page would find this one, so that two scans read at once see each other.
    """
    if connection.dialect.name == "sqlite":
        return
    values: defaultdict[int, dict[str, str | None]] = defaultdict(dict)
    for field in reading.fields:
        values[field.item][field.name] = field.value
    sought = [found.required_part for item in values.values() if (found := identity_from(reading.pipeline, item))]
    with connection.begin_nested() as trial:
        lock_shared(connection, [f"{job.sha256}/{job.number}", *filter(None, [reading.telling_hash]), *sought])
        is_new = (
            connection.scalar(_PAPER, {"page": job.lease.page_id}) is None
            and known_paper(connection, job.sha256, job.number, reading.telling_hash) is None
            and not (sought and connection.scalar(_ANY_IS_KNOWN, {"sought": sought}))
        )
        if is_new:
            return
        trial.rollback()  # gives the locks up: waiting for more while holding them could deadlock
    lock_exclusively(connection)


def _box_row(box: Box | None, columns: tuple[str, ...] = BOX_COLUMNS) -> _Row:
    return dict.fromkeys(columns) if box is None else dict(zip(columns, map(int, box), strict=True))


def _field_row(field: FieldReading, audit_share: float) -> _Row:
    return _box_row(field.box) | {
        "name": field.name,
        "format": field.format,
        "text": field.text,
        "value": field.value,
        "confidence": float(field.confidence),
        "status": field.status,
        "reason": field.reason,
        "audit": field.status == Status.ACCEPTED and random.random() < audit_share,
        "item": field.item,
        "alternatives": json.dumps([{"value": a.value, "confidence": float(a.confidence)} for a in field.alternatives]),
        **_box_row(field.words_box, WORDS_COLUMNS),
        "digits": _digit_rows(field),
    }


def _digit_rows(field: FieldReading) -> list[_Row]:
    return [
        {
            "position": position,
            "digit": int(digit.digit),
            "confidence": float(digit.confidence),
            "runner_up": int(digit.runner_up),
            "runner_up_confidence": float(digit.runner_up_confidence),
            "classifier": digit.classifier,
            **_box_row(digit.box),
        }
        for position, digit in enumerate(field.digits, start=1)
    ]
