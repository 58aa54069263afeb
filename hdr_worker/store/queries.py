"""Finding fields and digits. Rows are streamed, so a result may be larger than memory."""

import json
from collections.abc import Collection, Generator, Iterator
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Any

import sqlalchemy as sa

from hdr_worker.choices import Status
from hdr_worker.store.tables import BOX_COLUMNS, corrections, current_fields, digits, documents, fields, sources
from hdr_worker.text import storable

NUMBER_FORMATS = ("amount", "integer", "decimal")
_VIEW = current_fields.c
_PAGE_ORDER = _VIEW.document_id, _VIEW.page, _VIEW.position
_WHERE_FROM = _VIEW.document_id.label("document"), _VIEW.source, _VIEW.page, _VIEW.batch, _VIEW.pipeline, _VIEW.field
_FIELDS = sa.select(
    *_WHERE_FROM,
    *_VIEW["text", "value", "confidence", "status", "reason", *BOX_COLUMNS],
    *_VIEW["field_id", "format", "machine_value", "correction", "reviewer", "policy", "model_version", "read_at"],
    *_VIEW["item", "alternatives", "stated_amount"],
).order_by(*_PAGE_ORDER)
_DIGITS = (
    sa.select(
        *_WHERE_FROM,
        *digits.c["position", "digit", "confidence", "runner_up", "runner_up_confidence", "classifier", *BOX_COLUMNS],
        *_VIEW["field_id", "item"],
    )
    .join_from(current_fields, digits, digits.c.field_id == _VIEW.field_id)
    .order_by(*_PAGE_ORDER, digits.c.position)
)


@dataclass(frozen=True)
class Filters:
    """All that are given must hold. Ranges include both ends, except `until`."""

    source: str | None = None  # a part of any of the document's names
    batch: str | None = None
    pipeline: str | None = None
    documents: Collection[int] | None = None
    page: int | None = None
    field: str | None = None
    value: str | None = None
    min_amount: Decimal | None = None
    max_amount: Decimal | None = None
    from_date: date | None = None
    to_date: date | None = None
    status: Status | None = None
    min_confidence: float | None = None
    max_confidence: float | None = None
    since: datetime | None = None
    until: datetime | None = None


def find_fields(
    connection: sa.Connection, filters: Filters, *, by_digit: bool = False, limit: int | None = None
) -> Generator[dict[str, Any], None, None]:
    """Yield the objects that `hdr query --format json` prints. With `by_digit`, confidence is the digit's."""
    confidence = digits.c.confidence if by_digit else _VIEW.confidence
    query = (_DIGITS if by_digit else _FIELDS).where(*field_conditions(connection, filters, confidence)).limit(limit)
    with connection.execute(query.execution_options(yield_per=1000)) as rows:
        names = list(rows.keys())
        box = slice(names.index(BOX_COLUMNS[0]), names.index(BOX_COLUMNS[-1]) + 1)
        names[box] = ["box"]
        for row in rows:
            values = list(row)
            values[box] = [values[box]]
            found = dict(zip(names, values, strict=True))
            yield found if by_digit else found | {"alternatives": json.loads(found["alternatives"])}


def column_names(by_digit: bool) -> list[str]:
    return list((_DIGITS if by_digit else _FIELDS).selected_columns.keys())


def document_conditions(
    connection: sa.Connection, filters: Filters, document_id: sa.ColumnElement[int]
) -> Iterator[sa.ColumnElement[bool]]:
    """The conditions on source, batch, pipeline and id, for any table that has a document's id."""
    named = sa.select(sources.c.document_id)
    if filters.source is not None:
        find = sa.func.instr if connection.dialect.name == "sqlite" else sa.func.strpos  # no wildcards, unlike LIKE
        yield document_id.in_(named.where(find(sources.c.source, storable(filters.source)) > 0))
    if filters.batch is not None:
        yield document_id.in_(named.where(sources.c.batch == storable(filters.batch)))
    if filters.pipeline is not None:
        of_pipeline = sa.select(documents.c.id).where(documents.c.pipeline == storable(filters.pipeline))
        yield document_id.in_(of_pipeline.correlate(None))
    if filters.documents is not None:
        yield document_id.in_(filters.documents)


def field_conditions(
    connection: sa.Connection, filters: Filters, confidence: sa.ColumnElement[float] = _VIEW.confidence
) -> Iterator[sa.ColumnElement[bool]]:
    """The conditions on the view `current_fields`."""
    yield from document_conditions(connection, filters, _VIEW.document_id)
    for column, wanted in ((_VIEW.field, filters.field), (_VIEW.status, filters.status), (_VIEW.value, filters.value)):
        if wanted is not None:
            yield column == storable(wanted)
    if filters.page is not None:
        yield _VIEW.page == filters.page
    if filters.value is not None:
        yield _VIEW.field_id.in_(_ever_holding(storable(filters.value)))
    amount = sa.case((_VIEW.format.in_(NUMBER_FORMATS), sa.cast(_VIEW.value, sa.Numeric)))
    day = sa.case((_VIEW.format == "date", _VIEW.value))
    ranges: list[tuple[sa.ColumnElement[Any], Any, Any]] = [
        (amount, _exactly(filters.min_amount), _exactly(filters.max_amount)),
        (day, filters.from_date and filters.from_date.isoformat(), filters.to_date and filters.to_date.isoformat()),
        (confidence, filters.min_confidence, filters.max_confidence),
        (_VIEW.read_at, filters.since, None),
    ]
    for quantity, least, most in ranges:
        if least is not None:
            yield quantity >= least
        if most is not None:
            yield quantity <= most
    if filters.until is not None:
        yield _VIEW.read_at < filters.until


def _exactly(amount: Decimal | None) -> sa.ColumnElement[Decimal] | None:
    """SQLite would get a Decimal as a float, which loses the last digits of a long integer."""
    return None if amount is None else sa.cast(sa.literal(f"{amount:f}", sa.Text), sa.Numeric)


def _ever_holding(value: str) -> sa.CompoundSelect[Any]:
    """The view's value is computed and has no index; the two columns that it comes from have."""
    corrected = sa.select(corrections.c.id).where(corrections.c.value == value)
    return sa.union_all(
        sa.select(fields.c.id).where(fields.c.value == value),
        sa.select(fields.c.id).where(fields.c.correction_id.in_(corrected), fields.c.correction_id.is_not(None)),
    )
