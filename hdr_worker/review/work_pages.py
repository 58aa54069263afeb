"""The page of a document, and the failures."""

from http import HTTPStatus
from itertools import groupby
from typing import Annotated

from fastapi import APIRouter, Form, Query, Request, Response
from fastapi.responses import RedirectResponse

from hdr_worker.bounds import LARGEST_ID, LARGEST_PAGE
from hdr_worker.review.backend import Id, WithBackend
from hdr_worker.review.grids import whole_tables
from hdr_worker.review.queueing import retry_failed
from hdr_worker.review.rendering import given_name, render
from hdr_worker.store.finding import catalogue
from hdr_worker.store.finding.field_records import NotFoundError, search_fields
from hdr_worker.store.finding.queries import Filters
from hdr_worker.store.queue import progress

router = APIRouter()
_MOST_FAILURES = 200
Count = Annotated[int | None, Query(ge=0)]


@router.get("/documents/{document_id}")
def document(request: Request, backend: WithBackend, document_id: Id, page: int = 1, known: bool = False) -> Response:
    record = backend.document(document_id)
    with backend.database.read() as connection:
        shown = next((p for p in catalogue.page_records(connection, document_id) if p.page == page), None)
        if shown is None:
            raise NotFoundError(f"Document {document_id} has no page {page}; its last page is {record.page_count}.")
        records = search_fields(connection, Filters(documents=[document_id], page=page))
        has_workers = bool(progress.live_workers(connection))
    grids = [
        (item, filled)
        for item, of_item in groupby(records, key=lambda field: field.item)
        for filled in whole_tables(backend.pipeline(records[0].pipeline_version), of_item)
    ]
    in_grids = {name for _, filled in grids for name in filled.layout.names}
    return render(
        request,
        "document.html",
        document=record,
        shown=shown,
        records=records,
        grids=grids,
        plain=[field for field in records if field.field not in in_grids],
        has_workers=has_workers,
        known=known,
    )


@router.get("/failures")
def failures(request: Request, backend: WithBackend, queued: Count = None) -> Response:
    with backend.database.read() as connection:
        failed = progress.failures(connection, limit=_MOST_FAILURES)
    return render(request, "failures.html", failures=failed, queued=queued)


@router.post("/failures/retry")
def retry(
    backend: WithBackend,
    document: Annotated[int | None, Form(ge=1, le=LARGEST_ID)] = None,
    page: Annotated[int | None, Form(ge=1, le=LARGEST_PAGE)] = None,
) -> Response:
    queued = retry_failed(backend, Filters(documents=None if document is None else [document], page=page))
    return RedirectResponse(f"/failures?queued={queued}", HTTPStatus.SEE_OTHER)


@router.post("/failures/dismiss")
def dismiss(
    request: Request,
    backend: WithBackend,
    document: Annotated[int, Form(ge=1, le=LARGEST_ID)],
    page: Annotated[int, Form(ge=1, le=LARGEST_PAGE)],
) -> Response:
    with backend.database.write() as connection:
        progress.dismiss_failures(connection, document, page, given_name(request) or backend.reviewer)
    return RedirectResponse("/failures", HTTPStatus.SEE_OTHER)
