"""A batch's progress and total, held against the figures on its deposit slip. A page counts in one batch only."""

import re
from contextlib import suppress
from dataclasses import dataclass, field
from decimal import MAX_PREC, Decimal, localcontext
from enum import StrEnum
from typing import Any

import sqlalchemy as sa

from hdr_worker.choices import ADDABLE_FORMATS
from hdr_worker.errors import UsageError
from hdr_worker.pipeline_files.mistakes import suggest
from hdr_worker.pipeline_files.schema import FieldSpec
from hdr_worker.pipeline_files.values import parse_typed
from hdr_worker.store.finding.catalogue import has_batch, no_such_batch, recent_batches
from hdr_worker.store.finding.field_records import AWAITING, NotFoundError
from hdr_worker.store.finding.queries import is_in_batches
from hdr_worker.store.reports import listings
from hdr_worker.store.reports.listings import Duplicate, FailedCheck
from hdr_worker.store.reports.suspects import Candidate, Suspect, find_suspects
from hdr_worker.store.reports.totals import DEFAULT_FIELD, IN_BATCH, IS_ADDED, add_up
from hdr_worker.store.tables import State, control_figures, items, pages
from hdr_worker.store.views import current_fields
from hdr_worker.text import storable

_MOST_CANDIDATES = 5000  # the likeliest to be wrong; among more, some would explain any difference by chance
_VIEW = current_fields.c
_TO_REVIEW = AWAITING.with_only_columns(sa.func.count()).where(items.c.batch == sa.bindparam("batch"))


class BatchState(StrEnum):
    READING = "reading"
    REVIEW = "review"
    UNBALANCED = "unbalanced"
    DONE = "done"


@dataclass(frozen=True)
class Batch:
    name: str
    state: BatchState
    pages: dict[str, int]
    items: int
    fields_to_review: int
    total: str
    expected_total: str | None
    difference: str | None
    expected_count: int | None
    total_of: str
    """The field that is added up."""
    suspects: list[Suspect] = field(default_factory=list)
    duplicates: list[Duplicate] = field(default_factory=list)
    dropped: int = 0
    """How many items are void, or duplicates."""
    failed_checks: list[FailedCheck] = field(default_factory=list)


def batch_figures(connection: sa.Connection, name: str, total_of: str | None = None, *, in_full: bool = True) -> Batch:
    """Without `in_full`, suspects and duplicates are not looked for."""
    name = storable(name)
    control = connection.execute(control_figures.select().where(control_figures.c.batch == name)).first()
    if control is None and not has_batch(connection, name):
        raise NotFoundError(no_such_batch(connection, name))
    controlled = (control and control.field) or DEFAULT_FIELD
    is_named, total_of = total_of is not None, storable(total_of or controlled)
    # First, so that a page which is finished meanwhile is not taken for done while its fields are missing.
    counts = _page_counts(connection, name)
    totals, asked = add_up(connection, name, total_of), {"batch": name, "total_of": total_of}
    to_review = connection.execute(_TO_REVIEW, {"batch": name}).scalar_one()
    if is_named and totals.items and not totals.terms:
        numbers = sa.select(_VIEW.field).where(IN_BATCH, _VIEW.format.in_(ADDABLE_FORMATS)).distinct()
        names = list(connection.scalars(numbers, {"batch": name}))
        raise UsageError(f'The batch "{name}" has no number named "{total_of}". {suggest(total_of, names)}')

    expected, difference = _balance(totals.total, control.total if control and total_of == controlled else None)
    expected_count = control._mapping["count"] if control else None
    is_reading = bool(counts[State.PENDING] or counts[State.RUNNING])
    if is_reading or to_review:
        state = BatchState.READING if is_reading else BatchState.REVIEW
    else:
        state = BatchState.UNBALANCED if difference or expected_count not in (None, totals.items) else BatchState.DONE
    suspects = []
    if in_full and difference and not is_reading and not totals.terms_in_review:
        suspects = find_suspects(_candidates(connection, asked, difference), difference)
    return Batch(
        name=name,
        state=state,
        pages=counts,
        items=totals.items,
        fields_to_review=to_review,
        total=f"{totals.total:f}",
        expected_total=None if expected is None else f"{expected:f}",
        difference=None if difference is None else f"{difference:f}",
        expected_count=expected_count,
        total_of=total_of,
        suspects=suspects,
        duplicates=listings.duplicates(connection, name) if in_full else [],
        dropped=totals.dropped,
        failed_checks=listings.failed_checks(connection, name),
    )


def newest_batches(connection: sa.Connection, limit: int) -> list[Batch]:
    return [batch_figures(connection, name, in_full=False) for name, _ in recent_batches(connection, limit)]


def _page_counts(connection: sa.Connection, name: str) -> dict[str, int]:
    by_state = sa.select(pages.c.state, sa.func.count()).where(is_in_batches([name])).group_by(pages.c.state)
    return {state.value: 0 for state in State} | dict(connection.execute(by_state).all())


def set_expected(connection: sa.Connection, name: str, **figures: str | int | None) -> None:
    """Set those of `total`, `count` and `field` that are given; None takes one away. Needs an exclusive transaction."""
    row = {key: storable(figure) if isinstance(figure, str) else figure for key, figure in figures.items()}
    row["batch"] = name = storable(name)
    if not connection.execute(control_figures.update().where(control_figures.c.batch == name).values(row)).rowcount:
        connection.execute(control_figures.insert().values(row))
    if (total_of := figures.get("field")) not in (None, DEFAULT_FIELD):
        batch_figures(connection, name, str(total_of), in_full=False)  # refuses a name that the batch's items lack


def typed_total(text: str) -> str:
    """Take a total as it stands on a slip, under either decimal mark."""
    if re.fullmatch(r"-?[0-9]{1,30}(\.[0-9]{1,10})?", text := text.strip()):
        return f"{Decimal(text):f}"
    for mark in ".,":
        with suppress(UsageError):
            return parse_typed(
                FieldSpec.model_validate({"name": "total", "format": "amount", "decimal": mark}), text[:60]
            )
    raise UsageError(f"{text[:60]!r} is not a total. Write it as 8416.00 or 8,416.00.")


def _balance(total: Decimal, slip: str | None) -> tuple[Decimal | None, Decimal | None]:
    """Return the expected total and the difference, exactly and with the total's decimals."""
    if slip is None:
        return None, None
    with localcontext(prec=MAX_PREC):
        expected = Decimal(slip) + (total - total)
        return expected, total - expected


def _candidates(connection: sa.Connection, asked: dict[str, str], difference: Decimal) -> list[Candidate]:
    is_notable = (
        _VIEW.correction_id.is_not(None) | (_VIEW.value == f"{difference:f}") | (_VIEW.value != _VIEW.stated_amount)
    )
    likeliest = sa.select(_VIEW.field_id).where(IS_ADDED).order_by(sa.case((is_notable, 0), else_=_VIEW.confidence))
    chosen = _VIEW.field_id.in_(likeliest.limit(_MOST_CANDIDATES).correlate(None))
    rows: Any = connection.execute(sa.select(*_VIEW[Candidate._fields]).where(chosen).order_by(_VIEW.field_id), asked)
    return list(map(Candidate._make, rows))
