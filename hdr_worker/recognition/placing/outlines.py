"""Find the documents of a known shape on a hard page, by their lines of text and the edges around those.

Every block of lines that gaps set apart is a candidate. It is worth the text that it holds, less so when its edges do
not show or its shape is unlikely. The documents are the candidates that share no line and are worth most together.
"""

import math
from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from hdr_worker.recognition.ink import Floats
from hdr_worker.recognition.placing.edges import Edges
from hdr_worker.recognition.placing.frame import Frame, corners
from hdr_worker.recognition.placing.text_lines import Lines

_SIDE = 700
_ONE_DIRECTION = math.radians(9)
_MOST_DIRECTIONS, _MOST_CUTS, _MOST_BLOCKS, _BEAM = 4, 36, 150, 100  # these bound the time for a page full of text
_CLOSE = 0.06  # of a block's width
_FEWEST_LINES = 4
_NARROWEST = 10  # a document's width, in heights of its lines
_TEXT_SHAPE = (0.75, 1.6)  # of the text within a document, over the least and the greatest shape of its paper
_SHAPE_SPREAD = 0.12  # as a share, by which a tilted camera or an unseen edge may take a shape out of its range
_WITHOUT_EDGES = 0.55  # what is left of a block's worth when no edge shows
_WITH_A_GUTTER = 0.75  # and when no line crosses its middle: four documents in a square have the shape of one
_WHOLENESS = 1.1  # the power of its text, so that a document is worth more than its parts
_LEAST_LIKENESS = 0.3

Chosen = NDArray[np.intp]


class Outline(NamedTuple):
    corners: Floats
    """(4, 2) in the page, clockwise. The first side runs along the text, at its top or at its foot."""
    lines: frozenset[int]
    edges: float
    """How well its sides show, from 0 to 1."""
    worth: float


def find_outlines(whole: Frame, lines: Lines, aspect: tuple[float, float]) -> list[Outline]:
    """Return every candidate."""
    return [outline for angle in _directions(lines) for outline in _along(whole, lines, angle, aspect)]


def best_together(outlines: list[Outline]) -> list[Outline]:
    """Return the outlines that share no line and are worth most, by a beam search down the page."""
    choices: dict[frozenset[int], tuple[float, list[Outline]]] = {frozenset(): (0.0, [])}
    for outline in sorted(outlines, key=lambda outline: float(outline.corners[:, 1].max())):
        for taken, (worth, chosen) in list(choices.items()):
            if taken.isdisjoint(outline.lines):
                grown = taken | outline.lines
                if worth + outline.worth > choices.get(grown, (0.0,))[0]:
                    choices[grown] = (worth + outline.worth, [*chosen, outline])
        if len(choices) > 2 * _BEAM:
            choices = {frozenset(): (0.0, []), **dict(sorted(choices.items(), key=lambda pair: -pair[1][0])[:_BEAM])}
    return max(choices.values(), key=lambda choice: choice[0])[1]


def _directions(lines: Lines) -> Iterator[float]:
    weights = lines.pointing
    for _ in range(_MOST_DIRECTIONS):
        if np.count_nonzero(weights) < _FEWEST_LINES - 1:
            return
        angle = max(lines.angles.tolist(), key=lambda angle: weights @ (abs(lines.off(angle)) < _ONE_DIRECTION / 2))
        near = abs(lines.off(angle)) < _ONE_DIRECTION / 2
        angle += float(np.average(lines.off(angle), weights=weights * near))
        yield (angle + math.pi / 2) % math.pi - math.pi / 2
        weights = weights * (abs(lines.off(angle)) > _ONE_DIRECTION / 2) * ~near


def _along(whole: Frame, lines: Lines, angle: float, aspect: tuple[float, float]) -> Iterator[Outline]:
    scale = _SIDE / max(whole.width, whole.height)
    turn = np.array([[math.cos(angle), -math.sin(angle)], [math.sin(angle), math.cos(angle)]], np.float32)
    page = corners(whole.region) @ turn * scale
    low, high = page.min(axis=0) - 8, page.max(axis=0) + 8
    level = Lines(lines.corners @ turn * scale - low)
    view = whole.within((corners([*low, *high]) / scale) @ turn.T)
    grey = view.cut(view.region, scale, scale)
    on_page, on_text = np.zeros_like(grey), np.zeros_like(grey)
    cv2.fillConvexPoly(on_page, (page - low).round().astype(np.int32), (1,))
    cores = level.cores
    for core in cores:
        cv2.fillConvexPoly(on_text, core.round().astype(np.int32), (1,))
    edges = Edges(grey, on_page, on_text)

    lengths, pointing, slopes = level.lengths, level.pointing, level.off(0)
    boxes = np.hstack([cores.min(axis=1), cores.max(axis=1)])
    usable = np.flatnonzero((abs(slopes) < _ONE_DIRECTION) | (pointing == 0))
    blocks = [
        block
        for block in _blocks(boxes, usable, aspect)
        if pointing[block].any() and np.ptp(boxes[block, ::2]) > _NARROWEST * np.median(level.heights[block])
    ]
    middles = level.middles
    blocks.sort(key=lambda block: -_completeness(boxes[block], middles, lengths))
    for block in blocks[:_MOST_BLOCKS]:
        paper, strength = edges.around(
            cores[block].reshape(-1, 2), float(np.average(slopes[block], weights=pointing[block]))
        )
        if not cv2.isContourConvex(paper):
            continue
        likeness = _shape_likeness(paper, aspect) * (_WITHOUT_EDGES + (1 - _WITHOUT_EDGES) * strength)
        middle = paper[:, 0].mean()
        if not ((boxes[block, 0] < middle) & (middle < boxes[block, 2])).any():
            likeness *= _WITH_A_GUTTER
        if likeness > _LEAST_LIKENESS:
            held = frozenset([*np.flatnonzero(level.inside(paper)).tolist(), *block.tolist()])
            worth = likeness * float(lengths[block].sum()) ** _WHOLENESS
            yield Outline(((paper + low) / scale) @ turn.T, held, strength, worth)


def _completeness(boxes: Floats, middles: Floats, lengths: Floats) -> float:
    """Rank a block by its text, and by how little lies close around it, as much does around a document's part."""
    low, high = boxes[:, :2].min(axis=0), boxes[:, 2:].max(axis=0)
    within, near = (
        float(lengths @ ((low - reach <= middles) & (middles <= high + reach)).all(axis=1))
        for reach in (0, _CLOSE * (high[0] - low[0]))
    )
    return math.sqrt(within) * (within / near) ** 2


def _shape_likeness(paper: Floats, aspect: tuple[float, float]) -> float:
    top, right, bottom, left = np.linalg.norm(paper - np.roll(paper, -1, axis=0), axis=1).tolist()
    least, greatest = np.log(aspect).tolist()
    off_middle = math.log((top + bottom) / (left + right)) - (least + greatest) / 2
    # Flat within the range, and falling quickly outside it.
    return math.exp(-((off_middle / ((greatest - least) / 2 + 1.5 * _SHAPE_SPREAD)) ** 4))


def _blocks(boxes: Floats, among: Chosen, aspect: tuple[float, float]) -> list[Chosen]:
    """Return the sets of boxes that two cuts across and two cuts down set apart, and that have about that shape."""
    blocks: dict[bytes, Chosen] = {}
    for axis in (1, 0):
        for strip in _runs(boxes, among, axis):
            for block in _runs(boxes, strip, 1 - axis):
                own = boxes[block]
                width, height = own[:, 2:].max(axis=0) - own[:, :2].min(axis=0)
                if _TEXT_SHAPE[0] * aspect[0] < width / height < _TEXT_SHAPE[1] * aspect[1]:
                    blocks[np.sort(block).tobytes()] = block
    return list(blocks.values())


def _runs(boxes: Floats, among: Chosen, axis: int) -> Iterator[Chosen]:
    """Yield the boxes between each two gaps along an axis, of the widest gaps."""
    ordered = among[boxes[among, axis].argsort()]
    gaps = boxes[ordered[1:], axis] - np.maximum.accumulate(boxes[ordered[:-1], axis + 2])
    widest = np.argsort(-gaps)[: min(np.count_nonzero(gaps > 0), _MOST_CUTS * len(among) // len(boxes) + 2)]
    for start, end in combinations([0, *sorted((widest + 1).tolist()), len(ordered)], 2):
        if end - start >= _FEWEST_LINES:
            yield ordered[start:end]
