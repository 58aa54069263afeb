"""What follows from a paper's readings and decisions: each item's state, and what lies over each field.

Nothing here reads or writes the database. `settling` stores the result, and `invariants` holds what is stored
against it.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from hdr_worker.choices import NUMBER_FORMATS, Status
from hdr_worker.store.books.answers import AnsweredField, lay_answers
from hdr_worker.store.books.checks import run_checks
from hdr_worker.store.books.identities import Identity, identity_of
from hdr_worker.store.books.log import Log
from hdr_worker.store.books.records import Decision, Field, Item, Page, Paper, counted_in_place_of, standing_firsts
from hdr_worker.store.tables import Action, ItemState

_TO_KEEP = "Confirm the value if this item counts, or else drop it."
_LOST = f"An earlier reading of the page found this item, and the present one does not. {_TO_KEEP}"
_BESIDE_LOST = f"The page was read again, and its items are no longer the same. {_TO_KEEP}"
_NO_ORIGINAL = f"This was dropped as a duplicate of an item that no longer counts. {_TO_KEEP}"
_NOT_READ = "The page was taken for blank, so this field was not read."


class ItemColumns(NamedTuple):
    """The derived columns of `items`."""

    page_id: int
    batch: str | None
    state: str
    drop_id: int | None
    original_id: int | None
    warning: str | None

    @classmethod
    def stored(cls, item: Item) -> "ItemColumns":
        return cls(item.page_id, item.batch, item.state, item.drop_id, item.original_id, item.warning)


class FieldColumns(NamedTuple):
    """The derived columns of `fields`."""

    correction_id: int | None = None
    held_correction_id: int | None = None
    doubt: str | None = None

    @classmethod
    def stored(cls, read: Field) -> "FieldColumns":
        return cls(read.correction_id, read.held_correction_id, read.doubt)


@dataclass
class Derived:
    items: dict[int, ItemColumns] = field(default_factory=dict)
    fields: dict[int, FieldColumns] = field(default_factory=dict)
    identities: dict[int, Identity | None] = field(default_factory=dict)
    is_blank: dict[int, bool] = field(default_factory=dict)
    """By the reading's id."""
    asking: set[int] = field(default_factory=set)
    """The fields on which a person is asked whether their item counts."""
    homeless: list[tuple[Page, Decision]] = field(default_factory=list)
    """Answers that need a field of their own in that page's reading."""
    unconverted: list[tuple[Page, AnsweredField]] = field(default_factory=list)
    """Answers whose value in their field's new format is not yet in the log."""


def derive(paper: Paper) -> Derived:
    derived, log = Derived(), Log(paper.decisions)
    for page in paper.pages:
        _PageDerivation(paper, page, log, derived).run()
    return derived


class _PageDerivation:
    """Answers and drops show on every page of a paper. Only the counted one asks questions, and gives the state."""

    def __init__(self, paper: Paper, page: Page, log: Log, derived: Derived) -> None:
        self._paper, self._page, self._log, self._derived = paper, page, log, derived
        self._fields: defaultdict[int | None, list[Field]] = defaultdict(list)
        for read in page.fields:
            self._fields[read.item_id].append(read)
        self._field_ids = {read.id for read in page.fields}
        self._lost = {item.id for item in paper.items if all(read.is_kept for read in self._fields[item.id])}

    def run(self) -> None:
        self._derived.fields |= dict.fromkeys(self._field_ids, FieldColumns())
        are_no_documents = [self._derive_item(item) for item in self._paper.items]
        if self._page.reading_id is not None and not self._page.is_copy:
            self._derived.is_blank[self._page.reading_id] = bool(self._page.fields) and all(are_no_documents)

    def _derive_item(self, item: Item) -> bool:
        """Return whether the item is no document."""
        page, drop = self._page, self._log.drop(item.id)
        fields, homeless = lay_answers(self._paper, page, self._fields[item.id], self._log.answers(item.id))
        if fields or not page.is_copy:
            self._derived.homeless += [(page, answer) for answer in homeless if self._must_show(answer)]
        self._derived.unconverted += [(page, one) for one in fields if one.answer and not self._in_force(one)]
        is_dropped = drop is not None and not self._lacks_original(item, drop)
        doubts: dict[int, str] = {}
        warning = None
        if drop is not None and is_dropped:
            state = ItemState.DUPLICATE if drop.action == Action.DUPLICATE else ItemState.VOID
            self._derived.fields |= {one.read.id: FieldColumns(drop.id) for one in fields}
        else:
            if page.pipeline is not None and not page.is_copy:
                findings = run_checks(page.pipeline.checks, fields, self._log, page.stated_amount)
                doubts = findings.doubts | dict(_unplaced_doubts(fields)) | self._questions(item, fields, drop)
                warning = "\n".join(findings.warnings) or None
            for one in fields:
                held = one.held.id if one.held else None
                self._derived.fields[one.read.id] = FieldColumns(self._in_force(one), held, doubts.get(one.read.id))
            state = _state(fields, doubts)
        if not page.is_copy:
            self._derived.items[item.id] = ItemColumns(
                page.id,
                item.moved_to or page.batch,
                state if fields or is_dropped else ItemState.UNREAD,
                drop.id if drop else None,
                drop.original_id if drop else None,
                warning,
            )
            self._derived.identities[item.id] = identity_of(item, page.pipeline, fields)
        return state == ItemState.BLANK or (drop is not None and drop.action == Action.NOT_A_DOCUMENT)

    def _in_force(self, one: AnsweredField) -> int | None:
        row = (
            self._log.conversion(one.answer, one.answered_value) if one.answer and one.needs_conversion else one.answer
        )
        return row.id if row else None

    def _lacks_original(self, item: Item, drop: Decision) -> bool:
        if drop.original_id is None:
            return False
        chain, following = [item.id], self._paper.others.get(drop.original_id)
        while following is not None and following.id not in chain:
            chain.append(following.id)
            if following.original_id == item.id:  # each is the other's duplicate, so the first comes back
                return item.id == min(chain)
            following = self._paper.others.get(following.original_id or 0)
        return counted_in_place_of(drop.original_id, self._paper.others, item.id) is None

    def _must_show(self, answer: Decision) -> bool:
        """Another pipeline may read other fields, whose answers stay on their own page. Money is always asked about."""
        return answer.page_id == self._page.id or (answer.saw.format == "amount" and not self._page.is_copy)

    def _questions(self, item: Item, fields: list[AnsweredField], lapsed_drop: Decision | None) -> dict[int, str]:
        """If it is in doubt whether the item counts, ask on all its fields that could go into a total."""
        if not fields or _is_blank(fields) or (question := self._question(item, lapsed_drop)) is None:
            return {}
        identity = (self._page.pipeline and self._page.pipeline.identity) or ()
        numbers = [one for one in fields if one.read.format in NUMBER_FORMATS and one.read.name not in identity]
        asked = numbers or [one for one in fields if one.read.format != "date"][:1] or fields[:1]
        self._derived.asking |= {one.read.id for one in asked}
        return {one.read.id: f"{question} {_earlier_answer(one.held)}" if one.held else question for one in asked}

    def _question(self, item: Item, lapsed_drop: Decision | None) -> str | None:
        paired = (first for first, second in self._paper.open_pairs if second == item.id)
        if firsts := standing_firsts(paired, self._paper.others, item.id):
            others = (self._paper.others[first] for first in firsts)
            named = (f"{other}{', which was dropped' * (other.state == ItemState.VOID)}" for other in others)
            return f"This may be a second scan of {' or '.join(named)}."
        keeping = self._log.keeping(item.id)
        last_kept = max((answer.id for answer in keeping), default=0)
        if lapsed_drop is not None and last_kept < lapsed_drop.id:
            return _NO_ORIGINAL
        if item.question is not None and last_kept <= (item.asked_after or 0):
            return f"{item.question} {_TO_KEEP}"
        if self._lost and not any(answer.field_id in self._field_ids for answer in keeping):
            return _LOST if item.id in self._lost else _BESIDE_LOST
        return None


def _unplaced_doubts(fields: list[AnsweredField]) -> Iterator[tuple[int, str]]:
    is_answered = any(one.answer for one in fields)
    for one in fields:
        if one.held is not None:
            yield one.read.id, f"{_earlier_answer(one.held)} That may not fit this field."
        elif one.answer is not None and one.answer.id == one.read.kept_for:
            yield one.read.id, f"{_earlier_answer(one.answer)} The present reading has no such field."
        elif one.answer is None and is_answered and is_absent(one.read):
            yield one.read.id, _NOT_READ


def _earlier_answer(answer: Decision) -> str:
    return f"Before the page was read again, a person gave {answer.saw.name} as {answer.value or answer.action}."


def _state(fields: list[AnsweredField], doubts: dict[int, str]) -> ItemState:
    if _is_blank(fields):
        return ItemState.BLANK
    is_open = any(one.answer is None and (one.read.status == Status.REVIEW or one.read.audit) for one in fields)
    return ItemState.REVIEW if doubts or is_open else ItemState.FINAL


def _is_blank(fields: list[AnsweredField]) -> bool:
    return all(is_absent(one.read) and one.answer is None and one.held is None for one in fields)


def is_absent(read: Field) -> bool:
    """The reader gives a reason for `blank` only where the whole page is blank or a back."""
    return read.status == Status.BLANK and bool(read.reason)
