"""The JSON API."""

import io
from http import HTTPStatus
from pathlib import Path
from typing import IO, Annotated

from fastapi import APIRouter, Depends, Form, Query, Response, UploadFile
from fastapi.security import HTTPBearer

from hdr_worker.bounds import LONGEST_BATCH
from hdr_worker.choices import ExportFormat, Policy
from hdr_worker.review import api_schema as schema
from hdr_worker.review.backend import Backend, BatchName, Id, WithBackend
from hdr_worker.review.correcting import checked_value, field_spec, record_correction, reviewer_name
from hdr_worker.review.downloads import attachment, download
from hdr_worker.review.parameters import refuse_unknown_parameters
from hdr_worker.review.queueing import LARGEST_UPLOAD, retry_failed, take_upload
from hdr_worker.store.changes import AT_ONCE, changes_after
from hdr_worker.store.finding.catalogue import page_records
from hdr_worker.store.finding.field_records import FieldRecord, correction_history, search_fields
from hdr_worker.store.finding.queries import Filters
from hdr_worker.store.queue import progress
from hdr_worker.store.reports import batches
from hdr_worker.store.reports.spreadsheets import Layout, export_items

# This only documents the token; the guard checks it, for every route alike.
_TOKEN = HTTPBearer(scheme_name="token", description="HDR_REVIEW_TOKEN, if the server has one.", auto_error=False)

_MEDIA_TYPES = {
    ExportFormat.CSV: "text/csv",
    ExportFormat.JSON: "application/json",
    ExportFormat.XLSX: "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}

router = APIRouter(
    prefix="/api",
    dependencies=[Depends(_TOKEN), Depends(refuse_unknown_parameters)],
    responses={
        "4XX": {"model": schema.Problem, "description": "The request was refused, and nothing was changed."},
        503: {"model": schema.Problem, "description": "The database or the storage cannot be reached."},
    },
    generate_unique_id_function=lambda route: route.name,
)


@router.get("/fields", tags=["Fields"])
def list_fields(backend: WithBackend, asked: Annotated[schema.FieldSearch, Query()]) -> list[schema.FieldSummary]:
    """The fields that match all the filters, by document, page and position."""
    with backend.database.read() as connection:
        records = search_fields(connection, asked.filters(), asked.limit, asked.offset)
    return [schema.FieldSummary.model_validate(record) for record in records]


@router.get("/fields/{field_id}", tags=["Fields"])
def get_field(backend: WithBackend, field_id: Id) -> schema.FieldDetail:
    """One field, with its digits and its corrections."""
    return _in_detail(backend, backend.field(field_id))


@router.post("/fields/{field_id}/corrections", tags=["Fields"])
def correct_field(backend: WithBackend, field_id: Id, asked: schema.NewCorrection) -> schema.FieldDetail:
    """Set or confirm the value, call the field blank or unreadable, drop its item or page, or undo."""
    record, value = backend.field(field_id), None
    reviewer = backend.reviewer if asked.reviewer is None else reviewer_name(asked.reviewer)
    if asked.value is not None:
        value = checked_value(
            field_spec(backend.pipeline(record.pipeline_version), record), asked.value, force=asked.force
        )
    return _in_detail(
        backend,
        record_correction(
            backend.database, field_id, asked.action, value, reviewer, seen=asked.seen, item_version=asked.item_version
        ),
    )


@router.post("/documents", tags=["Documents"], status_code=HTTPStatus.ACCEPTED, max_body_size=LARGEST_UPLOAD)
def upload_scan(
    backend: WithBackend,
    file: UploadFile,
    pipeline: Annotated[str, Form(description="The name of a shipped pipeline, or of one used before.")] = "page",
    policy: Annotated[Policy | None, Form(description="Default: that of `hdr run --review`, or `balanced`.")] = None,
    batch: Annotated[str, Form(max_length=LONGEST_BATCH)] = "",
) -> list[schema.Upload]:
    """Store a scan, or an archive of scans, and queue its pages. The answer holds one object a file."""
    return [
        schema.Upload(document=r.document.id, source=r.source, outcome=r.outcome, queued=r.new_pages, error=r.error)
        for r in take_upload(backend, file, pipeline, policy, batch)
    ]


@router.get("/documents/{document_id}", tags=["Documents"])
def get_document(backend: WithBackend, document_id: Id) -> schema.Document:
    """A document and the state of each page. Its fields are at `/api/fields?document=ID`."""
    record = backend.document(document_id)
    with backend.database.read() as connection:
        return schema.Document(**vars(record), pages=page_records(connection, document_id))


@router.post("/documents/{document_id}/retry", tags=["Documents"])
def retry_document(backend: WithBackend, document_id: Id) -> schema.Retried:
    """Queue the document's failed pages again."""
    return schema.Retried(queued=retry_failed(backend, Filters(documents=[backend.document(document_id).document])))


@router.get("/documents/{document_id}/scan", tags=["Documents"], response_class=Response)
def download_scan(backend: WithBackend, document_id: Id) -> Response:
    """The file as it came in."""
    record = backend.document(document_id)
    content = backend.scan(record)
    file = content.open("rb") if isinstance(content, Path) else io.BytesIO(content)
    return attachment(record.source.rpartition("/")[2], "application/octet-stream", file)


@router.post("/documents/{document_id}/dismiss", tags=["Documents"])
def dismiss_failures(backend: WithBackend, document_id: Id) -> schema.Dismissed:
    """Take the document's failed pages off the list of failures."""
    backend.document(document_id)
    with backend.database.write() as connection:
        return schema.Dismissed(dismissed=progress.dismiss_failures(connection, document_id, None, backend.reviewer))


@router.get("/export", tags=["Batches"], response_class=Response)
def export(backend: WithBackend, asked: Annotated[schema.ExportRequest, Query()]) -> Response:
    """What `hdr export` writes: one row an item. JSON is one array here."""
    layout = Layout(
        asked.format, asked.columns, asked.guesses, asked.bom, asked.separator, asked.decimal, True, asked.table
    )

    def write(file: IO[bytes]) -> None:
        with backend.database.snapshot() as connection:
            export_items(connection, asked.filters(), layout, file)

    stem = asked.batch[0].replace("/", "-") if len(asked.batch) == 1 else "items"
    return download(f"{stem}.{asked.format}", _MEDIA_TYPES[asked.format], write)


@router.get("/batches", tags=["Batches"])
def list_batches(backend: WithBackend, limit: Annotated[int, Query(ge=1, le=10_000)] = 50) -> list[batches.Batch]:
    """The newest batches, without their suspects and duplicates."""
    with backend.database.read() as connection:
        return batches.newest_batches(connection, limit)


@router.get("/batches/{name:path}", tags=["Batches"])
def get_batch(backend: WithBackend, name: str, field: str | None = None) -> batches.Batch:
    """The object that `hdr batch show --json` prints."""
    with backend.database.snapshot() as connection:
        return batches.batch_figures(connection, name, field)


@router.patch("/batches/{name:path}", tags=["Batches"])
def expect_of_batch(backend: WithBackend, name: BatchName, asked: schema.ControlFigures) -> batches.Batch:
    """Give the control figures from the deposit slip. They never change a value."""
    figures = asked.model_dump(exclude_unset=True) | (
        {"total": batches.typed_total(asked.total)} if asked.total is not None else {}
    )
    with backend.database.write(exclusive=True) as connection:
        batches.set_expected(connection, name, **figures)
    return get_batch(backend, name)


@router.get("/changes", tags=["Changes"])
def list_changes(
    backend: WithBackend, after: str | None = None, limit: Annotated[int, Query(ge=1, le=AT_ONCE)] = AT_ONCE
) -> list[schema.Change]:
    """What happened after the change with this cursor, the oldest first. Ask again with the last cursor."""
    return [schema.Change(**vars(change)) for change in changes_after(backend.database, after, limit)]


@router.get("/status", tags=["Status"])
def get_status(backend: WithBackend) -> progress.Overview:
    """The object that `hdr status --json` prints."""
    with backend.database.read() as connection:
        return progress.overview(connection)


def _in_detail(backend: Backend, record: FieldRecord) -> schema.FieldDetail:
    with backend.database.read() as connection:
        return schema.FieldDetail(**vars(record), corrections=correction_history(connection, record))
