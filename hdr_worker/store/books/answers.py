"""Laying an item's answers over its fields in one reading.

An answer is placed where both its field and its value are sure. Otherwise the fields that it may be meant for hold
it, and go to review. Every reading starts from the field that the person saw, so no guess builds on another.
"""

from dataclasses import dataclass

from hdr_worker.choices import Status
from hdr_worker.store.books.converting import Written, converted, field_spec
from hdr_worker.store.books.log import Log
from hdr_worker.store.books.matching import ItemFields, Place
from hdr_worker.store.books.records import Decision, Field, Page, Paper
from hdr_worker.store.tables import Action


@dataclass
class AnsweredField:
    read: Field
    answer: Decision | None = None
    answered_value: str | None = None
    """In the field's format."""
    held: Decision | None = None
    """An answer that may be meant for this field, and is newer than its own."""

    @property
    def value(self) -> str | None:
        """A blank is "", and None is a value that nobody knows."""
        return self.machine_value if self.answer is None else value_given(self.answer, self.answered_value)

    @property
    def machine_value(self) -> str | None:
        return "" if self.read.status == Status.BLANK else self.read.value or None

    @property
    def needs_conversion(self) -> bool:
        return self.answer is not None and self.answered_value != self.answer.value


def value_given(answer: Decision, value: str | None) -> str | None:
    return "" if answer.action == Action.BLANK else value


def lay_answers(
    paper: Paper, page: Page, fields: list[Field], answers: list[Decision]
) -> tuple[list[AnsweredField], list[Decision]]:
    """Return the fields, and the answers for which there is none. `answers` come the newest first."""
    answered = {field.id: AnsweredField(field) for field in fields}
    if not answers or page.pipeline is None:
        return list(answered.values()), []
    kept = {field.kept_for: field for field in fields if field.kept_for}
    as_read = ItemFields([field for field in fields if not field.kept_for], page.pipeline, page.pipeline_version)
    homeless = []
    for answer in answers:
        seen = answer.saw
        if own := answered.get(answer.field_id) or answered.get(kept[answer.id].id if answer.id in kept else 0):
            if own.answer is None:
                own.answer, own.answered_value = answer, answer.value
            continue
        place = as_read.place_of(seen, paper.pipelines[seen.pipeline_version])
        if place.sure is not None and (field := answered[place.sure.id]).answer is None:
            value = answer.value
            if value is not None and (seen.format != field.read.format or seen.format == "decimal"):
                spec = field_spec(page.pipeline, field.read.name, field.read.format)
                new = Written(field.read.format, field.read.text, field.read.value)
                value = converted(value, Written(seen.format, seen.text, seen.value), new, spec)
            if value is not None or answer.value is None:
                field.answer, field.answered_value = answer, value
                continue
            place = Place(None, [place.sure])
        rivals = [answered[rival.id] for rival in ([place.sure] if place.sure else place.possible)]
        for rival in rivals:
            if rival.answer is None and rival.held is None:
                rival.held = answer
        # A newer answer that was given on this very field overrules it openly. Any other only fell on the same one.
        if not any(rival.answer is None or rival.answer.field_id == rival.read.id for rival in rivals):
            homeless.append(answer)
    return list(answered.values()), homeless


def history(field: AnsweredField, log: Log) -> list[tuple[int, str | None]]:
    """Return the id and the value of the field's answer, and of those that it replaced."""
    if field.answer is None:
        return []
    earlier = (answer for answer in log.replaced_by(field.answer) if answer.saw.format == field.read.format)
    return [(field.answer.id, field.value), *((answer.id, value_given(answer, answer.value)) for answer in earlier)]
