"""Add a value that another reader proposes to the digit reader's, and give each of its digits a place."""

import math
from dataclasses import replace

import numpy as np

from hdr_worker.choices import Decider
from hdr_worker.recognition.formats.decoding import Decoding, Hypothesis
from hdr_worker.recognition.formats.doubts import Doubt
from hdr_worker.recognition.formats.glyphs import Glyphs
from hdr_worker.recognition.formats.slots import LEAST_CHANCE
from hdr_worker.recognition.imaging.ink import Floats
from hdr_worker.recognition.networks.detections import Detections

_SLIP = 1e-3  # the digit reader misses, invents or surely misreads about one digit in a thousand
_MARK_SLIP = 0.03
_UNSEEN = 0.5  # as a printed century is
_USUAL_WIDTH = 0.4  # of the line's height, for a digit that has no box


def lay_on(glyphs: Glyphs, digits: list[int]) -> tuple[float, list[int | None]]:
    """Return how likely the digit reader finds these digits, and the candidate that each lies on, if any."""
    ways: list[tuple[float, list[int | None]]] = [(_SLIP**count, [None] * count) for count in range(len(digits) + 1)]
    for index in np.flatnonzero(glyphs.row.tall & (glyphs.row.presence > 0)).tolist():
        chances, passed = glyphs.chances[index].tolist(), max(1 - float(glyphs.digitness[index]), _SLIP)
        onward = [(ways[0][0] * passed, ways[0][1])]
        for count, digit in enumerate(digits, start=1):
            taken = ways[count - 1][0] * max(chances[digit], _SLIP), [*ways[count - 1][1], index]
            unseen = onward[-1][0] * _SLIP, [*onward[-1][1], None]
            onward.append(max((ways[count][0] * passed, ways[count][1]), taken, unseen, key=lambda way: way[0]))
        ways = onward
    return ways[-1]


def among_letters(glyphs: Glyphs, digits: list[int]) -> float:
    """Return how likely the digit reader finds these digits, if letters that it took for digits may be passed over."""
    _, places = lay_on(glyphs, digits)
    pairs = zip(places, digits, strict=True)
    return math.prod(
        _UNSEEN if place is None else max(float(glyphs.chances[place, digit]), _SLIP) for place, digit in pairs
    )


def with_proposal(
    decoding: Decoding, hypothesis: Hypothesis, middles: Floats, chances: Floats, band: tuple[float, float]
) -> Decoding:
    """`middles` and `chances` say where the reader sees each digit and how surely; `band` is its top and bottom."""
    glyphs, digits = decoding.glyphs, [digit for _, digit in hypothesis.digits]
    share, places = lay_on(glyphs, digits)
    if any(other.text == hypothesis.text for other in decoding.hypotheses):  # only a mark differs
        share *= _MARK_SLIP
    new: list[Floats] = []
    boxes, placed, half = [], [], _USUAL_WIDTH * (band[1] - band[0]) / 2
    for at, (place, digit) in enumerate(zip(places, digits, strict=True)):
        if place is None or glyphs.chances[place, digit] < LEAST_CHANCE:
            unboxed = (middles[at] - half, band[0], middles[at] + half, band[1])
            boxes.append(unboxed if place is None else glyphs.row.boxes[place])
            place = len(glyphs.row) + len(new)
            new.append(chances[at])
        placed.append((place, digit))
    usual = math.exp(-hypothesis.strength(Doubt.UNUSUAL))
    signs = tuple(feature for feature in decoding.best.features if feature.doubt is Doubt.SIGN)
    features = (*hypothesis.without(Doubt.SIGN).features, *signs)
    added = hypothesis._replace(share=share * usual, digits=tuple(placed), features=features)
    glyphs = _extended(glyphs, np.array(boxes, np.float32), np.array(new, np.float32)) if new else glyphs
    return replace(decoding, glyphs=glyphs, hypotheses=[*decoding.hypotheses, added])


def _extended(glyphs: Glyphs, boxes: Floats, chances: Floats) -> Glyphs:
    """The new candidates have no presence, since the detector did not see them."""
    row, none = glyphs.row, np.zeros(len(boxes), np.float32)
    longer = Detections(
        np.vstack([row.boxes, boxes]),
        np.hstack([row.presence, none]),
        np.vstack([row.kinds, chances[:, :-1]]),
        np.hstack([row.sources, none.astype(np.intp)]),
        row.views,
    )
    proposers: list[Decider] = ["line"] * len(boxes)
    return Glyphs(longer, np.vstack([glyphs.chances, chances]), glyphs.deciders + proposers)
