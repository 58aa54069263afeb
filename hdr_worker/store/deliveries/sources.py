"""Each time that a file came in: its name, its batch and its pages. Further names serve only to find it by."""

from collections.abc import Callable, Collection, Iterable
from typing import Any

import sqlalchemy as sa

from hdr_worker.store.books.moving import put_in_batch
from hdr_worker.store.clock import now
from hdr_worker.store.deliveries.arrivals import Arrival
from hdr_worker.store.tables import pages, sources


class Deliveries:
    """The rows of `sources` for the files of one transaction."""

    def __init__(self, connection: sa.Connection, known_documents: Collection[int]) -> None:
        self._connection = connection
        self._rows: dict[tuple[int, str], list[dict[str, Any]]] = {}
        self._new: list[dict[str, Any]] = []
        self._repeated: set[int] = set()
        if known_documents:
            for row in connection.execute(sources.select().where(sources.c.document_id.in_(known_documents))):
                self._rows.setdefault((row.document_id, row.source), []).append(row._asdict())

    def knows(self, document_id: int, source: str) -> bool:
        return (document_id, source) in self._rows

    def add_first(self, document_id: int, arrival: Arrival, batch: str | None, numbers: range) -> None:
        """Note the delivery that brought these pages."""
        for row in self._in_batch(document_id, arrival.source, batch):
            if row["last_page"] == numbers.start - 1 and not row["is_alias"]:
                longer = sources.update().where(sources.c.id == row["id"]).values(last_page=numbers.stop - 1)
                self._connection.execute(longer)
                self._repeated.add(row["id"])
                return
        self._add(document_id, arrival, batch, numbers, is_repeat=False)

    def add_repeated(self, document_id: int, arrival: Arrival, batch: str | None, last_page: int) -> str | None:
        """Note a delivery of known pages. Returns the batch that counts them, if they are duplicates in this one."""
        delivered = pages.c.document_id == document_id, pages.c.number <= last_page
        # Whoever forgot the batch the first time means the pages to count in it.
        unnamed = sa.select(pages.c.id).where(*delivered, pages.c.batch.is_(None))
        joining = [] if batch is None else self._connection.scalars(unnamed).all()
        if (rows := self._in_batch(document_id, arrival.source, batch)) and not joining:
            self._repeated |= {row["id"] for row in rows if "id" in row}
            return None
        self._add(document_id, arrival, batch, range(1, last_page + 1), is_repeat=not joining)
        if batch is None:
            return None
        put_in_batch(self._connection, joining, batch)
        elsewhere = sa.select(pages.c.batch).where(*delivered, pages.c.batch != batch).order_by(pages.c.number)
        counted_in: str | None = self._connection.scalar(elsewhere.limit(1))
        return counted_in

    def write(self) -> None:
        if self._new:
            self._connection.execute(sources.insert().values(received_at=now()), self._new)
        if self._repeated:  # a document's age counts from its latest delivery
            self._connection.execute(sources.update().where(sources.c.id.in_(self._repeated)).values(received_at=now()))

    def _in_batch(self, document_id: int, source: str, batch: str | None) -> list[dict[str, Any]]:
        return [row for row in self._rows.get((document_id, source), ()) if row["batch"] == batch]

    def _add(self, document_id: int, arrival: Arrival, batch: str | None, numbers: range, *, is_repeat: bool) -> None:
        delivery: dict[str, Any] = {"document_id": document_id, "batch": batch, "is_repeat": is_repeat}
        delivery |= {"stated_amount": arrival.stated_amount}
        delivery |= {"first_page": numbers.start, "last_page": numbers.stop - 1}
        for name in (arrival.source, *(name for name in arrival.other_names if not self.knows(document_id, name))):
            self._new.append(delivery | {"source": name, "is_alias": name != arrival.source})
            self._rows.setdefault((document_id, name), []).append(self._new[-1])


def end_deliveries_at(connection: sa.Connection, document_id: int, last_page: int) -> None:
    """For a document that grows: its earlier deliveries do not hold the pages that follow."""
    reach_further = sources.c.last_page.is_(None) | (sources.c.last_page > last_page)
    earlier = sources.update().where(sources.c.document_id == document_id, reach_further)
    connection.execute(earlier.values(last_page=last_page))


def add_names(
    connection: sa.Connection, document_ids: Collection[int], further: Callable[[str], Iterable[str]]
) -> None:
    """Let the documents be found under the further names that each of their present ones has."""
    rows = connection.execute(sources.select().where(sources.c.document_id.in_(document_ids))).all()
    known = {(row.document_id, row.source) for row in rows}
    added = {
        (row.document_id, name): row._asdict() | {"source": name, "is_alias": True}
        for row in rows
        for name in further(row.source)
        if (row.document_id, name) not in known
    }
    if added:
        connection.execute(sources.insert(), [{k: v for k, v in row.items() if k != "id"} for row in added.values()])
