"""Queueing pages from a request: an upload, or another try at failed pages."""

from dataclasses import replace

from fastapi import UploadFile

from hdr_worker.choices import Policy
from hdr_worker.errors import ServiceError, UsageError
from hdr_worker.intake.found import source_name
from hdr_worker.intake.ingest import Ingestor
from hdr_worker.intake.order import Order
from hdr_worker.intake.walk import walk_file
from hdr_worker.jobs.feeder import announce
from hdr_worker.logs import log
from hdr_worker.pipeline_files.loading import Pipeline, builtin_pipelines, load_pipeline
from hdr_worker.review.backend import Backend
from hdr_worker.scans.limits import MAX_FILE_BYTES
from hdr_worker.store.deliveries.arrivals import Receipt
from hdr_worker.store.finding.catalogue import pipelines_in_use
from hdr_worker.store.finding.queries import Filters
from hdr_worker.store.queue.requeue import requeue
from hdr_worker.store.tables import Priority
from hdr_worker.text import storable

LARGEST_UPLOAD = MAX_FILE_BYTES
_DEFAULT_PIPELINE = "page"
_MOST_URGENT_BYTES = 32 * 2**20  # someone waits for a scan; a large archive is a backlog like any other


def pipeline_names(backend: Backend) -> list[str]:
    with backend.database.read() as connection:
        return sorted({*builtin_pipelines(), *pipelines_in_use(connection), *_of_the_command(backend)})


def likeliest_pipeline(backend: Backend, remembered: str) -> str:
    """Return the one that `hdr run` was given, or else this browser's last, or else the last of all."""
    with backend.database.read() as connection:
        used = list(pipelines_in_use(connection))
    chosen = [name for name in _of_the_command(backend) if name != _DEFAULT_PIPELINE]
    return (chosen or ([remembered] if remembered in pipeline_names(backend) else used[-1:]) or [_DEFAULT_PIPELINE])[0]


def take_upload(
    backend: Backend, upload: UploadFile, pipeline: str, policy: Policy | None, batch: str
) -> list[Receipt]:
    """Store a scan or an archive of scans. Its name is only ever a label."""
    named = _named_pipeline(backend, pipeline)
    usual = backend.order or Order(named)
    order = replace(usual, pipeline=named, policy=policy or usual.policy, batch=storable(batch.strip()) or None)
    name = (upload.filename or "").replace("\\", "/").rpartition("/")[2] or "unnamed"
    priority = Priority.URGENT if (upload.size or 0) <= _MOST_URGENT_BYTES else Priority.BULK
    entries = walk_file(upload.file, source_name(f"upload:/{name}"))
    taken = Ingestor(backend.database, backend.storage, order).ingest(entries, priority)
    receipts = [entry for entry in taken if isinstance(entry, Receipt)]
    _tell_workers(backend)
    return receipts


def retry_failed(backend: Backend, filters: Filters) -> int:
    """Return the number of pages queued."""
    with backend.database.write(exclusive=True) as connection:
        queued = requeue(connection, filters, only_failed=True).pages
    _tell_workers(backend)
    return queued


def _of_the_command(backend: Backend) -> list[str]:
    return [backend.order.pipeline.name] if backend.order else []


def _named_pipeline(backend: Backend, name: str) -> Pipeline:
    """Only by name: a request must not make the server open a file of its choice."""
    if backend.order and name == backend.order.pipeline.name:
        return backend.order.pipeline
    if name in builtin_pipelines():
        return load_pipeline(name)
    with backend.database.read() as connection:
        version = pipelines_in_use(connection).get(name)
    if version is None:
        raise UsageError(
            f"No pipeline is named {name[:100]!r}. Choose one of {', '.join(pipeline_names(backend))}. "
            "A pipeline file becomes known by its first use with `hdr ingest`."
        )
    return backend.pipeline(version)


def _tell_workers(backend: Backend) -> None:
    try:
        announce(backend.settings, backend.database)
    except ServiceError as outage:
        log.warning("%s The pages are stored, and will be read once it is back.", outage)
