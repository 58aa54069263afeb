"""A batch's progress and total, held against the figures on its deposit slip. A page counts in one batch only."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from decimal import MAX_PREC, Decimal, localcontext
from enum import StrEnum
from typing import Any

import sqlalchemy as sa

from hdr_worker.choices import Status
from hdr_worker.errors import UsageError
from hdr_worker.pipeline_files.mistakes import suggest
from hdr_worker.pipeline_files.schema import FieldSpec
from hdr_worker.pipeline_files.values import parse_typed
from hdr_worker.store.finding.catalogue import has_batch, no_such_batch, recent_batches
from hdr_worker.store.finding.field_records import NotFoundError
from hdr_worker.store.finding.items import IS_LEFT_OUT
from hdr_worker.store.finding.queries import delivers
from hdr_worker.store.reports.suspects import Candidate, Suspect, find_suspects
from hdr_worker.store.tables import Action, State, control_figures, current_fields, pages, sources
from hdr_worker.text import storable

DEFAULT_FIELD = "amount"
_MOST_DUPLICATES = 1000
_VIEW = current_fields.c


class BatchState(StrEnum):
    READING = "reading"
    REVIEW = "review"
    UNBALANCED = "unbalanced"
    DONE = "done"


@dataclass(frozen=True)
class Duplicate:
    """A page that was sent in the batch and is not counted there."""

    document: int
    source: str
    page: int
    counted_in: str | None
    """The batch of a known file. Null for a second scan, which a person dropped."""
    field_id: int | None
    """A field of the dropped item, by which it can be brought back."""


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
    counted = (_VIEW.batch == name) & ~IS_LEFT_OUT
    is_added = (_VIEW.field == total_of) & (_VIEW.format != "date")
    items, to_review, added_to_review, added = _tally(connection, counted, is_added)
    if is_named and items and not added:
        names = connection.scalars(sa.select(_VIEW.field).where(counted, _VIEW.format != "date").distinct())
        raise UsageError(f'The batch "{name}" has no number named "{total_of}". {suggest(total_of, list(names))}')

    final = sa.select(_VIEW.value).where(counted, is_added, _VIEW.status != Status.REVIEW, _VIEW.value.is_not(None))
    slip = control.total if control and total_of == controlled else None
    total, expected, difference = _balance(connection.scalars(final).all(), slip)
    expected_count = control._mapping["count"] if control else None
    is_reading = bool(counts[State.PENDING] or counts[State.RUNNING])
    if is_reading or to_review:
        state = BatchState.READING if is_reading else BatchState.REVIEW
    else:
        state = BatchState.UNBALANCED if difference or expected_count not in (None, items) else BatchState.DONE
    suspects = []
    if in_full and difference and not is_reading and not added_to_review:
        suspects = find_suspects(_candidates(connection, counted & is_added), difference)
    written = [None if figure is None else f"{figure:f}" for figure in (expected, difference)]
    duplicates = _duplicates(connection, name) if in_full else []
    return Batch(
        name,
        state,
        counts,
        items,
        to_review,
        f"{total:f}",
        written[0],
        written[1],
        expected_count,
        total_of,
        suspects,
        duplicates,
    )


def newest_batches(connection: sa.Connection, limit: int) -> list[Batch]:
    return [batch_figures(connection, name, in_full=False) for name, _ in recent_batches(connection, limit)]


def _page_counts(connection: sa.Connection, name: str) -> dict[str, int]:
    by_state = sa.select(pages.c.state, sa.func.count()).where(pages.c.batch == name).group_by(pages.c.state)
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


def _tally(connection: sa.Connection, counted: sa.ColumnElement[bool], is_added: sa.ColumnElement[bool]) -> list[int]:
    """Count the items, the fields in review, those among the added ones, and the added ones."""
    in_review = _VIEW.status == Status.REVIEW
    counts = (sa.func.count().filter(which) for which in (in_review, in_review & is_added, is_added))
    item = _VIEW.reading_id * 2**20 + _VIEW.item  # SQLite counts distinct values of one column only
    return list(connection.execute(sa.select(sa.func.count(item.distinct()), *counts).where(counted)).one())


def _balance(values: Iterable[str], slip: str | None) -> tuple[Decimal, Decimal | None, Decimal | None]:
    """Return the total, the expected one and their difference, exactly and with the same decimals."""
    with localcontext(prec=MAX_PREC):
        numbers = list(map(Decimal, values)) or [Decimal("0.00")]
        total = sum(numbers, Decimal(0))
        if slip is None:
            return total, None, None
        expected = Decimal(slip) + (total - total)
        return total, expected, total - expected


def _candidates(connection: sa.Connection, which: sa.ColumnElement[bool]) -> list[Candidate]:
    rows: Any = connection.execute(sa.select(*_VIEW[Candidate._fields]).where(which).order_by(_VIEW.field_id))
    return list(map(Candidate._make, rows))


def _duplicates(connection: sa.Connection, name: str) -> list[Duplicate]:
    sent = sa.select(pages.c.document_id, sa.func.min(sources.c.source), pages.c.number, pages.c.batch, sa.null())
    sent = sent.join_from(
        sources, pages, (pages.c.document_id == sources.c.document_id) & delivers(sources, pages.c.number)
    )
    again = sent.where(sources.c.batch == name, ~sources.c.is_alias, pages.c.batch.is_distinct_from(name))
    again = again.group_by(*pages.c["document_id", "number", "batch"]).order_by(*pages.c["document_id", "number"])
    dropped = sa.select(*_VIEW["document_id", "source", "page"], sa.null(), sa.func.min(_VIEW.field_id))
    dropped = dropped.where(_VIEW.batch == name, _VIEW.correction == Action.DUPLICATE)
    dropped = dropped.group_by(*_VIEW["document_id", "source", "page", "item"]).order_by(*_VIEW["document_id", "page"])
    return [Duplicate(*row) for query in (again, dropped) for row in connection.execute(query.limit(_MOST_DUPLICATES))]
