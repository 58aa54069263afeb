"""The same paper scanned again, known by the values of its pipeline's `identity` fields.

Of the items that share an identity, the first to come in is the original, whichever of them was read first.
"""

import hashlib
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import sqlalchemy as sa

from hdr_worker.store.database import take_lock
from hdr_worker.store.tables import documents, identities, pages, readings


@dataclass(frozen=True)
class Original:
    document: int
    source: str
    page: int
    item: int

    def __str__(self) -> str:
        item = f", item {self.item}" if self.item > 1 else ""
        return f"{self.source.rpartition('/')[2]} (document {self.document}, page {self.page}{item})"


def set_identities(
    connection: sa.Connection, page_id: int, parts: Mapping[int, Sequence[str | None]]
) -> dict[int, set[int]]:
    """Record the identity of each item of a page whose parts are all known.

    Returns the current readings that share a changed identity, each with its items that are second scans only now.
    """
    of_page = identities.c.page_id == page_id
    old: dict[int, str] = dict(
        connection.execute(sa.select(identities.c.item, identities.c.identity).where(of_page)).all()
    )
    new = {item: _identity(values) for item, values in parts.items() if values and all(values)}
    for identity in sorted({*old.values(), *new.values()}):  # or two scans read at once would not see each other
        take_lock(connection, identity)
    if not (changed := sorted({identity for _, identity in old.items() ^ new.items()})):
        return {}
    before = _sharing(connection, changed)
    connection.execute(identities.delete().where(of_page))
    if new:
        rows = [{"page_id": page_id, "item": item, "identity": identity} for item, identity in new.items()]
        connection.execute(identities.insert(), rows)
    touched: dict[int, set[int]] = {}
    for identity, places in _sharing(connection, changed).items():
        for place in places:
            is_new_twin = place != places[0] and place not in before[identity][1:]
            touched.setdefault(place[0], set()).update([place[1]] if is_new_twin else [])
    return touched


def first_scans(connection: sa.Connection, page_ids: Collection[int]) -> dict[tuple[int, int], Original]:
    """Return, by page id and item, the original of each item that is a second scan."""
    first = identities.alias()
    is_earlier = sa.tuple_(first.c.page_id, first.c.item) < sa.tuple_(identities.c.page_id, identities.c.item)
    twins = (
        sa.select(*identities.c["page_id", "item"], documents.c.id, documents.c.source, pages.c.number)
        .add_columns(first.c.item)
        .join_from(identities, first, (first.c.identity == identities.c.identity) & is_earlier)
        .join(pages, pages.c.id == first.c.page_id)
        .join(documents)
        .where(identities.c.page_id.in_(page_ids))
        .order_by(first.c.page_id.desc(), first.c.item.desc())
    )
    return {(page_id, item): Original(*original) for page_id, item, *original in connection.execute(twins)}


def _identity(values: Sequence[str | None]) -> str:
    return hashlib.sha256("|".join(map(str, values)).encode()).hexdigest()[:32]


def _sharing(connection: sa.Connection, wanted: list[str]) -> defaultdict[str, list[tuple[int, int]]]:
    """Return the reading and the item of all that have each identity, the original first."""
    holders = sa.select(identities.c.identity, readings.c.id, identities.c.item).where(
        identities.c.identity.in_(wanted)
    )
    holders = holders.join_from(
        identities, readings, (readings.c.page_id == identities.c.page_id) & readings.c.is_current
    )
    found = defaultdict(list)
    for identity, reading_id, item in connection.execute(holders.order_by(*identities.c["page_id", "item"])):
        found[identity].append((reading_id, item))
    return found
