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
from hdr_worker.review.desk import Desk
from hdr_worker.scans.limits import MAX_FILE_BYTES
from hdr_worker.store.entering.arrivals import Receipt
from hdr_worker.store.finding.catalogue import pipelines_in_use
from hdr_worker.store.finding.queries import Filters
from hdr_worker.store.queue.requeue import requeue
from hdr_worker.store.tables import Priority
from hdr_worker.text import storable

LARGEST_UPLOAD = MAX_FILE_BYTES
_DEFAULT_PIPELINE = "page"
_MOST_URGENT_BYTES = 32 * 2**20  # someone waits for a scan; a large archive is a backlog like any other


def pipeline_names(desk: Desk) -> list[str]:
    with desk.database.read() as connection:
        return sorted({*builtin_pipelines(), *pipelines_in_use(connection), *_of_the_command(desk)})


def likeliest_pipeline(desk: Desk, remembered: str) -> str:
    """Return the one that `hdr run` was given, or else this browser's last, or else the last of all."""
    with desk.database.read() as connection:
        used = list(pipelines_in_use(connection))
    chosen = [name for name in _of_the_command(desk) if name != _DEFAULT_PIPELINE]
    return (chosen or ([remembered] if remembered in pipeline_names(desk) else used[-1:]) or [_DEFAULT_PIPELINE])[0]


def take_upload(desk: Desk, upload: UploadFile, pipeline: str, policy: Policy | None, batch: str) -> list[Receipt]:
    """Store a scan or an archive of scans. Its name is only ever a label."""
    named = _named_pipeline(desk, pipeline)
    usual = desk.order or Order(named)
    order = replace(usual, pipeline=named, policy=policy or usual.policy, batch=storable(batch.strip()) or None)
    name = (upload.filename or "").replace("\\", "/").rpartition("/")[2] or "unnamed"
    priority = Priority.URGENT if (upload.size or 0) <= _MOST_URGENT_BYTES else Priority.BULK
    entries = walk_file(upload.file, source_name(f"upload:/{name}"))
    taken = Ingestor(desk.database, desk.storage, order).ingest(entries, priority)
    receipts = [entry for entry in taken if isinstance(entry, Receipt)]
    _tell_workers(desk)
    return receipts


def retry_failed(desk: Desk, filters: Filters) -> int:
    """Return the number of pages queued."""
    with desk.database.write(exclusive=True) as connection:
        queued = requeue(connection, filters, only_failed=True).pages
    _tell_workers(desk)
    return queued


def _of_the_command(desk: Desk) -> list[str]:
    return [desk.order.pipeline.name] if desk.order else []


def _named_pipeline(desk: Desk, name: str) -> Pipeline:
    """Only by name: a request must not make the server open a file of its choice."""
    if desk.order and name == desk.order.pipeline.name:
        return desk.order.pipeline
    if name in builtin_pipelines():
        return load_pipeline(name)
    with desk.database.read() as connection:
        version = pipelines_in_use(connection).get(name)
    if version is None:
        raise UsageError(
            f"No pipeline is named {name[:100]!r}. Choose one of {', '.join(pipeline_names(desk))}. "
            "A pipeline file becomes known by its first use with `hdr ingest`."
        )
    return desk.pipeline(version)


def _tell_workers(desk: Desk) -> None:
    try:
        announce(desk.settings, desk.database)
    except ServiceError as outage:
        log.warning("%s The pages are stored, and will be read once it is back.", outage)
