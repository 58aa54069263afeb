"""Storing what a walk finds: the bytes first, then the rows, some hundred files a transaction."""

import hashlib
import io
import time
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import BinaryIO, NamedTuple

from hdr_worker.errors import InputError
from hdr_worker.intake.found import Entry, Found, Refused, Skipped, private_copy
from hdr_worker.intake.names import other_names
from hdr_worker.intake.order import Order, PinnedOrder
from hdr_worker.intake.refusals import Beginning, identity_in, in_further_batch, refusal_identity
from hdr_worker.intake.versions import completes, find_version, fingerprints
from hdr_worker.scans import open_scan
from hdr_worker.scans.faults import cannot_open
from hdr_worker.scans.limits import check_file_size
from hdr_worker.store.database import Database
from hdr_worker.store.deliveries.arrivals import Arrival, Receipt
from hdr_worker.store.deliveries.documents import known_documents, store_documents
from hdr_worker.store.deliveries.relatives import Refusal, find_relatives, refusals_named
from hdr_worker.store.storage import Storage
from hdr_worker.store.tables import Priority
from hdr_worker.text import storable

_GROUP_FILES, _GROUP_BYTES, _GROUP_SECONDS = 200, 16 * 2**20, 0.5
_MOST_URGENT_PAGES = 50  # a longer file is a backlog itself


class _Taken(NamedTuple):
    arrival: Arrival
    copy: BinaryIO | None


class _Group:
    """The files of one transaction. It holds no two that may be versions of each other."""

    def __init__(self, first: _Taken | None = None) -> None:
        self.taken: list[_Taken] = []
        self._marks: set[str | None] = set()
        self._bytes, self._deadline = 0, time.monotonic() + _GROUP_SECONDS
        if first is not None:
            self.add(first)

    def close(self) -> None:
        for _, copy in self.taken:
            if copy is not None:
                copy.close()

    def add(self, taken: _Taken) -> None:
        self.taken.append(taken)
        self._marks |= {taken.arrival.source, *taken.arrival.fingerprints[:1]} - {None}
        self._bytes += taken.arrival.size

    def has_relative_of(self, arrival: Arrival) -> bool:
        return not self._marks.isdisjoint({arrival.source, *arrival.fingerprints[:1]})

    def is_full(self) -> bool:
        return len(self.taken) >= _GROUP_FILES or self._bytes >= _GROUP_BYTES or time.monotonic() > self._deadline


class Ingestor:
    """Workers find the new pages by themselves; `jobs.feeder.announce` only tells them sooner."""

    def __init__(self, database: Database, storage: Storage, order: Order) -> None:
        self._database, self._storage = database, storage
        self._order, self._pinned = order, PinnedOrder(database, order)
        self._pipeline = order.pipeline.name

    def ingest(
        self,
        entries: Iterable[Entry],
        priority: Priority = Priority.BULK,
        *,
        batch: str | None = None,
        left_in_place: bool = False,
    ) -> Iterator[Receipt | Skipped]:
        """Yield a receipt for each file once its bytes and rows are safely stored. `batch` overrides the order's."""
        batch = batch or self._order.batch
        store = partial(self._store, batch=batch)
        group, last_archives = _Group(), set[str]()
        try:
            for entry in entries:
                if isinstance(entry, Skipped):
                    yield entry
                    continue
                if isinstance(entry, Found):
                    mended = self._mended_archives(entry, last_archives, batch)
                    last_archives = {container.source for container in entry.containers}
                    arrival, copy = _take(entry, priority)
                else:
                    arrival, copy, mended = _refusal(entry), None, ()
                taken = _Taken(replace(arrival, replaces=mended, is_left_in_place=left_in_place), copy)
                if group.has_relative_of(taken.arrival):
                    earlier, group = group, _Group(taken)
                    yield from store(earlier)
                else:
                    group.add(taken)
                if group.is_full():
                    yield from store(group)
                    group = _Group()
            yield from store(group)
        finally:
            group.close()

    def _mended_archives(self, found: Found, looked_at: set[str], batch: str | None) -> tuple[int, ...]:
        """Return the failures of the archives around this file, from when they came in cut short."""
        files = {container.source: container.file for container in found.containers}
        if not (names := files.keys() - looked_at):
            return ()
        with self._database.read() as connection:
            refusals = refusals_named(connection, names, self._pipeline)
        return tuple(old.id for old in _of_batch(refusals, batch) if completes(files[old.source], old))

    def _store(self, group: _Group, batch: str | None) -> list[Receipt]:
        with closing(group):
            while group.taken:
                if (receipts := self._try_to_store(group.taken, batch)) is not None:
                    return receipts
        return []

    def _try_to_store(self, group: list[_Taken], batch: str | None) -> list[Receipt] | None:
        """Files are compared outside the transaction. None: meanwhile, another process stored a relative of one."""
        recipe, pipeline = self._pinned.recipe(), self._pipeline
        with self._database.read() as connection:
            known = known_documents(connection, [arrival.sha256 for arrival, _ in group], pipeline)
            unknown = [arrival for arrival, copy in group if copy is not None and arrival.sha256 not in known]
            relatives = find_relatives(connection, unknown, pipeline)
            refusals = refusals_named(connection, [arrival.source for arrival, _ in group], pipeline)
        arrivals, files = [], {}
        for arrival, copy in group:
            if copy is not None:
                mended = [
                    old.id
                    for old in _of_batch(refusals, batch)
                    if old.source == arrival.source and completes(copy, old)
                ]
                version = find_version(self._storage, relatives.get(arrival.sha256, ()), arrival, copy)
                arrival = replace(arrival, version=version, replaces=(*arrival.replaces, *mended))
                # A scan that was purged stays purged when its file comes again.
                is_purged = arrival.sha256 in known and not known[arrival.sha256].has_scan
                if not arrival.error and not is_purged and (version is None or version.is_later):
                    files[arrival.sha256] = copy
            arrivals.append(_keyed_for_batch(arrival, refusals, batch))
        self._storage.keep(files)
        with self._database.write(exclusive=True) as connection:
            unchanged = known_documents(connection, known, pipeline) == known
            if not unchanged or find_relatives(connection, unknown, pipeline) != relatives:
                return None
            self._storage.keep(files)  # a purge may have taken one for unused meanwhile; now none can
            return store_documents(connection, arrivals, pipeline, recipe, batch)


def _of_batch(refusals: list[Refusal], batch: str | None) -> list[Refusal]:
    """What is sent to one batch neither mends nor repeats a failure in another."""
    return [refusal for refusal in refusals if batch is None or refusal.batch in (None, batch)]


def _keyed_for_batch(arrival: Arrival, refusals: list[Refusal], batch: str | None) -> Arrival:
    earlier = [refusal for refusal in refusals if identity_in(refusal.sha256) == arrival.sha256]
    if not earlier:
        return arrival
    repeated = earlier if arrival.is_left_in_place else _of_batch(earlier, batch)
    return replace(arrival, sha256=repeated[0].sha256 if repeated else in_further_batch(arrival.sha256))


def _take(found: Found, priority: Priority) -> _Taken:
    """Work on a copy, so that the hash, the page count and the stored bytes agree even if the file changes."""
    source, copy = found.source, None
    try:
        with found.file as file:
            size = file.seek(0, io.SEEK_END)
            check_file_size(size, source)
            file.seek(0)
            copy = private_copy(file.read, source)
        sha256 = hashlib.file_digest(copy, "sha256").hexdigest()  # type: ignore[call-overload]
        with open_scan(copy, source) as scan:
            if scan.is_cut(1) or (scan.page_count == 1 and not scan.is_whole()):
                scan.page(1, longest_side=100)  # some lack only their end mark; the others are refused here
            pages, prints = scan.page_count, fingerprints(scan)
    except OSError as fault:
        return _Taken(_refusal(Refused(source, cannot_open(source, fault))), copy)
    except InputError as error:
        content = None if copy is None else Beginning.written_so_far(copy)
        return _Taken(_refusal(Refused(source, error, content)), copy)
    priority = priority if pages <= _MOST_URGENT_PAGES else Priority.BULK
    arrival = Arrival(source, sha256, copy.seek(0, io.SEEK_END), pages, priority, fingerprints=prints)
    names = other_names(source, *found.other_names)
    return _Taken(replace(arrival, other_names=names, stated_amount=found.stated_amount), copy)


def _refusal(refused: Refused) -> Arrival:
    source, error, content = refused.source, str(refused.error), refused.content
    identity = refusal_identity(source, content.sha256 if content else error + refused.mark)
    size = content.size if content else 0
    return Arrival(source, identity, size, 1, Priority.BULK, storable(error), other_names=other_names(source))
