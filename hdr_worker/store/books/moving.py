"""Giving pages and items another batch. All of this needs an exclusive transaction."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from itertools import groupby, islice

import sqlalchemy as sa

from hdr_worker.errors import UsageError
from hdr_worker.store import changes
from hdr_worker.store.books.papers import choose_counted_page
from hdr_worker.store.books.settling import Cause, settle
from hdr_worker.store.changes import Kind
from hdr_worker.store.finding.catalogue import has_batch, no_such_batch
from hdr_worker.store.finding.field_records import NotFoundError
from hdr_worker.store.finding.queries import Filters, document_conditions, field_conditions, several
from hdr_worker.store.tables import COUNTED, DROPPED, control_figures, documents, items, pages, sources
from hdr_worker.store.views import current_fields
from hdr_worker.text import storable

_AT_ONCE = 500
_VIEW = current_fields.c
NEXT_BATCH_ORDER = sa.select(sa.func.coalesce(sa.func.max(pages.alias().c.batch_order), 0) + 1).scalar_subquery()


@dataclass(frozen=True)
class Moved:
    pages: int
    items: int
    """Those that count."""
    dropped: int


def rename_batch(connection: sa.Connection, old: str, new: str) -> None:
    old, new = storable(old), storable(new)
    if not _exists(connection, old):
        raise NotFoundError(no_such_batch(connection, old))
    if _exists(connection, new):
        raise UsageError(
            f'There is a batch "{new}" already. Choose another name, or join the two with `hdr batch move`.'
        )
    holding = sa.select(items.c.page_id).where(items.c.moved_to == old)
    changes.record(connection, Kind.MOVED, (pages.c.batch == old) | pages.c.id.in_(holding))
    sent = sa.select(sources.c.document_id).where(sources.c.batch == old)
    connection.execute(documents.update().where(documents.c.id.in_(sent), documents.c.batch == old).values(batch=new))
    for column in (pages.c.batch, sources.c.batch, items.c.batch, items.c.moved_to, control_figures.c.batch):
        connection.execute(sa.update(column.table).where(column == old).values({column: new}))


def move_to_batch(connection: sa.Connection, filters: Filters, name: str) -> Moved:
    """Move the items that have a matching field. Filters on pages alone also take pages that have no item.

    A page goes along if all its items do. The filter `batch` means where things are, and not where else they were sent.
    """
    name, batches = storable(name), several(filters.batch)
    matching = sa.select(_VIEW.item_id).where(*field_conditions(connection, replace(filters, batch=None)))
    chosen = sa.select(*items.c["id", "page_id", "state"]).where(items.c.batch.is_distinct_from(name))
    chosen = chosen.where(items.c.id.in_(matching.where(_VIEW.item_state.is_not(None))))
    moving = connection.execute(chosen.where(items.c.batch.in_(batches)) if batches else chosen).all()
    page_ids = set()
    for part in _in_parts([item.id for item in moving]):
        connection.execute(items.update().where(items.c.id.in_(part)).values(moved_to=name))
    for part in _in_parts({item.page_id for item in moving}):
        is_with_page = items.c.moved_to.is_(None) | (items.c.moved_to == pages.c.batch)
        stays = sa.exists().where(items.c.page_id == pages.c.id, is_with_page)
        page_ids |= set(connection.scalars(_movable(name).where(pages.c.id.in_(part), ~stays)))
    if filters.of_fields() == Filters():
        conditions = document_conditions(connection, replace(filters, batch=None), pages.c.document_id, pages.c.number)
        whole = _movable(name).where(*conditions)
        page_ids |= set(connection.scalars(whole.where(pages.c.batch.in_(batches)) if batches else whole))
    page_ids |= _with_their_copies(connection, page_ids)
    _move_deliveries(connection, page_ids, name)
    put_in_batch(connection, page_ids, name, also_settle={item.page_id for item in moving})
    return Moved(len(page_ids), *(sum(item.state in states for item in moving) for states in (COUNTED, DROPPED)))


def put_in_batch(
    connection: sa.Connection, page_ids: Collection[int], name: str, also_settle: Collection[int] = ()
) -> None:
    """A page keeps its place in the order in which batches had its paper."""
    order = sa.func.coalesce(pages.c.batch_order, NEXT_BATCH_ORDER)
    for part in _in_parts(page_ids):
        connection.execute(pages.update().where(pages.c.id.in_(part)).values(batch=name, batch_order=order))
        first_pages = sa.select(pages.c.document_id).where(pages.c.id.in_(part), pages.c.number == 1)
        connection.execute(documents.update().where(documents.c.id.in_(first_pages)).values(batch=name))
    other = pages.alias()
    has_copies = sa.exists().where(other.c.paper_id == pages.c.paper_id, other.c.id != pages.c.id)
    for part in _in_parts({*page_ids, *also_settle}):
        at_home = sa.select(pages.c.id).where(pages.c.id.in_(part), pages.c.batch == name)
        rejoined = items.update().where(items.c.page_id.in_(at_home), items.c.moved_to == name)
        connection.execute(rejoined.values(moved_to=None))
        papers = sa.select(pages.c.paper_id, has_copies).where(pages.c.id.in_(part), pages.c.paper_id.is_not(None))
        is_shared = dict(connection.execute(papers).all())
        for paper_id in filter(is_shared.get, is_shared):
            choose_counted_page(connection, paper_id)
        settle(connection, is_shared, Cause(dict.fromkeys(part, Kind.MOVED), Kind.MOVED))


def _exists(connection: sa.Connection, name: str) -> bool:
    has_figures = connection.scalar(sa.select(sa.exists().where(control_figures.c.batch == name)))
    return has_batch(connection, name) or bool(has_figures)


def _movable(name: str) -> sa.Select[int]:
    return sa.select(pages.c.id).where(pages.c.batch.is_distinct_from(name))


def _with_their_copies(connection: sa.Connection, page_ids: Collection[int]) -> set[int]:
    """A copy that stayed behind would count in the place of a page that left."""
    other, found = pages.alias(), set[int]()
    beside = (other.c.paper_id == pages.c.paper_id) & other.c.batch.is_not_distinct_from(pages.c.batch)
    for part in _in_parts(page_ids):
        copies = sa.select(other.c.id).join_from(pages, other, beside).where(pages.c.id.in_(part), ~pages.c.is_copy)
        found |= set(connection.scalars(copies))
    return found


def _move_deliveries(connection: sa.Connection, page_ids: Collection[int], name: str) -> None:
    """The pages were sent to the wrong batch, so their deliveries go along. One that only some leave is cut up."""
    leaving: defaultdict[tuple[int, str | None], set[int]] = defaultdict(set)
    for part in _in_parts(page_ids):
        for page in connection.execute(
            sa.select(*pages.c["document_id", "batch", "number"]).where(pages.c.id.in_(part))
        ):
            leaving[page.document_id, page.batch].add(page.number)
    for part in _in_parts({document_id for document_id, _ in leaving}):
        shortened, added = [], []
        for source in connection.execute(sources.select().where(sources.c.document_id.in_(part))).all():
            numbers = leaving.get((source.document_id, source.batch), set())
            delivered = range(source.first_page, source.last_page + 1)
            runs = [(leaves, list(run)) for leaves, run in groupby(delivered, key=numbers.__contains__)]
            rows = [
                {"batch": name if leaves else source.batch, "first_page": run[0], "last_page": run[-1]}
                for leaves, run in runs
            ]
            if any(leaves for leaves, _ in runs):
                shortened.append(rows[0] | {"row": source.id})
                added += [
                    {key: value for key, value in source._asdict().items() if key != "id"} | row for row in rows[1:]
                ]
        if shortened:
            connection.execute(sources.update().where(sources.c.id == sa.bindparam("row")), shortened)
        if added:
            connection.execute(sources.insert(), added)


def _in_parts(ids: Collection[int]) -> Iterator[list[int]]:
    remaining = iter(sorted(ids))
    while part := list(islice(remaining, _AT_ONCE)):
        yield part
