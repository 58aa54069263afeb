"""Find the documents of a known shape on a hard page, by their lines of text and the edges around those.

Every block of lines that gaps set apart is a candidate. It is worth the text that it holds, less so when its edges do
not show or its shape is unlikely. The documents are the candidates that share no line and are worth most together.
"""

import math
from collections.abc import Iterator
from itertools import accumulate
from operator import or_
from typing import NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from hdr_worker.recognition.ink import Floats
from hdr_worker.recognition.placing.code_lines import CodeLine
from hdr_worker.recognition.placing.edges import Edges, Paper
from hdr_worker.recognition.placing.frame import Frame, corners
from hdr_worker.recognition.placing.text_lines import Lines

_SIDE, _BEYOND = 700, 8
_ONE_DIRECTION = math.radians(9)
# These bound the time for a page full of text. Cuts are between columns, and between rows.
_MOST_DIRECTIONS, _MOST_CUTS, _MOST_BLOCKS, _BEAM = 4, (12, 24), 120, 200
_CLOSE = 0.06  # of a block's size
_ENDED = 3  # times the promise of a block that a code line ends
_STRAY = 0.08  # of all text; less in one direction is a margin note
_FEWEST_LINES = 4
_NARROWEST = 10  # a document's width, in heights of its lines
_TEXT_SHAPE = (0.75, 1.6)  # of the text within a document, over the least and the greatest shape of its paper
_SHAPE_SPREAD = 0.18  # as a share, by which a tilted camera or an unseen edge may take a shape out of its range
_WITHOUT_EDGES = 0.55  # what is left of a block's worth when no edge shows
_DOUBTFUL = 0.75  # and when a side cuts a rule, or no line crosses its middle, as with four documents in a square
_WHOLENESS = 1.1  # the power of its text, so that a document is worth more than its parts
_LEAST_LIKENESS = 0.3


class Outline(NamedTuple):
    corners: Floats
    """(4, 2) in the page, clockwise. The first side runs along the text, at its top or at its foot."""
    lines: frozenset[int]
    edges: float
    """How well its sides show, from 0 to 1."""
    worth: float


def find_outlines(whole: Frame, lines: Lines, aspect: tuple[float, float], codes: list[CodeLine]) -> list[Outline]:
    """Return the candidates."""
    views = (_Levelled(whole, lines, angle, aspect) for angle in _directions(lines))
    return [outline for view in views for outline in view.around_blocks(codes)]


def best_together(outlines: list[Outline]) -> list[Outline]:
    """Return the outlines that share no line and are worth most, by a beam search down the page."""
    ordered = sorted(outlines, key=lambda outline: float(outline.corners[:, 1].max()))
    masks = [sum(1 << line for line in outline.lines) for outline in ordered]
    to_come = [*accumulate(masks[::-1], or_, initial=0)][-2::-1]
    per_line = max((outline.worth / len(outline.lines) for outline in ordered), default=0) / 2
    # Choices differ only in the lines that they take from outlines still to come, so of like ones the best is kept.
    choices: dict[int, tuple[float, list[Outline]]] = {0: (0.0, [])}
    for outline, mask, wanted in zip(ordered, masks, to_come, strict=True):
        grown = [
            (taken | mask, (worth + outline.worth, [*chosen, outline]))
            for taken, (worth, chosen) in choices.items()
            if not taken & mask
        ]
        ranked = sorted(
            [*choices.items(), *grown], key=lambda pair: pair[1][0] - per_line * (pair[0] & wanted).bit_count()
        )
        choices = {taken & wanted: choice for taken, choice in ranked[-_BEAM:]}
    return choices[0][1]


def _directions(lines: Lines) -> Iterator[float]:
    weights = lines.pointing
    for _ in range(_MOST_DIRECTIONS):
        if np.count_nonzero(weights) < _FEWEST_LINES - 1 or weights.sum() < _STRAY * lines.pointing.sum():
            return
        angle = max(lines.angles.tolist(), key=lambda angle: weights @ (abs(lines.off(angle)) < _ONE_DIRECTION / 2))
        near = abs(lines.off(angle)) < _ONE_DIRECTION / 2
        angle += float(np.average(lines.off(angle), weights=weights * near))
        yield (angle + math.pi / 2) % math.pi - math.pi / 2
        weights = weights * (abs(lines.off(angle)) > _ONE_DIRECTION / 2) * ~near


class _Levelled:
    """The page, turned so that the text of one direction is level, at a size at which edges are looked for."""

    def __init__(self, whole: Frame, lines: Lines, angle: float, aspect: tuple[float, float]) -> None:
        self._aspect, scale = aspect, _SIDE / max(whole.width, whole.height)
        self._turn = (
            np.array([[math.cos(angle), -math.sin(angle)], [math.sin(angle), math.cos(angle)]], np.float32) * scale
        )
        page = corners(whole.region) @ self._turn
        self._origin = page.min(axis=0) - _BEYOND
        self._lines = Lines(self._from_page(lines.corners))
        view = whole.within(self._to_page(corners([0, 0, *(np.ptp(page, axis=0) + 2 * _BEYOND)])))
        grey = view.cut(view.region, scale, scale)
        on_page, on_text = np.zeros_like(grey), np.zeros_like(grey)
        cv2.fillConvexPoly(on_page, (page - self._origin).round().astype(np.int32), (1,))
        for core in self._lines.cores:
            cv2.fillConvexPoly(on_text, core.round().astype(np.int32), (1,))
        self._edges = Edges(grey, on_page, np.asarray(cv2.dilate(on_text, np.ones((3, 3), np.uint8)), np.uint8))

    def _from_page(self, points: Floats) -> Floats:
        return np.asarray(points @ self._turn - self._origin, np.float32)

    def _to_page(self, points: Floats) -> Floats:
        return np.asarray((points + self._origin) @ np.linalg.inv(self._turn), np.float32)

    def around_blocks(self, codes: list[CodeLine]) -> Iterator[Outline]:
        lines = self._lines
        cores, middles, lengths, pointing, slopes = (
            lines.cores,
            lines.middles,
            lines.lengths,
            lines.pointing,
            lines.off(0),
        )
        boxes = np.hstack([cores.min(axis=1), cores.max(axis=1)])
        usable = np.flatnonzero((abs(slopes) < _ONE_DIRECTION) | (pointing == 0))
        if len(usable) < _FEWEST_LINES:
            return
        feet = self._from_page(np.array([code.middle for code in codes], np.float32).reshape(-1, 2))
        blocks = _blocks(boxes[usable], self._aspect)
        blocks = blocks[np.argsort(-_promise(blocks, middles, lengths, feet))[:_MOST_BLOCKS]]
        for members in _within(middles[usable], blocks):
            block = usable[members]
            if not pointing[block].any() or np.ptp(boxes[block, ::2]) < _NARROWEST * np.median(lines.heights[block]):
                continue
            slope = float(np.average(slopes[block], weights=pointing[block]))
            others = middles[usable[~members & (pointing[usable] > 0)]]
            paper = self._edges.around(cores[block].reshape(-1, 2), slope, others)
            middle = paper.corners[:, 0].mean()
            crossed = ((boxes[block, 0] < middle) & (middle < boxes[block, 2])).any()
            yield from self._outline(paper, block, 1 if crossed and not paper.cuts_a_rule else _DOUBTFUL)

    def _outline(self, paper: Paper, own: NDArray[np.intp], trust: float) -> Iterator[Outline]:
        likeness = trust * _likeness(paper, self._aspect) if cv2.isContourConvex(paper.corners) else 0
        if likeness > _LEAST_LIKENESS:
            held = frozenset([*np.flatnonzero(self._lines.inside(paper.corners)).tolist(), *own.tolist()])
            worth = likeness * float(self._lines.lengths[own].sum()) ** _WHOLENESS
            yield Outline(self._to_page(paper.corners), held, paper.strength, worth)


def _within(points: Floats, blocks: Floats) -> NDArray[np.bool_]:
    """Return (blocks, points)."""
    return np.asarray(((blocks[:, None, :2] <= points) & (points <= blocks[:, None, 2:])).all(axis=2))


def _promise(blocks: Floats, middles: Floats, lengths: Floats, feet: Floats) -> Floats:
    """Rank blocks by their text, by how little lies close around them, and by whether a foot ends them."""
    reach = _CLOSE * (blocks[:, 2:3] - blocks[:, :1]) * np.array([-1, -1, 1, 1], np.float32)
    own, near = (_within(middles, one) @ lengths for one in (blocks, blocks + reach))
    held, depths = _within(feet, blocks), (feet[:, 1] - blocks[:, 1:2]) / (blocks[:, 3:] - blocks[:, 1:2])
    ended = held.any(axis=1) & (((depths < _CLOSE) >= held).all(axis=1) | ((depths > 1 - _CLOSE) >= held).all(axis=1))
    return np.asarray(np.sqrt(own) * (own / near) ** 2 * np.where(ended, _ENDED, 1), np.float32)


def _likeness(paper: Paper, aspect: tuple[float, float]) -> float:
    top, right, bottom, left = np.linalg.norm(paper.corners - np.roll(paper.corners, -1, axis=0), axis=1).tolist()
    least, greatest = np.log(aspect).tolist()
    off_middle = math.log((top + bottom) / (left + right)) - (least + greatest) / 2
    # Flat within the range, and falling quickly outside it.
    shape = math.exp(-((off_middle / ((greatest - least) / 2 + _SHAPE_SPREAD)) ** 4))
    return shape * (_WITHOUT_EDGES + (1 - _WITHOUT_EDGES) * paper.strength)


def _blocks(boxes: Floats, aspect: tuple[float, float]) -> Floats:
    """Return (n, 4) around the boxes that two cuts across and two cuts down set apart, if of about that shape."""
    found = [np.zeros((0, 4), np.float32)]
    for axis in (1, 0):
        for members in _within((boxes[:, :2] + boxes[:, 2:]) / 2, _runs(boxes, axis)):
            found.append(_runs(boxes[members], 1 - axis))
    blocks = np.concatenate(found)
    shapes = (blocks[:, 2] - blocks[:, 0]) / (blocks[:, 3] - blocks[:, 1])
    return np.unique(blocks[(_TEXT_SHAPE[0] * aspect[0] < shapes) & (shapes < _TEXT_SHAPE[1] * aspect[1])], axis=0)


def _runs(boxes: Floats, axis: int) -> Floats:
    """Return (n, 4) around the boxes between each two of the widest gaps along an axis."""
    boxes = boxes[boxes[:, axis].argsort()]
    gaps = boxes[1:, axis] - np.maximum.accumulate(boxes[:-1, axis + 2])
    widest = np.argsort(-gaps)[: min(np.count_nonzero(gaps > 0), _MOST_CUTS[axis])]
    starts = np.concatenate([[0], np.sort(widest) + 1])
    # With the far edges negated, one running minimum gives all four.
    signs = np.array([1, 1, -1, -1], np.float32)
    parts = np.minimum.reduceat(boxes * signs, starts)
    onwards = np.triu(np.ones((len(starts), len(starts)), bool))
    runs = np.minimum.accumulate(np.where(onwards[..., None], parts, np.inf), axis=1)
    counts = np.append(starts[1:], len(boxes)) - starts[:, None]
    return np.asarray(runs[counts >= _FEWEST_LINES] * signs, np.float32)
