"""All that is stored of one paper, in memory. A paper is what one or more pages show; see papers.py."""

import json
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from dataclasses import fields as attributes
from functools import cached_property
from typing import Any, NamedTuple

import sqlalchemy as sa

from hdr_worker.pipeline_files.schema import Pipeline
from hdr_worker.recognition.results import Box
from hdr_worker.store.recipes import stored_pipeline
from hdr_worker.store.tables import (
    BOX_COLUMNS,
    ItemState,
    Verdict,
    corrections,
    documents,
    fields,
    identities,
    items,
    pages,
    pairs,
    readings,
)


class Seen(NamedTuple):
    """A field as the machine read it."""

    name: str
    format: str
    text: str
    value: str | None
    box: Box
    pipeline_version: str


@dataclass
class Field:
    id: int
    reading_id: int
    item_id: int | None
    item: int
    position: int
    name: str
    format: str
    text: str
    value: str | None
    status: str
    reason: str | None
    audit: bool
    is_kept: bool
    kept_for: int | None
    correction_id: int | None
    held_correction_id: int | None
    doubt: str | None
    box: Box


@dataclass
class Page:
    id: int
    paper_id: int
    batch: str | None
    is_copy: bool
    stated_amount: str | None
    reading_id: int | None
    pipeline_version: str | None
    is_blank: bool | None
    pipeline: Pipeline | None = None
    fields: list[Field] = field(default_factory=list)


@dataclass
class Item:
    id: int
    paper_id: int
    page_id: int
    reading_id: int
    number: int
    kind: str | None
    batch: str | None
    state: str
    drop_id: int | None
    original_id: int | None
    warning: str | None
    version: int
    moved_to: str | None
    question: str | None
    asked_after: int | None
    identity: str | None = None
    optional_part: str | None = None


@dataclass
class Decision:
    """A row of `corrections`."""

    id: int
    item_id: int
    page_id: int
    field_id: int
    action: str
    value: str | None
    replaces_id: int | None
    converts_id: int | None
    original_id: int | None
    keeps_item: bool
    reviewer: str
    seen: str

    @cached_property
    def saw(self) -> Seen:
        stored = json.loads(self.seen)
        return Seen(**stored | {"box": tuple(stored["box"])})


@dataclass(frozen=True)
class OtherItem:
    """What one item needs to know of another."""

    id: int
    state: str
    original_id: int | None
    document: int
    source: str
    page: int
    item: int

    def __str__(self) -> str:
        item = f", item {self.item}" if self.item > 1 else ""
        return f"{self.source.rpartition('/')[2]} (document {self.document}, page {self.page}{item})"


@dataclass
class Paper:
    id: int
    pages: list[Page] = field(default_factory=list)
    items: list[Item] = field(default_factory=list)
    decisions: list[Decision] = field(default_factory=list)
    open_pairs: list[tuple[int, int]] = field(default_factory=list)
    """The ids of a first item, and of the second, which is this paper's."""
    others: dict[int, OtherItem] = field(default_factory=dict)
    pipelines: dict[str, Pipeline] = field(default_factory=dict)
    """By version: those under which the answers were given."""

    @property
    def counted_page(self) -> Page:
        return next(page for page in self.pages if not page.is_copy)


def _columns(table: sa.Table, record: type) -> list[sa.Column[Any]]:
    return [table.c[attribute.name] for attribute in attributes(record) if attribute.name in table.c]


_WANTED = sa.bindparam("ids", expanding=True, type_=sa.BigInteger)
_ITEMS = (
    sa.select(*_columns(items, Item), *identities.c["identity", "optional_part"])
    .outerjoin_from(items, identities, identities.c.item_id == items.c.id)
    .where(items.c.paper_id.in_(_WANTED))
    .order_by(items.c.id)
)
_DECISIONS = sa.select(*_columns(corrections, Decision)).where(corrections.c.item_id.in_(_WANTED))
_OPEN_PAIRS = sa.select(*pairs.c["first_id", "second_id"]).where(
    pairs.c.second_id.in_(_WANTED), pairs.c.verdict == Verdict.OPEN
)
_COUNTED_PAGES = sa.select(pages.c.id).where(pages.c.paper_id.in_(_WANTED), pages.c.is_copy == sa.false())
_PAGES_OF_DECIDED = sa.select(pages.c.id).where(pages.c.paper_id.in_(sa.bindparam("decided", expanding=True)))
_NAMED_PAGES = sa.select(pages.c.id).where(pages.c.id.in_(sa.bindparam("also", expanding=True)))
_PAGES = (
    sa.select(*pages.c["id", "paper_id", "batch", "is_copy"], documents.c.stated_amount)
    .add_columns(*readings.c["id", "pipeline_version", "is_blank"])
    .join_from(pages, documents)
    .outerjoin(readings, (readings.c.page_id == pages.c.id) & readings.c.is_current)
    .where(
        pages.c.id.in_(sa.union_all(*(q.correlate(None) for q in (_COUNTED_PAGES, _PAGES_OF_DECIDED, _NAMED_PAGES))))
    )
    .order_by(pages.c.id)
)
_FIELDS = (
    sa.select(*_columns(fields, Field), *fields.c[*BOX_COLUMNS])
    .where(fields.c.reading_id.in_(_WANTED))
    .order_by(fields.c.reading_id, fields.c.position)
)
_OTHERS = (
    sa.select(*items.c["id", "state", "original_id"], *documents.c["id", "source"], pages.c.number, items.c.number)
    .select_from(items.join(pages).join(documents))
    .where(items.c.id.in_(_WANTED))
)


def load_papers(connection: sa.Connection, ids: Collection[int], with_pages: Collection[int] = ()) -> list[Paper]:
    """A paper may have thousands of copies. If nobody has decided anything of it, only those asked for are loaded."""
    papers = {paper_id: Paper(paper_id) for paper_id in ids}
    of_item = {}
    for row in connection.execute(_ITEMS, {"ids": list(ids)}):
        of_item[row.id] = papers[row.paper_id]
        of_item[row.id].items.append(Item(*row))
    if of_item:
        _load_decisions(connection, of_item)
    chosen = {
        "ids": list(ids),
        "decided": [paper.id for paper in papers.values() if paper.decisions],
        "also": [*with_pages, *(item.page_id for paper in papers.values() for item in paper.items)],
    }
    loaded = [Page(*row) for row in connection.execute(_PAGES, chosen) if row.paper_id in papers]
    fields_of = load_fields(connection, [page.reading_id for page in loaded if page.reading_id])
    for page in loaded:
        papers[page.paper_id].pages.append(page)
        if page.reading_id and page.pipeline_version:
            page.fields = fields_of.get(page.reading_id, [])
            page.pipeline = stored_pipeline(connection, page.pipeline_version)
    return [paper for paper in papers.values() if paper.pages]


def _load_decisions(connection: sa.Connection, of_item: dict[int, Paper]) -> None:
    named: set[int] = set()
    for row in sorted(connection.execute(_DECISIONS, {"ids": list(of_item)})):
        paper = of_item[row.item_id]
        paper.decisions.append(decision := Decision(*row))
        version = decision.saw.pipeline_version
        paper.pipelines[version] = paper.pipelines.get(version) or stored_pipeline(connection, version)
        named |= {row.original_id} - {None}
    for first_id, second_id in sorted(connection.execute(_OPEN_PAIRS, {"ids": list(of_item)})):
        of_item[second_id].open_pairs.append((first_id, second_id))
        named.add(first_id)
    others = load_other_items(connection, named)
    for paper in of_item.values():
        paper.others = others


def load_fields(connection: sa.Connection, reading_ids: Collection[int]) -> dict[int, list[Field]]:
    found: dict[int, list[Field]] = {}
    for *columns, left, top, right, bottom in connection.execute(_FIELDS, {"ids": list(reading_ids)}):
        loaded = Field(*columns, (left, top, right, bottom))  # type: ignore[call-arg]
        found.setdefault(loaded.reading_id, []).append(loaded)
    return found


def load_other_items(connection: sa.Connection, ids: Iterable[int]) -> dict[int, OtherItem]:
    """Return these items, and all that they are duplicates of. A purged one is missing."""
    found: dict[int, OtherItem] = {}
    wanted = set(ids)
    while wanted:
        rows = [OtherItem(*tuple[Any, ...](row)) for row in connection.execute(_OTHERS, {"ids": list(wanted)})]
        found |= {other.id: other for other in rows}
        wanted = {other.original_id for other in rows if other.original_id} - found.keys()
    return found


def counted_in_place_of(item_id: int | None, others: dict[int, OtherItem], asking: int) -> int | None:
    """Follow duplicates to the item that stands for them, which may be the one `asking`. None: there is none."""
    passed = set()
    while item_id != asking:
        other = others.get(item_id or 0)
        if other is None or other.state in (ItemState.VOID, ItemState.BLANK) or other.id in passed:
            return None
        if other.state != ItemState.DUPLICATE:
            break
        passed.add(other.id)
        item_id = other.original_id
    return item_id


def standing_firsts(firsts: Iterable[int], others: dict[int, OtherItem], second: int) -> list[int]:
    """Return the items that stand for the firsts of open pairs. One dropped for the second holds it no more."""
    stand_ins = {first: counted_in_place_of(first, others, second) for first in firsts}
    return list(dict.fromkeys(other or first for first, other in stand_ins.items() if other != second))


def describe(read: Field, pipeline_version: str) -> str:
    """Return what `corrections.seen` holds."""
    return json.dumps(Seen(read.name, read.format, read.text, read.value, read.box, pipeline_version)._asdict())
