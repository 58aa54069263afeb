"""What a batch counts: its items that are final or in review, and the final values of one of their fields."""

from dataclasses import dataclass
from decimal import MAX_PREC, Decimal, localcontext

import sqlalchemy as sa

from hdr_worker.choices import ADDABLE_FORMATS, Status
from hdr_worker.store.finding.items import IS_COUNTED
from hdr_worker.store.tables import COUNTED, DROPPED, items
from hdr_worker.store.views import current_fields

DEFAULT_FIELD = "amount"
_VIEW = current_fields.c
IN_BATCH = (_VIEW.batch == sa.bindparam("batch")) & IS_COUNTED
IS_ADDED = IN_BATCH & (_VIEW.field == sa.bindparam("total_of")) & _VIEW.format.in_(ADDABLE_FORMATS)
_IN_REVIEW = _VIEW.status == Status.REVIEW
# Python adds them, as SQLite has no exact decimals. They come as one string, which is far quicker than a row each.
_ADDED = sa.select(
    sa.func.aggregate_strings(sa.case((~_IN_REVIEW, _VIEW.value)), " "),
    sa.func.count(),
    sa.func.count().filter(_IN_REVIEW),
).where(IS_ADDED)
_BY_STATE = (
    sa.select(items.c.state, sa.func.count()).where(items.c.batch == sa.bindparam("batch")).group_by(items.c.state)
)


@dataclass(frozen=True)
class Totals:
    items: int
    dropped: int
    total: Decimal
    terms: int
    """How many items have the field."""
    terms_in_review: int


def add_up(connection: sa.Connection, batch: str, total_of: str) -> Totals:
    by_state = dict(connection.execute(_BY_STATE, {"batch": batch}).all())
    values, terms, in_review = connection.execute(_ADDED, {"batch": batch, "total_of": total_of}).one()
    with localcontext(prec=MAX_PREC):
        total = sum(map(Decimal, values.split()), Decimal(0)) if values else Decimal("0.00")
    counted, dropped = (sum(by_state.get(state, 0) for state in states) for states in (COUNTED, DROPPED))
    return Totals(counted, dropped, total, terms, in_review)
