"""Taking the files that settle in a watched folder."""

import os
import queue
import threading
import time
from collections import Counter
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from difflib import get_close_matches
from enum import Enum, auto
from pathlib import Path
from typing import BinaryIO

from hdr_worker.errors import ServiceError
from hdr_worker.intake.found import Entry, Refused, source_name
from hdr_worker.intake.inbox import Inbox
from hdr_worker.intake.ingest import Ingestor
from hdr_worker.intake.order import Order
from hdr_worker.intake.readiness import is_open_for_writing, parses_whole
from hdr_worker.intake.stability import Candidate, StabilityTracker
from hdr_worker.intake.walk import archive_lister, walk_file
from hdr_worker.jobs.feeder import announce
from hdr_worker.logs import OutageLog, log
from hdr_worker.recognition.pipelines.loading import builtin_pipelines, load_pipeline
from hdr_worker.scans.faults import cannot_open
from hdr_worker.scans.formats import HEAD_BYTES
from hdr_worker.settings import Settings
from hdr_worker.store.database import Database
from hdr_worker.store.documents import Outcome, Receipt
from hdr_worker.store.storage import open_storage
from hdr_worker.store.tables import Priority
from hdr_worker.text import counted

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

    def __init__(self, settings: Settings, database: Database, inbox: Inbox, order: Order) -> None:
        self._settings, self._database, self._inbox = settings, database, inbox
        self._tracker = StabilityTracker(settings.watch_quiet_seconds, settings.watch_patience_seconds)
        storage = open_storage(settings, database)
        orders = {name: replace(order, pipeline=load_pipeline(name)) for name in builtin_pipelines()}
        orders |= {order.pipeline.name: order, "": order}
        self._pipelines = {subfolder: chosen.pipeline.name for subfolder, chosen in orders.items()}
        self._ingestors = {subfolder: Ingestor(database, storage, chosen) for subfolder, chosen in orders.items()}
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

    def _take(self, candidate: Candidate, priority: Priority) -> _Result:
        source = source_name(candidate.path)
        try:
            try:
                if (file := self._inbox.open(candidate)) is None:
                    return _Result.NOT_YET
                with file:
                    return self._take_open(candidate, file, source, priority)
            except OSError as fault:
                if not candidate.overdue:
                    return _Result.NOT_YET
                return self._store(candidate, [Refused(source, cannot_open(source, fault))], priority)
        except ServiceError as outage:
            self._store_outage.failed(outage)
            return _Result.NOT_YET

    def _take_open(self, candidate: Candidate, file: BinaryIO, source: str, priority: Priority) -> _Result:
        if priority is Priority.URGENT and archive_lister(file.read(HEAD_BYTES), source):
            return _Result.IS_BULK
        if not candidate.overdue and (is_open_for_writing(file) or not parses_whole(file, source)):
            return _Result.NOT_YET
        # The walk closes what it is given, and our lock must last until the file has been moved.
        with os.fdopen(os.dup(file.fileno()), "rb") as twin:
            twin.seek(0)
            return self._store(candidate, walk_file(twin, source), priority)

    def _store(self, candidate: Candidate, entries: Iterable[Entry], priority: Priority) -> _Result:
        subfolder, *rest = Path(candidate.path).relative_to(self._inbox.root).parts
        chosen = subfolder if rest and subfolder in self._ingestors else ""
        tally: Counter[str] = Counter()
        for receipt in self._ingestors[chosen].ingest(entries, priority):
            if self._stopping.is_set():
                return _Result.NOT_YET
            if isinstance(receipt, Receipt):
                self._has_news = True
                tally.update(pages=receipt.new_pages, refused=receipt.outcome is Outcome.REFUSED)
                tally.update(known=receipt.outcome is Outcome.KNOWN)
                if remark := receipt.remark():
                    (log.warning if receipt.error else log.info)("%s", remark)
        self._store_outage.worked()
        if tally["pages"]:
            pages = counted(tally["pages"], "page")
            log.info('Queued %s of %s for the pipeline "%s".', pages, candidate.path, self._pipelines[chosen])
            if rest and not chosen and (meant := get_close_matches(subfolder.lower(), self._pipelines, 1, 0.8)):
                log.warning('The subfolder "%s" chooses no pipeline. Did you mean "%s"?', subfolder, meant[0])
        if not self._inbox.put_away(candidate, failed=bool(tally["refused"])):
            return _Result.STAYS
        if tally["known"] and not tally["pages"]:
            log.info("%s was stored before, and is not read again.", candidate.path)
        return _Result.LEFT

    def _announce(self) -> None:
        if self._has_news:
            self._has_news = False
            try:
                announce(self._settings, self._database)
                self._broker_outage.worked()
            except ServiceError as outage:
                self._broker_outage.failed(outage)
