"""Reading the log of decisions. It only grows: an undo is one more row, which names the one that it takes back."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from hdr_worker.store.books.records import Decision
from hdr_worker.store.tables import ANSWERING, DROPPING, Action


class Log:
    def __init__(self, rows: Sequence[Decision]) -> None:
        """`rows` are those of one paper, the oldest first."""
        self._rows = {row.id: row for row in rows}
        undone = {row.replaces_id for row in rows if row.action == Action.UNDO}
        # A converted answer only spells another in a new format, and is no decision of its own.
        self._conversions = {(row.converts_id, row.value): row for row in rows if row.converts_id in self._rows}
        self._standing = {
            row.id: row
            for row in rows
            if row.action != Action.UNDO and row.id not in undone and row.converts_id not in self._rows
        }
        self._of_item: defaultdict[int, list[Decision]] = defaultdict(list)
        for row in reversed(self._standing.values()):
            self._of_item[row.item_id].append(row)
        self._page_drops = [row for row in self._standing.values() if row.action == Action.NOT_A_DOCUMENT]

    def decision(self, correction_id: int | None) -> Decision | None:
        """Return what a person decided, also if the id is that of its conversion."""
        row = self._rows.get(correction_id or 0)
        return row and self._rows.get(row.converts_id or 0, row)

    def conversion(self, answer: Decision, value: str | None) -> Decision | None:
        return self._conversions.get((answer.id, value))

    def has_decisions(self, item_id: int) -> bool:
        return bool(self._of_item[item_id])

    def answers(self, item_id: int) -> list[Decision]:
        """Return those in force, the newest first. A drop leaves them as they are."""
        given = [row for row in self._of_item[item_id] if row.action in ANSWERING]
        replaced = {row.replaces_id for row in given}
        return [row for row in given if row.id not in replaced]

    def replaced_by(self, answer: Decision) -> Iterator[Decision]:
        """Yield the answers that undoing would bring back, one after the other."""
        while (earlier := self._standing.get(answer.replaces_id or 0)) is not None:
            yield (answer := earlier)

    def drop(self, item_id: int) -> Decision | None:
        own = [row for row in self._of_item[item_id] if row.action in DROPPING]
        return max((*own, *self._page_drops), key=lambda row: row.id, default=None)

    def keeping(self, item_id: int) -> list[Decision]:
        """Return the answers by which a person said that the item counts."""
        return [row for row in self._of_item[item_id] if row.keeps_item]
