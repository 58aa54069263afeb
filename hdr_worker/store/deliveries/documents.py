"""Storing files: one document for the same file under the same pipeline, however often and however whole it came."""

from collections.abc import Collection, Sequence
from dataclasses import asdict
from typing import Any

import sqlalchemy as sa

from hdr_worker.store import changes
from hdr_worker.store.books.moving import NEXT_BATCH_ORDER
from hdr_worker.store.books.papers import delete_pages
from hdr_worker.store.books.settling import Cause, settle
from hdr_worker.store.clock import now
from hdr_worker.store.deliveries.arrivals import DOCUMENT, Arrival, Document, Outcome, Receipt, Version
from hdr_worker.store.deliveries.sources import Deliveries, end_deliveries_at
from hdr_worker.store.recipes import Recipe
from hdr_worker.store.tables import State, discarded_scans, documents, pages


def known_documents(connection: sa.Connection, hashes: Collection[str], pipeline: str) -> dict[str, Document]:
    if not hashes:
        return {}
    rows = connection.execute(DOCUMENT.where(documents.c.sha256.in_(list(hashes)), documents.c.pipeline == pipeline))
    return {row.sha256: Document(*row) for row in rows}


def store_documents(
    connection: sa.Connection, arrivals: Sequence[Arrival], pipeline: str, recipe: Recipe, batch: str | None
) -> list[Receipt]:
    """Write the rows of some hundred files, no two of which are versions of one. Needs an exclusive transaction."""
    _delete_refused(connection, [refused for arrival in arrivals for refused in arrival.replaces])
    known = known_documents(connection, {arrival.sha256 for arrival in arrivals}, pipeline)
    firsts = {arrival.sha256: arrival for arrival in reversed(arrivals) if arrival.sha256 not in known}
    unknown = [arrival for arrival in arrivals if firsts.get(arrival.sha256) is arrival]
    versions = {arrival.sha256: arrival.version for arrival in unknown if arrival.version}
    grown = {a.sha256: _grow(connection, a, a.version, batch) for a in unknown if a.version and a.version.is_later}
    _insert_documents(connection, [arrival for arrival in unknown if not arrival.version], pipeline, batch)
    added = known_documents(connection, firsts, pipeline)
    stored = {sha256: version.document for sha256, version in versions.items()} | known
    deliveries = Deliveries(connection, [document.id for document in stored.values()])

    receipts, page_rows = {}, []
    for place, arrival in enumerate(arrivals):
        if (document := added.get(arrival.sha256)) and firsts[arrival.sha256] is arrival:
            numbers = range(arrival.version.common_pages + 1 if arrival.version else 1, arrival.page_count + 1)
            own_batch = grown.get(arrival.sha256, batch)
            deliveries.add_first(document.id, arrival, own_batch, numbers)
            page_rows += [_page_row(document, number, arrival, own_batch) for number in numbers]
            outcome = Outcome.GROWN if arrival.version else Outcome.NEW
            receipts[place] = Receipt(arrival.source, outcome, document, len(numbers))
    _insert_pages(connection, page_rows, recipe)
    for place, arrival in enumerate(arrivals):
        if place not in receipts:
            document = added.get(arrival.sha256) or stored[arrival.sha256]
            version = None if arrival.sha256 in added else versions.get(arrival.sha256)
            receipts[place] = _store_again(connection, deliveries, arrival, document, version, batch)
        if arrival.error and not receipts[place].is_earlier_copy:
            receipts[place] = Receipt(arrival.source, Outcome.REFUSED, receipts[place].document, error=arrival.error)
    deliveries.write()
    return [receipts[place] for place in range(len(arrivals))]


def _store_again(
    connection: sa.Connection,
    deliveries: Deliveries,
    arrival: Arrival,
    document: Document,
    earlier: Version | None,
    batch: str | None,
) -> Receipt:
    has_the_name = deliveries.knows(document.id, arrival.source)
    if has_the_name and arrival.is_left_in_place:
        return Receipt(arrival.source, Outcome.KNOWN, document, is_earlier_copy=earlier is not None)
    last_page = earlier.common_pages if earlier else document.page_count
    counted_in = deliveries.add_repeated(document.id, arrival, batch, last_page)
    if arrival.stated_amount is not None:
        unstated = documents.update().where(documents.c.id == document.id, documents.c.stated_amount.is_(None))
        if connection.execute(unstated.values(stated_amount=arrival.stated_amount)).rowcount:
            read = sa.select(pages.c.paper_id).where(pages.c.document_id == document.id, pages.c.paper_id.is_not(None))
            settle(connection, connection.scalars(read).all(), Cause())
    outcome = Outcome.KNOWN if has_the_name and counted_in is None else Outcome.DUPLICATE
    return Receipt(arrival.source, outcome, document, is_earlier_copy=earlier is not None, counted_in=counted_in)


def _insert_documents(connection: sa.Connection, arrivals: list[Arrival], pipeline: str, batch: str | None) -> None:
    copied = "source", "sha256", "size", "page_count", "stated_amount"
    rows = [{name: getattr(a, name) for name in copied} | {"has_scan": not a.error} for a in arrivals]
    if rows:
        connection.execute(documents.insert().values(pipeline=pipeline, batch=batch, received_at=now()), rows)


def _delete_refused(connection: sa.Connection, document_ids: list[int]) -> None:
    if document_ids:
        delete_pages(connection, pages.c.document_id.in_(document_ids))
        connection.execute(documents.delete().where(documents.c.id.in_(document_ids)))


def _grow(connection: sa.Connection, arrival: Arrival, version: Version, batch: str | None) -> str | None:
    """Point the document at the longer file, so that its pages keep their readings and corrections.

    Returns the batch of the added pages. Unless one is named, pages that were cut off stay in theirs.
    """
    before = version.document
    longer = {"sha256": arrival.sha256, "size": arrival.size, "page_count": arrival.page_count, "has_scan": True}
    connection.execute(documents.update().where(documents.c.id == before.id).values(longer))
    if not connection.scalar(sa.select(sa.exists().where(discarded_scans.c.sha256 == before.sha256))):
        connection.execute(discarded_scans.insert().values(sha256=before.sha256))
    own = pages.c.document_id == before.id
    kept = [{"place": n, "print": arrival.fingerprints[n - 1]} for n in range(1, version.common_pages + 1)]
    renewed = pages.update().where(own, pages.c.number == sa.bindparam("place"))
    connection.execute(renewed.values(fingerprint=sa.bindparam("print")), kept)
    cut_off = own, pages.c.number > version.common_pages
    batch = batch or connection.scalar(sa.select(pages.c.batch).where(*cut_off).limit(1))
    delete_pages(connection, *cut_off)
    end_deliveries_at(connection, before.id, version.common_pages)
    return batch


def _page_row(document: Document, number: int, arrival: Arrival, batch: str | None) -> dict[str, Any]:
    return {
        "document_id": document.id,
        "number": number,
        "state": State.FAILED if arrival.error else State.PENDING,
        "error": arrival.error,
        "priority": int(arrival.priority),
        "batch": batch,
        "fingerprint": arrival.fingerprints[number - 1],
    }


def _insert_pages(connection: sa.Connection, rows: list[dict[str, Any]], recipe: Recipe) -> None:
    if rows:
        order = connection.scalar(sa.select(NEXT_BATCH_ORDER))
        added = pages.insert().values(attempts=0, queued_at=now(), received_at=now(), **asdict(recipe))
        connection.execute(added, [row | {"batch_order": None if row["batch"] is None else order} for row in rows])
    if refused := [row["document_id"] for row in rows if row["error"]]:
        changes.record(connection, changes.Kind.FAILED, pages.c.document_id.in_(refused))
