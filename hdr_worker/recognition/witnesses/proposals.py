"""Add a value that another witness proposes to the digit reader's, and give each of its digits a place."""

import math
from dataclasses import replace

import numpy as np

from hdr_worker.choices import Decider
from hdr_worker.recognition.decoding.decoder import Decoding, Option
from hdr_worker.recognition.decoding.slots import LEAST_CHANCE
from hdr_worker.recognition.doubts import Doubt
from hdr_worker.recognition.ink import Floats
from hdr_worker.recognition.judge import Verdict
from hdr_worker.recognition.segmenting.candidates import Candidates

_SLIP = 1e-3  # the digit reader misses, invents or surely misreads about one digit in a thousand
_MARK_SLIP = 0.03
_UNSEEN = 0.5  # as a printed century is
_USUAL_WIDTH = 0.4  # of the line's height, for a digit that has no box


def lay_on(verdict: Verdict, digits: list[int]) -> tuple[float, list[int | None]]:
    """Return how likely the digit reader finds these digits, and the candidate that each lies on, if any."""
    ways: list[tuple[float, list[int | None]]] = [(_SLIP**count, [None] * count) for count in range(len(digits) + 1)]
    for index in np.flatnonzero(verdict.row.tall & (verdict.row.presence > 0)).tolist():
        chances, passed = verdict.chances[index].tolist(), max(1 - float(verdict.digitness[index]), _SLIP)
        onward = [(ways[0][0] * passed, ways[0][1])]
        for count, digit in enumerate(digits, start=1):
            taken = ways[count - 1][0] * max(chances[digit], _SLIP), [*ways[count - 1][1], index]
            unseen = onward[-1][0] * _SLIP, [*onward[-1][1], None]
            onward.append(max((ways[count][0] * passed, ways[count][1]), taken, unseen, key=lambda way: way[0]))
        ways = onward
    return ways[-1]


def among_letters(verdict: Verdict, digits: list[int]) -> float:
    """Return how likely the digit reader finds these digits, if letters that it took for digits may be passed over."""
    _, places = lay_on(verdict, digits)
    pairs = zip(places, digits, strict=True)
    return math.prod(
        _UNSEEN if place is None else max(float(verdict.chances[place, digit]), _SLIP) for place, digit in pairs
    )


def with_proposal(
    decoding: Decoding, option: Option, middles: Floats, chances: Floats, band: tuple[float, float]
) -> Decoding:
    """`middles` and `chances` say where the witness sees each digit and how surely; `band` is its top and bottom."""
    verdict, digits = decoding.verdict, [digit for _, digit in option.digits]
    share, places = lay_on(verdict, digits)
    if any(other.text == option.text for other in decoding.options):  # only a mark differs
        share *= _MARK_SLIP
    new: list[Floats] = []
    boxes, placed, half = [], [], _USUAL_WIDTH * (band[1] - band[0]) / 2
    for at, (place, digit) in enumerate(zip(places, digits, strict=True)):
        if place is None or verdict.chances[place, digit] < LEAST_CHANCE:
            unboxed = (middles[at] - half, band[0], middles[at] + half, band[1])
            boxes.append(unboxed if place is None else verdict.row.boxes[place])
            place = len(verdict.row) + len(new)
            new.append(chances[at])
        placed.append((place, digit))
    usual = math.exp(-option.strength(Doubt.UNUSUAL))
    signs = tuple(fact for fact in decoding.best.facts if fact.doubt is Doubt.SIGN)
    facts = (*option.without(Doubt.SIGN).facts, *signs)
    added = option._replace(share=share * usual, digits=tuple(placed), facts=facts)
    verdict = _extended(verdict, np.array(boxes, np.float32), np.array(new, np.float32)) if new else verdict
    return replace(decoding, verdict=verdict, options=[*decoding.options, added])


def _extended(verdict: Verdict, boxes: Floats, chances: Floats) -> Verdict:
    """The new candidates have no presence, since the finder did not see them."""
    row, none = verdict.row, np.zeros(len(boxes), np.float32)
    longer = Candidates(
        np.vstack([row.boxes, boxes]),
        np.hstack([row.presence, none]),
        np.vstack([row.kinds, chances[:, :-1]]),
        np.hstack([row.sources, none.astype(np.intp)]),
        row.views,
    )
    proposers: list[Decider] = ["line"] * len(boxes)
    return Verdict(longer, np.vstack([verdict.chances, chances]), verdict.deciders + proposers)
