"""Searching fields, and the same search as a CSV file."""

from contextlib import closing, suppress
from dataclasses import replace
from typing import IO, Annotated, Literal

from fastapi import APIRouter, Query, Request, Response
from pydantic import BaseModel, Field

from hdr_worker.bounds import LARGEST_PAGE
from hdr_worker.choices import Status
from hdr_worker.errors import UsageError
from hdr_worker.pipeline_files.schema import FieldSpec
from hdr_worker.pipeline_files.values import parse_typed
from hdr_worker.review.backend import WithBackend
from hdr_worker.review.correcting import LONGEST_VALUE
from hdr_worker.review.downloads import download
from hdr_worker.review.rendering import render
from hdr_worker.store.database import Connection
from hdr_worker.store.finding.catalogue import recent_batches
from hdr_worker.store.finding.field_records import search_fields
from hdr_worker.store.finding.queries import Filters, column_names, find_fields
from hdr_worker.store.reports.export import csv_lines

router = APIRouter()
_ROWS = 50
_WAYS_TO_TYPE = (
    FieldSpec(name="value", format="amount"),
    FieldSpec(name="value", format="amount", decimal=","),
    FieldSpec(name="value", format="integer"),
    FieldSpec(name="value", format="decimal", decimal=",", signed=True),
    FieldSpec(name="value", format="digits"),
    FieldSpec(name="value", format="date", order="dmy"),
    FieldSpec(name="value", format="date", order="mdy"),
    FieldSpec(name="value", format="text"),
)


class Search(BaseModel):
    """The search form. It sends a box that was left empty as an empty string."""

    value: str = Field("", max_length=LONGEST_VALUE)
    source: str = ""
    batch: str = ""
    status: Status | Literal[""] = ""
    offset: int = Field(0, ge=0, le=LARGEST_PAGE)


@router.get("/search")
def search(request: Request, backend: WithBackend, asked: Annotated[Search, Query()]) -> Response:
    with backend.database.read() as connection:
        filters = _filters(connection, asked)
        records = search_fields(connection, filters, _ROWS + 1, asked.offset, newest_first=True)
        batches = [name for name, _ in recent_batches(connection, 100)]
    return render(
        request,
        "search.html",
        asked=asked,
        terms=asked.model_dump(mode="json", exclude={"offset"}),
        stored_value=filters.value,
        records=records[:_ROWS],
        step=_ROWS,
        has_more=len(records) > _ROWS,
        batches=batches,
        statuses=list(Status),
    )


@router.get("/export.csv")
def export(backend: WithBackend, asked: Annotated[Search, Query()]) -> Response:
    def write(file: IO[bytes]) -> None:
        with (
            backend.database.read() as connection,
            closing(find_fields(connection, _filters(connection, asked))) as rows,
        ):
            file.writelines(line.encode() for line in csv_lines(column_names(by_digit=False), rows))

    return download("fields.csv", "text/csv", write)


def _filters(connection: Connection, asked: Search) -> Filters:
    """A value is looked for as it stands, and failing that as an amount, a number or a date that was typed freely."""
    filters = Filters(source=asked.source.strip() or None, batch=asked.batch or None, status=asked.status or None)
    if not (typed := asked.value.strip()):
        return filters
    meanings = [typed]
    for spec in _WAYS_TO_TYPE:
        with suppress(UsageError):
            meanings.append(parse_typed(spec, typed))
    tries = [replace(filters, value=value) for value in dict.fromkeys(meanings)]
    return next((chosen for chosen in tries if search_fields(connection, chosen, limit=1)), tries[0])
