"""The figures of an evaluation, from its marks."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from statistics import fmean

import numpy as np
from numpy.typing import NDArray

from hdr_worker.training.evaluation.marking import Mark
from hdr_worker.training.labels import MUST_REVIEW, NOTHING

GAP = 10
"""In an alignment, the partner of a missed or an extra digit."""
ALL_FIELDS = "(all)"
_BIN_EDGES = (0.2, 0.4, 0.6, 0.8, 0.9, 0.97)


@dataclass(frozen=True)
class Cut:
    """What a threshold would accept, and how many of those are wrong."""

    threshold: float
    accepted: int
    wrong: int

    @property
    def error_bound(self) -> float:
        """The error rate that so few fields cannot rule out: Wilson's one-sided 95% bound."""
        z, count, rate = 1.645, self.accepted, self.wrong / self.accepted
        margin = z * math.sqrt(rate * (1 - rate) / count + (z / (2 * count)) ** 2)
        return (rate + z**2 / (2 * count) + margin) / (1 + z**2 / count)


@dataclass(frozen=True)
class Summary:
    field: str
    labels: int
    right: int
    accepted: int
    wrong_accepted: int
    digit_error_rate: float | None
    suggested: Cut | None
    """The threshold that accepts most within the wanted error rate, if any does."""


def by_column(marks: Sequence[Mark]) -> dict[str, list[Mark]]:
    """Return each column's marks, and where there are several columns, all marks under ALL_FIELDS."""
    columns: dict[str, list[Mark]] = {}
    for mark in marks:
        columns.setdefault(mark.column, []).append(mark)
    return columns if len(columns) == 1 else {**columns, ALL_FIELDS: list(marks)}


def summarize(name: str, marks: Sequence[Mark], wanted_error: float) -> Summary:
    counts = confusion(marks)
    written = counts[:GAP].sum()
    allowed = [cut for cut in cuts(marks) if cut.wrong <= wanted_error * cut.accepted]
    return Summary(
        field=name,
        labels=len(marks),
        right=sum(mark.right for mark in marks),
        accepted=sum(mark.accepted for mark in marks),
        wrong_accepted=sum(mark.accepted and not mark.right for mark in marks),
        digit_error_rate=float((counts.sum() - counts.trace()) / written) if written else None,
        # Of thresholds within the rate, none is offered whose last step lets in only wrong readings.
        suggested=max(allowed, key=lambda cut: (cut.accepted - cut.wrong, -cut.wrong), default=None),
    )


def cuts(marks: Sequence[Mark]) -> list[Cut]:
    """Return every distinct outcome of a threshold, from the strictest to the mildest."""
    ranked = sorted((mark for mark in marks if mark.acceptable), key=lambda mark: -mark.weakest)
    levels = [(level, list(equals)) for level, equals in groupby(ranked, lambda mark: mark.weakest)]
    outcomes, accepted, wrong = [], 0, 0
    for place, (level, equals) in enumerate(levels, start=1):
        accepted += len(equals)
        wrong += sum(not mark.right_if_accepted for mark in equals)
        outcomes.append(Cut(_short_number(levels[place][0] if place < len(levels) else -1, level), accepted, wrong))
    return outcomes


def _short_number(above: float, most: float) -> float:
    """Return a number of few decimals that is greater than `above` and at most `most`."""
    rounded = (math.floor(most * 10**places) / 10**places for places in range(2, 12))
    return next((number for number in rounded if above < number <= most), most)


def reliability(marks: Sequence[Mark]) -> list[tuple[float, float, int]]:
    """Return, for each band of confidence, the mean confidence, the share right and the number of marks."""
    bands: dict[int, list[Mark]] = {}
    for mark in marks:
        if mark.value is not None:
            bands.setdefault(int(np.searchsorted(_BIN_EDGES, mark.confidence, "right")), []).append(mark)
    return [
        (fmean(mark.confidence for mark in band), fmean(mark.right_if_accepted for mark in band), len(band))
        for _, band in sorted(bands.items())
    ]


def confusion(marks: Sequence[Mark]) -> NDArray[np.int64]:
    """Return (11, 11) counts of labelled digit against digit read; the last row and column are GAP."""
    counts = np.zeros((GAP + 1, GAP + 1), np.int64)
    for mark in marks:
        if mark.label == MUST_REVIEW:
            continue
        # Digits that made no valid value were still read.
        read = "".join(field.text for field in mark.fields) if mark.value in (None, NOTHING) else mark.value
        for pair in align(_digits(mark.label), _digits(read or "")):
            counts[pair] += 1
    return counts


def align(label: Sequence[int], read: Sequence[int]) -> list[tuple[int, int]]:
    """Pair the digits of two strings by the fewest substitutions, insertions and deletions."""
    cost = [list(range(len(read) + 1))]
    for row, wanted in enumerate(label, start=1):
        above, current = cost[-1], [row]
        for column, found in enumerate(read):
            current.append(min(above[column] + (wanted != found), above[column + 1] + 1, current[-1] + 1))
        cost.append(current)
    pairs, row, column = [], len(label), len(read)
    while row or column:
        if row and column and cost[row][column] == cost[row - 1][column - 1] + (label[row - 1] != read[column - 1]):
            row, column = row - 1, column - 1
            pairs.append((label[row], read[column]))
        elif row and cost[row][column] == cost[row - 1][column] + 1:
            row -= 1
            pairs.append((label[row], GAP))
        else:
            column -= 1
            pairs.append((GAP, read[column]))
    return pairs[::-1]


def _digits(text: str) -> list[int]:
    return [int(character) for character in text if character.isdecimal()]
