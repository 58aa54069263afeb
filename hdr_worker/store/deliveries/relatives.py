"""Finding the stored documents that an arriving file may be another version of."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import sqlalchemy as sa

from hdr_worker.store.deliveries.arrivals import DOCUMENT, Arrival, Document
from hdr_worker.store.tables import State, documents, pages, sources

_MOST_RELATIVES = 20  # the latest; many files may begin with the same cover sheet


@dataclass(frozen=True)
class Relative:
    document: Document
    has_the_name: bool
    fingerprints: tuple[str | None, ...]


@dataclass(frozen=True)
class Refusal:
    id: int
    source: str
    sha256: str
    size: int
    batch: str | None


def find_relatives(connection: sa.Connection, arrivals: Sequence[Arrival], pipeline: str) -> dict[str, list[Relative]]:
    """Return, by each arrival's hash, the last scan of its name and those with its first page."""
    if not arrivals:
        return {}
    named = sa.select(sources.c.source, sa.func.max(documents.c.id)).join_from(sources, documents)
    named = named.where(sources.c.source.in_({a.source for a in arrivals}), documents.c.has_scan, _is_under(pipeline))
    by_name = dict(connection.execute(named.group_by(sources.c.source)).all())
    by_first_page: dict[str | None, list[int]] = {}
    if first_pages := {arrival.fingerprints[0] for arrival in arrivals} - {None}:
        alike = sa.select(pages.c.fingerprint, pages.c.document_id).join_from(pages, documents)
        alike = alike.where(pages.c.fingerprint.in_(first_pages), pages.c.number == 1, _is_under(pipeline))
        for fingerprint, document_id in connection.execute(alike):
            by_first_page.setdefault(fingerprint, []).append(document_id)
    relatives = {}
    for arrival in arrivals:
        namesake = by_name.get(arrival.source)
        ids = {namesake, *sorted(by_first_page.get(arrival.fingerprints[0], ()))[-_MOST_RELATIVES:]}
        if found := [_relative(connection, one, one == namesake) for one in sorted(filter(None, ids))]:
            relatives[arrival.sha256] = found
    return relatives


def refusals_named(connection: sa.Connection, names: Collection[str], pipeline: str) -> list[Refusal]:
    first_page = (pages.c.document_id == documents.c.id) & (pages.c.number == 1)
    refused = ~documents.c.has_scan & (sa.select(pages.c.state).where(first_page).scalar_subquery() == State.FAILED)
    named = documents.c.id.in_(sa.select(sources.c.document_id).where(sources.c.source.in_(names)))
    query = sa.select(*documents.c["id", "source", "sha256", "size", "batch"]).where(
        named, refused, _is_under(pipeline)
    )
    return [Refusal(*row) for row in connection.execute(query) if row.source in names]


def _is_under(pipeline: str) -> sa.ColumnElement[bool]:
    """As an expression, lest SQLite begin with the index of pipelines and go through all documents."""
    return documents.c.pipeline.concat("") == pipeline


def _relative(connection: sa.Connection, document_id: int, has_the_name: bool) -> Relative:
    document = Document(*connection.execute(DOCUMENT.where(documents.c.id == document_id)).one())
    prints = sa.select(pages.c.fingerprint).where(pages.c.document_id == document_id).order_by(pages.c.number)
    return Relative(document, has_the_name, tuple(connection.scalars(prints)))
