"""The fields that most likely keep a batch from balancing. They are only ever suggested."""

import heapq
import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from enum import StrEnum
from typing import NamedTuple

_MOST_SUSPECTS = 8
# These only order the suspects.
_SLIP_OF_A_PERSON = 0.02  # the chance that a value which a person gave is wrong
_STATED = 0.9  # the weight of an amount that the file itself states
_MOST_PAIRED = 2000  # of the likeliest readings: among more, some pair closes any difference by chance


class Ground(StrEnum):
    MACHINE = "machine"  # the machine's value, under a correction
    ALTERNATIVE = "alternative"  # another reading of the figures, or the words
    STATED = "stated"
    WHOLE = "whole"  # the difference is this very amount
    ONE_DIGIT = "one_digit"  # changing one digit, or exchanging two, would close it
    UNSURE = "unsure"


_REASONS = {
    Ground.MACHINE: "It was read as {value} before a person changed it.",
    Ground.ALTERNATIVE: "It may also read {value}.",
    Ground.STATED: "Its file states {value}.",
    Ground.WHOLE: "The difference is this whole amount; it may be counted twice, or not be on the slip.",
    Ground.ONE_DIGIT: "One wrong digit, or two exchanged, would explain the difference.",
    Ground.UNSURE: "It is among the least sure.",
}


class Candidate(NamedTuple):
    """Columns of the view `current_fields`."""

    field_id: int
    format: str
    value: str | None
    confidence: float
    machine_value: str | None
    correction_id: int | None
    alternatives: str
    stated_amount: str | None

    @property
    def number(self) -> Decimal:
        return Decimal(self.value or 0)

    @property
    def doubt(self) -> float:
        if self.correction_id is None:
            return 1 - self.confidence
        return _SLIP_OF_A_PERSON if self.value else 1


@dataclass(frozen=True)
class Suspect:
    field_id: int
    value: str
    """It would balance the batch: alone, or else together with the partner's."""
    current_value: str | None
    was_read: bool
    """Whether anything on the paper speaks for the value. If not, it is mere arithmetic."""
    partner: int | None
    reason: str


class _Change(NamedTuple):
    weight: float
    field: Candidate
    value: str
    ground: Ground

    @property
    def step(self) -> Decimal:
        return Decimal(self.value) - self.field.number

    def suspect(self, partner: int | None = None) -> Suspect:
        was_read = self.ground in (Ground.MACHINE, Ground.ALTERNATIVE, Ground.STATED)
        reason = _REASONS[self.ground].format(value=self.value)
        return Suspect(self.field.field_id, self.value, self.field.value, was_read, partner, reason)


def find_suspects(fields: Sequence[Candidate], difference: Decimal) -> list[Suspect]:
    """Return first the other readings that close the difference, alone or in pairs, then the least sure fields."""
    readings = [change for field in fields for change in _other_readings(field)]
    answers = [(change.weight, [change]) for change in readings if change.step == -difference]
    answers += _pairs(heapq.nlargest(_MOST_PAIRED, readings, key=lambda change: change.weight), difference)
    answers.sort(key=lambda answer: -answer[0])
    likeliest = heapq.nlargest(2 * _MOST_SUSPECTS, _by_arithmetic(fields, difference), key=lambda change: change.weight)
    suspects: dict[int, Suspect] = {}
    for changes in [changes for _, changes in answers] + [[change] for change in likeliest]:
        ids = [change.field.field_id for change in changes]
        if len(suspects) + len(ids) <= _MOST_SUSPECTS and suspects.keys().isdisjoint(ids):
            partners = [None] if len(ids) == 1 else ids[::-1]
            suspects |= {own: change.suspect(other) for own, change, other in zip(ids, changes, partners, strict=True)}
    return list(suspects.values())


def _other_readings(field: Candidate) -> Iterator[_Change]:
    is_corrected = field.correction_id is not None
    if is_corrected and field.machine_value not in (None, field.value):
        yield _Change(field.confidence, field, str(field.machine_value), Ground.MACHINE)
    if field.format == "amount" and field.stated_amount not in (None, field.value):
        yield _Change(_STATED, field, str(field.stated_amount), Ground.STATED)
    for other in json.loads(field.alternatives) if field.alternatives != "[]" else ():
        if other["value"] and other["value"] != field.value:
            yield _Change(
                other["confidence"] * (_SLIP_OF_A_PERSON if is_corrected else 1),
                field,
                other["value"],
                Ground.ALTERNATIVE,
            )


def _pairs(readings: list[_Change], difference: Decimal) -> Iterator[tuple[float, list[_Change]]]:
    """`readings` come the likeliest first. Each is paired with the likeliest before it that completes it."""
    by_step: defaultdict[Decimal, list[_Change]] = defaultdict(list)
    for change in readings:
        others = (other for other in by_step[-difference - change.step] if other.field is not change.field)
        if other := next(others, None):
            yield other.weight * change.weight, [other, change]
        by_step[change.step].append(change)


def _by_arithmetic(fields: Sequence[Candidate], difference: Decimal) -> Iterator[_Change]:
    for field in fields:
        if (needed := field.number - difference) >= 0 or field.number < 0:
            value = f"{needed:f}"
            if needed == 0:
                yield _Change(2 + field.doubt, field, value, Ground.WHOLE)
            elif _is_one_slip(field.value or "", value):
                yield _Change(1 + field.doubt, field, value, Ground.ONE_DIGIT)
            else:
                yield _Change(field.doubt, field, value, Ground.UNSURE)


def _is_one_slip(one: str, other: str) -> bool:
    width = max(len(one), len(other))
    one, other = one.zfill(width), other.zfill(width)
    places = [place for place in range(width) if one[place] != other[place]]
    if len(places) == 2 and places[1] == places[0] + 1:
        return one[places[0]] == other[places[1]] and one[places[1]] == other[places[0]]
    return len(places) == 1
