"""The first page, with the upload form and the batches, and the page of one batch."""

from contextlib import suppress
from decimal import Decimal
from http import HTTPStatus
from typing import Annotated
from urllib.parse import quote, unquote

from fastapi import APIRouter, Cookie, Form, Query, Request, Response, UploadFile
from fastapi.responses import RedirectResponse

from hdr_worker.bounds import LARGEST_PAGE, LONGEST_BATCH
from hdr_worker.errors import HdrError
from hdr_worker.review.backend import Backend, WithBackend
from hdr_worker.review.queueing import LARGEST_UPLOAD, likeliest_pipeline, pipeline_names, take_upload
from hdr_worker.review.rendering import link, render
from hdr_worker.store.deliveries.arrivals import Outcome
from hdr_worker.store.finding import catalogue
from hdr_worker.store.finding.field_records import field_records
from hdr_worker.store.finding.items import Order, items_of_batch
from hdr_worker.store.queue import progress
from hdr_worker.store.reports import batches, listings

router = APIRouter()
_MOST_BATCHES = 30
_ROWS = 200
_MOST_COLUMNS = 8
_SORTED_COLUMNS = {"file": "source", "state": "state"}
_PIPELINE_COOKIE = "hdr_pipeline"
_YEAR = 365 * 86400
Count = Annotated[int | None, Query(ge=0)]


@router.get("/")
@router.get("/progress")
def home(
    request: Request,
    backend: WithBackend,
    remembered: Annotated[str, Cookie(alias=_PIPELINE_COOKIE)] = "",
    batch: str = "",
    queued: Count = None,
    refused: Count = None,
) -> Response:
    with backend.database.read() as connection:
        overview = progress.overview(connection, failure_limit=0)
        newest = batches.newest_batches(connection, _MOST_BATCHES)
        has_documents = catalogue.has_documents(connection)
    return render(
        request,
        "home.html",
        overview=overview,
        batches=newest,
        has_documents=has_documents,
        pipelines=pipeline_names(backend),
        chosen_pipeline=likeliest_pipeline(backend, unquote(remembered)),
        chosen_batch=batch or (backend.order and backend.order.batch) or "",
        longest_batch=LONGEST_BATCH,
        queued=queued,
        refused=refused,
    )


@router.post("/upload", max_body_size=LARGEST_UPLOAD)
def upload(
    backend: WithBackend,
    files: list[UploadFile],
    pipeline: Annotated[str, Form()],
    batch: Annotated[str, Form(max_length=LONGEST_BATCH)] = "",
) -> Response:
    receipts = [receipt for file in files for receipt in take_upload(backend, file, pipeline, None, batch)]
    if batch.strip() and receipts:
        target = link("/batch", name=batch.strip())
    elif len(receipts) == 1:
        known = receipts[0].outcome in (Outcome.KNOWN, Outcome.DUPLICATE)
        target = link(f"/documents/{receipts[0].document.id}", known=int(known))
    else:
        queued = sum(receipt.new_pages for receipt in receipts)
        target = f"/?queued={queued}&refused={sum(receipt.outcome is Outcome.REFUSED for receipt in receipts)}"
    response = RedirectResponse(target, HTTPStatus.SEE_OTHER)
    response.set_cookie(_PIPELINE_COOKIE, quote(pipeline, safe=""), max_age=_YEAR, httponly=True, samesite="lax")
    return response


@router.get("/batch")
def batch_page(
    request: Request,
    backend: WithBackend,
    name: str,
    sort: str = "",
    down: bool = False,
    offset: Annotated[int, Query(ge=0, le=LARGEST_PAGE)] = 0,
) -> Response:
    """`sort` is "file", "state", or a field's name after a colon."""
    order = Order(_SORTED_COLUMNS.get(sort), sort[1:] if sort.startswith(":") else None, down)
    with backend.database.snapshot() as connection:
        batch = batches.batch_figures(connection, name)
        rows = items_of_batch(connection, name, order, offset, _ROWS)
        names = list(dict.fromkeys(field for item in rows for field in item.cells))
        void = listings.void_items(connection, batch.name) if batch.dropped else []
        pictured = [(item.cells.get(batch.total_of) or next(iter(item.cells.values()))).field_id for item in rows]
        wanted = [*pictured, *(suspect.field_id for suspect in batch.suspects)]
        records = {record.field_id: record for record in field_records(connection, wanted)}
        has_workers = bool(progress.live_workers(connection))
    return render(
        request,
        "batch.html",
        tables=_table_names(backend, {record.pipeline_version for record in records.values()}),
        batch=batch,
        names=names[:_MOST_COLUMNS],
        all_names=names,
        rows=[(item, records[field_id]) for item, field_id in zip(rows, pictured, strict=True) if field_id in records],
        suspects={suspect.field_id: suspect for suspect in batch.suspects if suspect.field_id in records},
        records=records,
        view={"name": name, "sort": sort, "down": int(down)},
        offset=offset,
        step=_ROWS,
        has_workers=has_workers,
        void=void,
        can_add_up=batch.total_of in names or not names or bool(Decimal(batch.total)),
    )


def _table_names(backend: Backend, versions: set[str]) -> list[str]:
    names: list[str] = []
    for version in sorted(versions):
        with suppress(HdrError):  # A pipeline that another release stored must not hide the batch.
            names += [
                table.name or str(number) for number, table in enumerate(backend.pipeline(version).tables, start=1)
            ]
    return list(dict.fromkeys(names))
