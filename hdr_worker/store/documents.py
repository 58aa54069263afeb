"""Entering files: one document for the same bytes under the same pipeline, one source row for each name."""

from collections.abc import Collection, Sequence
from dataclasses import asdict, dataclass
from enum import StrEnum
from typing import Any

import sqlalchemy as sa

from hdr_worker.store.clock import now
from hdr_worker.store.recipes import Recipe
from hdr_worker.store.tables import Priority, State, documents, pages, sources


class Outcome(StrEnum):
    NEW = "new"
    GROWN = "grown"  # an earlier document with pages added
    DUPLICATE = "duplicate"  # known bytes under another name
    KNOWN = "known"  # known bytes under a known name
    REFUSED = "refused"


@dataclass(frozen=True)
class Document:
    id: int
    source: str
    sha256: str
    page_count: int
    has_scan: bool


@dataclass(frozen=True)
class Arrival:
    source: str
    sha256: str
    size: int
    page_count: int
    priority: Priority
    error: str | None = None
    grown_from: Document | None = None


@dataclass(frozen=True)
class Receipt:
    source: str
    outcome: Outcome
    document: Document
    new_pages: int = 0
    error: str | None = None

    def remark(self) -> str | None:
        """Return what the user should hear of this file, if anything."""
        if self.outcome in (Outcome.KNOWN, Outcome.DUPLICATE) and not self.document.has_scan:
            return (
                f"{self.source} is document {self.document.id}, whose scan was purged and stays so. To store and read "
                f"it afresh, first run `hdr purge --older-than 0d --documents --document {self.document.id}`."
            )
        if self.outcome is Outcome.DUPLICATE:
            return f"{self.source} is a duplicate of document {self.document.id} ({self.document.source})."
        if self.outcome is Outcome.GROWN:
            return f"{self.source} is document {self.document.id} with pages added; only those are queued."
        return self.error


_DOCUMENT = sa.select(*documents.c["id", "source", "sha256", "page_count", "has_scan"])


def known_documents(connection: sa.Connection, hashes: Collection[str], pipeline: str) -> dict[str, Document]:
    rows = connection.execute(_DOCUMENT.where(documents.c.sha256.in_(hashes), documents.c.pipeline == pipeline))
    return {row.sha256: Document(*row) for row in rows}


def latest_named(connection: sa.Connection, source: str, pipeline: str) -> Document | None:
    """Return the last document that came in under this name and still has its scan."""
    named = _DOCUMENT.join(sources).where(sources.c.source == source, documents.c.pipeline == pipeline)
    row = connection.execute(named.where(documents.c.has_scan).order_by(sources.c.id.desc()).limit(1)).first()
    return None if row is None else Document(*row)


def enter_documents(
    connection: sa.Connection, arrivals: Sequence[Arrival], pipeline: str, recipe: Recipe, batch: str | None
) -> list[Receipt]:
    """Write the rows of some hundred files. Needs an exclusive transaction."""
    known = known_documents(connection, {arrival.sha256 for arrival in arrivals}, pipeline)
    names = sa.select(*sources.c["document_id", "source", "batch"])
    names = names.where(sources.c.document_id.in_([document.id for document in known.values()]))
    batches_by_name: dict[tuple[int, str], set[str | None]] = {}
    for row in connection.execute(names.where(sources.c.source.in_({arrival.source for arrival in arrivals}))):
        batches_by_name.setdefault((row.document_id, row.source), set()).add(row.batch)

    firsts = {arrival.sha256: arrival for arrival in reversed(arrivals)}
    unknown = [arrival for arrival in arrivals if firsts[arrival.sha256] is arrival and arrival.sha256 not in known]
    pages_before = {a.sha256: a.grown_from.page_count for a in unknown if a.grown_from and _grow(connection, a)}
    _insert_documents(connection, [a for a in unknown if a.sha256 not in pages_before], pipeline, batch)
    entered = known_documents(connection, [arrival.sha256 for arrival in unknown], pipeline)

    receipts, page_rows, source_rows = [], [], []
    for arrival in arrivals:
        document = known.get(arrival.sha256) or entered[arrival.sha256]
        batches = batches_by_name.setdefault((document.id, arrival.source), set())
        outcome, numbers = Outcome.KNOWN if batches else Outcome.DUPLICATE, range(0)
        if arrival.sha256 in entered and firsts[arrival.sha256] is arrival:
            outcome = Outcome.GROWN if arrival.sha256 in pages_before else Outcome.NEW
            numbers = range(pages_before.get(arrival.sha256, 0) + 1, arrival.page_count + 1)
        page_rows += [_page_row(document, number, arrival) for number in numbers]
        if batch not in batches and outcome is not Outcome.GROWN:
            source_rows.append({"document_id": document.id, "source": arrival.source})
        batches.add(batch)
        if arrival.error:
            receipts.append(Receipt(arrival.source, Outcome.REFUSED, document, error=arrival.error))
        else:
            receipts.append(Receipt(arrival.source, outcome, document, len(numbers)))
    if source_rows:
        connection.execute(sources.insert().values(batch=batch, received_at=now()), source_rows)
    if page_rows:
        connection.execute(pages.insert().values(attempts=0, queued_at=now(), **asdict(recipe)), page_rows)
    return receipts


def _insert_documents(connection: sa.Connection, arrivals: list[Arrival], pipeline: str, batch: str | None) -> None:
    rows = [
        {"source": a.source, "sha256": a.sha256, "size": a.size, "page_count": a.page_count, "has_scan": not a.error}
        for a in arrivals
    ]
    if rows:
        connection.execute(documents.insert().values(pipeline=pipeline, batch=batch, received_at=now()), rows)


def _grow(connection: sa.Connection, arrival: Arrival) -> bool:
    """Point the earlier document at the longer file, so that its pages keep their readings and corrections."""
    assert arrival.grown_from is not None
    unchanged = documents.c.id == arrival.grown_from.id, documents.c.sha256 == arrival.grown_from.sha256
    longer = {"sha256": arrival.sha256, "size": arrival.size, "page_count": arrival.page_count, "has_scan": True}
    return connection.execute(documents.update().where(*unchanged).values(longer)).rowcount == 1


def _page_row(document: Document, number: int, arrival: Arrival) -> dict[str, Any]:
    return {
        "document_id": document.id,
        "number": number,
        "state": State.FAILED if arrival.error else State.PENDING,
        "error": arrival.error,
        "priority": int(arrival.priority),
    }
