"""Taking the files that settle in a watched folder."""

import os
import queue
import threading
import time
from array import array
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from enum import Enum, auto
from pathlib import Path
from typing import BinaryIO

from hdr_worker.errors import ServiceError
from hdr_worker.intake.found import Entry, Refused, source_name
from hdr_worker.intake.inbox import Inbox
from hdr_worker.intake.mail import mail_members
from hdr_worker.intake.names import other_names
from hdr_worker.intake.readiness import is_open_for_writing, parses_whole
from hdr_worker.intake.routing import Router
from hdr_worker.intake.stability import Candidate, StabilityTracker
from hdr_worker.intake.walk import archive_lister, walk_file
from hdr_worker.jobs.feeder import announce
from hdr_worker.logs import OutageLog, log
from hdr_worker.scans.faults import cannot_open
from hdr_worker.scans.formats import HEAD_BYTES
from hdr_worker.settings import Settings
from hdr_worker.store.database import Database
from hdr_worker.store.deliveries.arrivals import Outcome, Receipt
from hdr_worker.store.deliveries.sources import add_names
from hdr_worker.store.tables import Priority
from hdr_worker.text import counted, first_line

_NAMES_AT_ONCE = 500
_POLL_SECONDS = 0.25
_MOST_URGENT_FILES = 50  # more at one look are a backlog, as are an archive and a very large file
_MOST_URGENT_BYTES = 100 * 2**20


class _Result(Enum):
    LEFT = auto()
    STAYS = auto()
    NOT_YET = auto()
    IS_BULK = auto()


class Watcher:
    """Single scans are taken at once. Bulk goes through a thread of its own, so that it holds none of them up."""

    def __init__(self, settings: Settings, database: Database, inbox: Inbox, router: Router) -> None:
        self._settings, self._database, self._inbox, self._router = settings, database, inbox, router
        self._tracker = StabilityTracker(settings.watch_quiet_seconds, settings.watch_patience_seconds)
        self._awaited: dict[str, str] = {}  # why, by path
        self._store_outage, self._broker_outage = OutageLog("Storing scans"), OutageLog("The broker")
        self._stopping = threading.Event()
        self._bulk_results: queue.SimpleQueue[tuple[Candidate, Future[_Result]]] = queue.SimpleQueue()
        self._has_news = False

    @contextmanager
    def beside(self, worker: Future[None] | None) -> Iterator[Future[None]]:
        """Watch beside the caller. The future ends early only with an error, ours or the worker's."""
        with ThreadPoolExecutor(1) as thread:
            try:
                yield thread.submit(self._watch, worker)
            finally:
                self._stopping.set()

    def _watch(self, worker: Future[None] | None) -> None:
        log.info("Watching %s; `hdr query` lists what has been read.", self._inbox.root)
        bulk = ThreadPoolExecutor(1)
        try:
            while not self._stopping.is_set():
                if worker is not None and worker.done():
                    return worker.result()
                started = time.monotonic()
                self._inbox.take_back_changed()
                listing = self._inbox.listing()
                pause = min(2, max(_POLL_SECONDS, 4 * (time.monotonic() - started)))  # a huge folder is listed less
                self._take_all(self._tracker.candidates(listing, time.monotonic()), bulk)
                self._note_empty_files(listing)
                self._announce()
                self._stopping.wait(pause)
        finally:
            self._stopping.set()
            bulk.shutdown(cancel_futures=True)

    def _take_all(self, candidates: list[Candidate], bulk: ThreadPoolExecutor) -> None:
        for candidate in candidates:
            is_few = len(candidates) <= _MOST_URGENT_FILES and candidate.signature.size <= _MOST_URGENT_BYTES
            result = self._take(candidate, Priority.URGENT) if is_few else _Result.IS_BULK
            if result is _Result.IS_BULK:
                self._take_later(candidate, bulk)
            self._note(candidate, result)
        while not self._bulk_results.empty():
            candidate, future = self._bulk_results.get()
            self._note(candidate, future.result())

    def _take_later(self, candidate: Candidate, bulk: ThreadPoolExecutor) -> None:
        future = bulk.submit(self._take, candidate, Priority.BULK)
        future.add_done_callback(lambda done: self._bulk_results.put((candidate, done)))

    def _note(self, candidate: Candidate, result: _Result) -> None:
        if result is _Result.NOT_YET:
            self._tracker.put_off(candidate, time.monotonic())
        elif result is _Result.LEFT:
            self._tracker.forget(candidate)

    def _note_empty_files(self, listing: Collection[str]) -> None:
        for path in self._tracker.empty_files(time.monotonic()):
            self._wait_for(path, "it is empty")
        for path in [path for path in list(self._awaited) if path not in listing]:
            self._awaited.pop(path, None)

    def _wait_for(self, path: str, cause: str) -> _Result:
        if self._awaited.get(path) != cause:
            self._awaited[path] = cause
            log.info("Waiting for %s: %s.", path, cause)
        return _Result.NOT_YET

    def _take(self, candidate: Candidate, priority: Priority) -> _Result:
        source = source_name(candidate.path)
        try:
            try:
                if (file := self._inbox.open(candidate)) is None:
                    is_locked = self._inbox.is_unchanged(candidate)
                    return self._wait_for(candidate.path, "it is locked") if is_locked else _Result.NOT_YET
                with file:
                    return self._take_open(candidate, file, source, priority)
            except OSError as fault:
                if not candidate.overdue:
                    return self._wait_for(candidate.path, f"it cannot be opened ({first_line(fault)})")
                return self._store(candidate, [Refused(source, cannot_open(source, fault))], priority)
        except ServiceError as outage:
            self._store_outage.failed(outage)
            return _Result.NOT_YET

    def _take_open(self, candidate: Candidate, file: BinaryIO, source: str, priority: Priority) -> _Result:
        if priority is Priority.URGENT and archive_lister(file.read(HEAD_BYTES), source) not in (None, mail_members):
            return _Result.IS_BULK
        if not candidate.overdue and is_open_for_writing(file):
            return self._wait_for(candidate.path, "a program is writing it")
        if not candidate.overdue and not parses_whole(file, source):
            patience = f"unless it changes, it is taken as it is in {self._settings.watch_patience_seconds:g} s"
            return self._wait_for(candidate.path, f"it is not a whole scan yet; {patience}")
        # The walk closes what it is given, and our lock must last until the file has been moved.
        with os.fdopen(os.dup(file.fileno()), "rb") as twin:
            twin.seek(0)
            return self._store(candidate, walk_file(twin, candidate.path, among_others=True), priority)

    def _store(self, candidate: Candidate, entries: Iterable[Entry], priority: Priority) -> _Result:
        route = self._router.route(Path(candidate.path).relative_to(self._inbox.root).parts[:-1])
        tally: Counter[str] = Counter()
        document_ids = array("q")
        for receipt in route.ingestor.ingest(
            entries, priority, batch=route.batch, left_in_place=self._inbox.keeps_files
        ):
            if self._stopping.is_set():
                return _Result.NOT_YET
            if isinstance(receipt, Receipt):
                self._has_news = True
                document_ids.append(receipt.document.id)
                tally.update(pages=receipt.new_pages, refused=receipt.outcome is Outcome.REFUSED)
                tally.update(known=receipt.outcome is Outcome.KNOWN)
                if remark := receipt.remark():
                    (log.warning if receipt.error else log.info)("%s", remark)
            else:
                log.info("%s is %s; passing over it.", receipt.source, receipt.what)
        self._store_outage.worked()
        if not document_ids:
            return _Result.STAYS
        if tally["pages"]:
            pages, batch = counted(tally["pages"], "page"), f' in the batch "{route.batch}"' if route.batch else ""
            log.info('Queued %s of %s for the pipeline "%s"%s.', pages, candidate.path, route.pipeline, batch)
        if (moved := self._inbox.put_away(candidate, failed=bool(tally["refused"]))) is None:
            return _Result.STAYS
        self._note_move(document_ids, source_name(candidate.path), source_name(str(moved)))
        if tally["known"] and not tally["pages"]:
            log.info("%s was stored before, and is not read again.", candidate.path)
        return _Result.LEFT

    def _note_move(self, document_ids: Sequence[int], old: str, new: str) -> None:
        def moved_names(source: str) -> list[str]:
            name = source_name(new + source.removeprefix(old))
            return [name, *other_names(name)] if source == old or source.startswith(f"{old}/") else []

        for start in range(0, len(document_ids), _NAMES_AT_ONCE):
            with self._database.write(exclusive=True) as connection:
                add_names(connection, list(document_ids[start : start + _NAMES_AT_ONCE]), moved_names)

    def _announce(self) -> None:
        if self._has_news:
            self._has_news = False
            try:
                announce(self._settings, self._database)
                self._broker_outage.worked()
            except ServiceError as outage:
                self._broker_outage.failed(outage)
