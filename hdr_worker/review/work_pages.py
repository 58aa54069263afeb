"""The pages about the work as a whole: a document, the progress with the upload form, and the failures."""

from http import HTTPStatus
from typing import Annotated

from fastapi import APIRouter, Form, Query, Request, Response, UploadFile
from fastapi.responses import RedirectResponse

from hdr_worker.bounds import LARGEST_ID, LARGEST_PAGE, LONGEST_BATCH
from hdr_worker.choices import Policy
from hdr_worker.review.desk import AtDesk, Id
from hdr_worker.review.queueing import LARGEST_UPLOAD, pipeline_names, retry_failed, take_upload
from hdr_worker.review.rendering import link, render
from hdr_worker.store import catalogue, progress
from hdr_worker.store.documents import Outcome
from hdr_worker.store.field_records import NotFoundError, search_fields
from hdr_worker.store.queries import Filters

router = APIRouter()
_MOST_BATCHES = 50
_MOST_FAILURES = 200
Count = Annotated[int | None, Query(ge=0)]


@router.get("/documents/{document_id}")
def document(request: Request, desk: AtDesk, document_id: Id, page: int = 1, known: bool = False) -> Response:
    record = desk.document(document_id)
    with desk.database.read() as connection:
        shown = next((p for p in catalogue.page_records(connection, document_id) if p.page == page), None)
        if shown is None:
            raise NotFoundError(f"Document {document_id} has no page {page}; its last page is {record.page_count}.")
        records = search_fields(connection, Filters(documents=[document_id], page=page))
        has_workers = bool(progress.live_workers(connection))
    return render(
        request, "document.html", document=record, shown=shown, records=records, has_workers=has_workers, known=known
    )


@router.get("/progress")
def progress_page(request: Request, desk: AtDesk, queued: Count = None, refused: Count = None) -> Response:
    with desk.database.read() as connection:
        overview = progress.overview(connection, failure_limit=0)
        batches = catalogue.batch_progress(connection, _MOST_BATCHES)
    return render(
        request,
        "progress.html",
        overview=overview,
        batches=batches,
        pipelines=pipeline_names(desk),
        longest_batch=LONGEST_BATCH,
        queued=queued,
        refused=refused,
    )


@router.post("/upload", max_body_size=LARGEST_UPLOAD)
def upload(
    desk: AtDesk,
    files: list[UploadFile],
    pipeline: Annotated[str, Form()],
    batch: Annotated[str, Form(max_length=LONGEST_BATCH)] = "",
) -> Response:
    receipts = [receipt for file in files for receipt in take_upload(desk, file, pipeline, Policy.BALANCED, batch)]
    if len(receipts) == 1:
        known = receipts[0].outcome in (Outcome.KNOWN, Outcome.DUPLICATE)
        return RedirectResponse(link(f"/documents/{receipts[0].document.id}", known=int(known)), HTTPStatus.SEE_OTHER)
    queued = sum(receipt.new_pages for receipt in receipts)
    refused = sum(receipt.outcome is Outcome.REFUSED for receipt in receipts)
    return RedirectResponse(f"/progress?queued={queued}&refused={refused}", HTTPStatus.SEE_OTHER)


@router.get("/failures")
def failures(request: Request, desk: AtDesk, queued: Count = None) -> Response:
    with desk.database.read() as connection:
        failed = progress.failures(connection, limit=_MOST_FAILURES)
    return render(request, "failures.html", failures=failed, queued=queued)


@router.post("/failures/retry")
def retry(
    desk: AtDesk,
    document: Annotated[int | None, Form(ge=1, le=LARGEST_ID)] = None,
    page: Annotated[int | None, Form(ge=1, le=LARGEST_PAGE)] = None,
) -> Response:
    queued = retry_failed(desk, Filters(documents=None if document is None else [document], page=page))
    return RedirectResponse(f"/failures?queued={queued}", HTTPStatus.SEE_OTHER)
