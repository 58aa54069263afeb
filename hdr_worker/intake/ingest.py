"""Storing what a walk finds: the bytes first, then the rows, some hundred files a transaction."""

import hashlib
import io
import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from typing import BinaryIO

import numpy as np

from hdr_worker.errors import InputError
from hdr_worker.intake.found import Entry, Found, Refused, Skipped, private_copy
from hdr_worker.intake.order import Order, PinnedOrder
from hdr_worker.scans import open_scan
from hdr_worker.scans.faults import cannot_open
from hdr_worker.scans.limits import check_file_size
from hdr_worker.store.database import Database
from hdr_worker.store.documents import Arrival, Document, Receipt, enter_documents, known_documents, latest_named
from hdr_worker.store.storage import Storage
from hdr_worker.store.tables import Priority
from hdr_worker.text import storable

_GROUP_FILES, _GROUP_BYTES, _GROUP_SECONDS = 200, 16 * 2**20, 0.5
_MOST_URGENT_PAGES = 50  # a longer file is a backlog itself

_Taken = tuple[Arrival, BinaryIO | None]


class Ingestor:
    """Workers find the new pages by themselves; `jobs.feeder.announce` only tells them sooner."""

    def __init__(self, database: Database, storage: Storage, order: Order) -> None:
        self._database, self._storage = database, storage
        self._order, self._pinned = order, PinnedOrder(database, order)

    def ingest(self, entries: Iterable[Entry], priority: Priority = Priority.BULK) -> Iterator[Receipt | Skipped]:
        """Yield a receipt for each file once its bytes and rows are safely stored."""
        group: list[_Taken] = []
        group_bytes, deadline = 0, time.monotonic() + _GROUP_SECONDS
        with ExitStack() as copies:
            for entry in entries:
                if isinstance(entry, Skipped):
                    yield entry
                    continue
                group.append(_take(entry, priority, copies) if isinstance(entry, Found) else _refusal(entry))
                group_bytes += group[-1][0].size
                if len(group) >= _GROUP_FILES or group_bytes >= _GROUP_BYTES or time.monotonic() > deadline:
                    receipts, group = self._store(group), []
                    copies.close()
                    yield from receipts
                    group_bytes, deadline = 0, time.monotonic() + _GROUP_SECONDS
            if group:
                yield from self._store(group)

    def _store(self, group: list[_Taken]) -> list[Receipt]:
        pipeline, recipe = self._order.pipeline.name, self._pinned.recipe()
        files = {arrival.sha256: copy for arrival, copy in group if copy is not None}
        with self._database.read() as connection:
            known = known_documents(connection, files, pipeline)
            earlier = {
                arrival.sha256: latest_named(connection, arrival.source, pipeline)
                for arrival, _ in group
                if arrival.page_count > 1 and arrival.sha256 not in known
            }
        arrivals = [
            replace(arrival, grown_from=before)
            if (before := earlier.get(arrival.sha256)) and self._continues(before, arrival, files[arrival.sha256])
            else arrival
            for arrival, _ in group
        ]
        # A scan that was purged stays purged when its file comes again.
        files = {sha256: copy for sha256, copy in files.items() if sha256 not in known or known[sha256].has_scan}
        self._storage.keep(files)
        with self._database.write(exclusive=True) as connection:
            self._storage.keep(files)  # a purge may have taken one for unused meanwhile; now none can
            return enter_documents(connection, arrivals, pipeline, recipe, self._order.batch)

    def _continues(self, before: Document, arrival: Arrival, copy: BinaryIO) -> bool:
        """Tell whether the file is the earlier one of its name with pages added, by how their pages look."""
        if arrival.page_count <= before.page_count:
            return False
        try:
            stored = self._storage.fetch(before.sha256, many_pages=before.page_count > 1)
            with open_scan(stored, before.source) as old, open_scan(copy, arrival.source) as new:
                return all(
                    np.array_equal(old.page(number, longest_side=600).pixels, new.page(number, longest_side=600).pixels)
                    for number in range(1, before.page_count + 1)
                )
        except InputError:
            return False


def _take(found: Found, priority: Priority, copies: ExitStack) -> _Taken:
    """Work on a copy, so that the hash, the page count and the stored bytes agree even if the file changes."""
    source, sha256 = found.source, ""
    try:
        with found.file as file:
            size = file.seek(0, io.SEEK_END)
            check_file_size(size, source)
            file.seek(0)
            copy = copies.enter_context(private_copy(file.read, source))
        sha256 = hashlib.file_digest(copy, "sha256").hexdigest()  # type: ignore[call-overload]
        with open_scan(copy, source) as scan:
            pages = scan.page_count
            if pages == 1 and not scan.is_whole():
                scan.page(1, longest_side=100)  # some lack only their end mark; the others are refused here
    except OSError as fault:
        return _refusal(Refused(source, cannot_open(source, fault)))
    except InputError as error:
        return _refusal(Refused(source, error), sha256)
    priority = priority if pages <= _MOST_URGENT_PAGES else Priority.BULK
    return Arrival(source, sha256, copy.seek(0, io.SEEK_END), pages, priority), copy


def _refusal(refused: Refused, content_hash: str = "") -> _Taken:
    """The name goes into the hash: two empty files are two failures, and the same one met again is not."""
    error = str(refused.error)
    identity = hashlib.sha256(f"refused\0{refused.source}\0{content_hash or error}".encode(errors="replace"))
    return Arrival(refused.source, identity.hexdigest(), 0, 1, Priority.BULK, storable(error)), None
