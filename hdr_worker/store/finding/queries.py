"""Finding fields and digits. Rows are streamed, so a result may be larger than memory."""

import json
import unicodedata
from collections.abc import Collection, Generator, Iterator
from dataclasses import dataclass, replace
from datetime import date, datetime
from decimal import Decimal
from typing import Any, TypeAlias, TypeVar

import sqlalchemy as sa

from hdr_worker.choices import NUMBER_FORMATS, Status
from hdr_worker.store.tables import (
    AWAITS_REVIEW,
    BOX_COLUMNS,
    corrections,
    digits,
    documents,
    fields,
    items,
    pages,
    pipelines,
    sources,
)
from hdr_worker.store.views import current_fields
from hdr_worker.text import storable

_FEW = 20_000
_INDEXED_BY_STATUS = {
    Status.REVIEW: [AWAITS_REVIEW],
    Status.CONFIRMED: ["correction_id IS NOT NULL"],
    Status.BLANK: ["correction_id IS NOT NULL", "status = 'blank'"],
}
_VIEW = current_fields.c
_PAGE_ORDER = _VIEW.document_id, _VIEW.page, _VIEW.item, _VIEW.position
_WHERE_FROM = _VIEW.document_id.label("document"), _VIEW.source, _VIEW.page, _VIEW.batch, _VIEW.pipeline, _VIEW.field
_FIELDS = sa.select(
    *_WHERE_FROM,
    *_VIEW["text", "value", "confidence", "status", "reason", *BOX_COLUMNS],
    *_VIEW["field_id", "format", "machine_value", "correction", "reviewer", "policy", "model_version", "read_at"],
    *_VIEW["item", "alternatives", "stated_amount", "item_id", "item_state"],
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


_Value = TypeVar("_Value")
OneOf: TypeAlias = _Value | list[_Value] | None


@dataclass(frozen=True)
class Filters:
    """All that are given must hold; of a list, any one will do. Ranges include both ends, except `until`."""

    source: OneOf[str] = None  # a part of any of the document's names
    batch: OneOf[str] = None
    pipeline: OneOf[str] = None
    documents: Collection[int] | None = None
    page: OneOf[int] = None
    item: OneOf[int] = None
    field: OneOf[str] = None
    value: OneOf[str] = None
    min_amount: OneOf[Decimal] = None
    max_amount: OneOf[Decimal] = None
    from_date: OneOf[date] = None
    to_date: OneOf[date] = None
    status: OneOf[Status] = None
    min_confidence: OneOf[float] = None
    max_confidence: OneOf[float] = None
    since: OneOf[datetime] = None
    until: OneOf[datetime] = None
    differs: bool | None = None  # from the amount that the file itself states

    def of_pages(self) -> "Filters":
        """Return those of the filters that a page meets whether or not it has been read."""
        return Filters(self.source, self.batch, self.pipeline, self.documents, self.page)

    def of_fields(self) -> "Filters":
        return replace(self, source=None, batch=None, pipeline=None, documents=None, page=None)


def several(given: Any) -> list[Any]:
    """Return a filter's values as the database takes them."""
    values = [] if given is None else given if isinstance(given, list) else [given]
    return [storable(value) if isinstance(value, str) else value for value in values]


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
    connection: sa.Connection,
    filters: Filters,
    document_id: sa.ColumnElement[int],
    page: sa.ColumnElement[int] | None = None,
) -> Iterator[sa.ColumnElement[bool]]:
    """The conditions on source, batch, pipeline and id, for any table that has a document's id.

    Given the column of a page's number too, they choose pages: a file that grew has pages in several batches.
    """
    named = sa.select(sources.c.document_id).correlate(None)
    if parts := several(filters.source):
        find = sa.func.instr if connection.dialect.name == "sqlite" else sa.func.strpos  # no wildcards, unlike LIKE
        spellings = {*parts, *(unicodedata.normalize(form, part) for part in parts for form in ("NFC", "NFD"))}
        yield document_id.in_(named.where(sa.or_(*(find(sources.c.source, part) > 0 for part in sorted(spellings)))))
    if batches := several(filters.batch):
        moved = _pages_moved_to(batches)
        yield document_id.in_(sa.union_all(named.where(sources.c.batch.in_(batches)), sa.select(moved.c.document_id)))
        if page is not None:
            sent = sources.alias()
            in_batch = (sent.c.batch + "").in_(batches)  # as an expression, so that the document's index is used
            was_sent = sa.exists().where(sent.c.document_id == document_id, in_batch, delivers(sent, page))
            yield was_sent | sa.tuple_(document_id, page).in_(sa.select(*moved.c))
    if names := several(filters.pipeline):
        if page is None:
            yield document_id.in_(sa.select(documents.c.id).where(documents.c.pipeline.in_(names)).correlate(None))
        else:  # a document's pages may have been read again under different ones
            own, versions = pages.alias(), sa.select(pipelines.c.version).where(pipelines.c.name.in_(names))
            is_the_page = own.c.document_id == document_id, own.c.number == page
            yield sa.exists().where(*is_the_page, own.c.pipeline_version.in_(versions))
    if filters.documents is not None:
        yield document_id.in_(filters.documents)
    if page is not None and (numbers := several(filters.page)):
        yield page.in_(numbers)


def _pages_moved_to(batches: list[str]) -> sa.Subquery:
    """Those that hold an item of these batches, and are themselves in another."""
    own, item = pages.alias(), items.alias()
    holding = sa.select(own.c.document_id, own.c.number).join_from(item, own, own.c.id == item.c.page_id)
    return holding.where(item.c.moved_to.in_(batches), item.c.moved_to.is_not(None)).subquery()


def is_in_batches(batches: list[str]) -> sa.ColumnElement[bool]:
    """Whether a page, or an item of it, is in one of these. That it was also sent there is not enough."""
    moved = sa.select(items.c.page_id).where(items.c.moved_to.in_(batches), items.c.moved_to.is_not(None))
    return pages.c.batch.in_(batches) | pages.c.id.in_(moved.correlate(None))


def has_items_outside(batches: list[str]) -> sa.ColumnElement[bool]:
    """Whether a page has an item that is in none of these."""
    batch = sa.func.coalesce(items.c.batch, "")
    return sa.exists().where(items.c.page_id == pages.c.id, batch.not_in(batches)).correlate(pages)


def delivers(source: sa.FromClause, page: sa.ColumnElement[int]) -> sa.ColumnElement[bool]:
    """Whether a row of `sources` brought this page of its document."""
    return page.between(sa.func.coalesce(source.c.first_page, 1), sa.func.coalesce(source.c.last_page, page))


def field_conditions(
    connection: sa.Connection, filters: Filters, confidence: sa.ColumnElement[float] = _VIEW.confidence
) -> Iterator[sa.ColumnElement[bool]]:
    """The conditions on the view `current_fields`."""
    yield from document_conditions(connection, filters, _VIEW.document_id, _VIEW.page)
    if batches := several(filters.batch):  # of a sheet whose items are in several batches, only this one's
        divided = sa.select(items.c.page_id).where(items.c.moved_to.is_not(None)).correlate(None)
        yield _VIEW.page_id.not_in(divided) | (_VIEW.batch + "").in_(batches)
    for name in ("item", "field", "status", "value"):
        if wanted := several(getattr(filters, name)):
            yield _VIEW[name].in_(wanted)
    if filters.value is not None:
        yield _VIEW.field_id.in_(_ever_holding(several(filters.value)))
    if (few := _few_with_status(connection, filters)) is not None:
        yield _VIEW.field_id.in_(few)
    if filters.differs:
        yield (_VIEW.format == "amount") & _VIEW.stated_amount.is_not(None)
        yield _VIEW.value.is_distinct_from(_VIEW.stated_amount)
    amount = sa.case((_VIEW.format.in_(NUMBER_FORMATS), sa.cast(_VIEW.value, sa.Numeric)))
    day = sa.case((_VIEW.format == "date", _VIEW.value))
    ranges: list[tuple[sa.ColumnElement[Any], Any, Any]] = [
        (amount, filters.min_amount, filters.max_amount),
        (day, filters.from_date, filters.to_date),
        (confidence, filters.min_confidence, filters.max_confidence),
        (_VIEW.read_at, filters.since, None),
    ]
    for quantity, least, most in ranges:
        if least is not None:
            yield quantity >= _comparable(min(several(least)))
        if most is not None:
            yield quantity <= _comparable(max(several(most)))
    if filters.until is not None:
        yield _VIEW.read_at < max(several(filters.until))


def _few_with_status(connection: sa.Connection, filters: Filters) -> sa.CompoundSelect[Any] | None:
    """Return, from indexes, the fields that may have a rare status. A common one is soon met without them."""
    statuses = several(filters.status)
    if not statuses or Status.ACCEPTED in statuses or filters.of_pages() != Filters():
        return None
    conditions = {condition for status in statuses for condition in _INDEXED_BY_STATUS[status]}
    found = sa.union_all(*(sa.select(fields.c.id).where(sa.text(condition)) for condition in sorted(conditions)))
    count = connection.execute(sa.select(sa.func.count()).select_from(found.limit(_FEW).subquery())).scalar_one()
    return found if count < _FEW else None


def _comparable(limit: Any) -> Any:
    if isinstance(limit, Decimal):  # SQLite would get it as a float, which loses the last digits of a long integer
        return sa.cast(sa.literal(f"{limit:f}", sa.Text), sa.Numeric)
    return limit.isoformat() if type(limit) is date else limit


def _ever_holding(values: list[str]) -> sa.CompoundSelect[Any]:
    """The view's value is computed and has no index; the two columns that it comes from have."""
    corrected = sa.select(corrections.c.id).where(corrections.c.value.in_(values))
    return sa.union_all(
        sa.select(fields.c.id).where(fields.c.value.in_(values)),
        sa.select(fields.c.id).where(fields.c.correction_id.in_(corrected), fields.c.correction_id.is_not(None)),
    )
