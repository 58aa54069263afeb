"""What a Celery child does with a page's id: claim, read, write."""

import os
import secrets
import signal
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import lru_cache
from typing import TypeVar

from hdr_worker.choices import Status
from hdr_worker.errors import HdrError, ServiceError
from hdr_worker.jobs.fetching import fetch_scan
from hdr_worker.jobs.pixel_hashes import pixel_hash
from hdr_worker.logs import OutageLog, log
from hdr_worker.pipeline_files.loading import Pipeline
from hdr_worker.recognition.fields.readers import Options
from hdr_worker.recognition.layout.pages import page_for
from hdr_worker.recognition.model import Model, load_model
from hdr_worker.recognition.predictor import read_page
from hdr_worker.scans import Scan, open_scan
from hdr_worker.settings import Settings
from hdr_worker.store.books.readings import Reading, abandon_page, fail_page, save_reading
from hdr_worker.store.database import Connection, Database
from hdr_worker.store.model_cache import stored_model_folder
from hdr_worker.store.queue import leases
from hdr_worker.store.recipes import stored_pipeline
from hdr_worker.store.storage import open_storage
from hdr_worker.store.tables import Priority
from hdr_worker.text import about_page, counted, first_line

_Result = TypeVar("_Result")
_RETRY_SECONDS = 1


class PageTask:
    """Holds a child's connections, model and open file, so it is made after the fork."""

    def __init__(self, settings: Settings, worker: str) -> None:
        self._settings, self._worker = settings, worker
        self._database = Database(settings, stall_seconds=settings.lease_seconds, pings=False)
        self._storage = open_storage(settings, self._database)
        self._outage = OutageLog("Fetching scans and models")
        self._pipeline = lru_cache(maxsize=16)(self._load_pipeline)
        self._model = lru_cache(maxsize=2)(self._load_model)
        self._open_files = ExitStack()
        self._open: tuple[str, Scan] | None = None

    def run(self, page_id: int) -> None:
        lease = leases.Lease(page_id, secrets.token_hex(8))
        job = self._write(lambda c: leases.claim(c, lease, self._worker, os.getpid(), self._settings.lease_seconds))
        if job is None:
            return  # a repeated message
        try:
            reading = self._read(job)
        except ServiceError as outage:
            self._outage.failed(outage)
            self._write(lambda c: leases.hand_back(c, lease))
            time.sleep(_RETRY_SECONDS)
        except HdrError as error:
            log.warning("%s", cause := about_page(job.source, job.number, str(error)))
            self._write(lambda c: fail_page(c, lease, cause))
        except Exception as bug:  # whatever one page does to the reader, it must end up listed
            cause = f"the reader raised {type(bug).__name__} ({first_line(bug)})"
            log.error("%s", self._write(lambda c: abandon_page(c, lease, cause)) or cause, exc_info=bug)
        else:
            self._outage.worked()
            if self._write(lambda c: save_reading(c, job, reading, self._settings.audit_share)):
                _log_reading(job, reading)
            else:
                log.info("%s, page %d, has been queued again meanwhile; dropping this reading.", job.source, job.number)

    def _read(self, job: leases.Job) -> Reading:
        recipe = job.recipe
        pipeline, model = self._pipeline(recipe.pipeline_version), self._model(recipe.model_version)
        scan = self._scan(job)
        started = time.monotonic()
        with _killed_after(self._settings.page_seconds):
            try:
                page = page_for(scan, job.number, pipeline)
                content = pixel_hash(scan, job.number, page)
            finally:
                if job.number == job.page_count:
                    self._close_scan()
            fields = read_page(page, pipeline, model, recipe.policy, recipe.classifier)
        line_reader = (
            model.networks.recognizer.identity
            if Options(model, recipe.policy, recipe.classifier).asks_recognizer
            else None
        )
        return Reading(pipeline, page.width, page.height, time.monotonic() - started, fields, line_reader, content)

    def _scan(self, job: leases.Job) -> Scan:
        """Keep a file open from one page to the next: opening costs more the more pages it has."""
        if self._open is None or self._open[0] != job.sha256 or self._open[1].name != job.source:
            self._close_scan()
            content = fetch_scan(self._storage, job.sha256, job.page_count)
            with _killed_after(self._settings.page_seconds):
                scan = self._open_files.enter_context(open_scan(content, job.source, job.page_count))
            self._open = job.sha256, scan
        return self._open[1]

    def _close_scan(self) -> None:
        self._open = None
        self._open_files.close()

    def _load_pipeline(self, version: str) -> Pipeline:
        with self._database.read() as connection:
            return stored_pipeline(connection, version)

    def _load_model(self, version: str) -> Model:
        return load_model(stored_model_folder(self._settings, version), self._settings.line_model)

    def _write(self, step: Callable[[Connection], _Result]) -> _Result:
        """Wait out an outage of the database, so that it costs the page no attempt. The supervisor reports it."""
        while True:
            try:
                with self._database.write() as connection:
                    return step(connection)
            except ServiceError as outage:
                log.debug("%s", outage)
                time.sleep(_RETRY_SECONDS)


def _log_reading(job: leases.Job, reading: Reading) -> None:
    """Someone may be waiting for a dropped scan. Values stay out of the log, which is seldom guarded as they are."""
    tell = log.info if job.priority is Priority.URGENT else log.debug
    doubted = sum(field.status is Status.REVIEW for field in reading.fields)
    fields = counted(len(reading.fields), "field")
    tell(
        "Read %s, page %d, in %.0f ms: %s, %d to review.",
        job.source,
        job.number,
        reading.seconds * 1000,
        fields,
        doubted,
    )


@contextmanager
def _killed_after(seconds: float) -> Iterator[None]:
    """The alarm's default action ends the process even inside native code; the sweeper then settles the page.

    Celery's own time limit would also count the time spent waiting for a database or a storage.
    """
    signal.signal(signal.SIGALRM, signal.SIG_DFL)
    signal.setitimer(signal.ITIMER_REAL, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
