"""The classic page chain, for clean paper: lines from the row projection, digits from the column projection."""

import cv2
import numpy as np
from numpy.typing import NDArray

from hdr_worker.classic.arrays import Mask
from hdr_worker.classic.cleaning import find_ink
from hdr_worker.pipeline_files.classic_options import ClassicOptions

Box = tuple[int, int, int, int]

_LEAST_HEIGHT = 8  # Pixels; nothing smaller can be read.
_LEAST_SHARE = 0.4  # Of the usual height: points, commas, dashes and dust stay below it.
_FLATTEST = 6.0  # Width over height beyond which a blot is a rule.


def segment(grey: NDArray[np.uint8], options: ClassicOptions) -> tuple[NDArray[np.float32], list[list[Box]]]:
    """Return the ink (0 to 1, the shape of `grey`) and each number's digit boxes, in reading order."""
    ink, strokes = find_ink(grey, options)
    split = _split_by_columns if options.split == "projections" else _split_by_components
    lines = []
    for top, bottom in _runs(strokes, axis=1):
        if bottom - top >= _LEAST_HEIGHT:
            boxes = [(x0, top + y0, x1, top + y1) for x0, y0, x1, y1 in split(strokes[top:bottom])]
            lines.append(_digit_sized(boxes, _LEAST_SHARE))
    # A line of nothing but dust passes its own test. The page's is milder, since lines differ in size.
    kept = set(_digit_sized([box for line in lines for box in line], _LEAST_SHARE / 2))
    return ink, [number for line in lines for number in _group([box for box in line if box in kept], options.gap)]


def _runs(strokes: Mask, axis: int) -> list[tuple[int, int]]:
    """Return the start and end of each stretch of ink in the projection along an axis."""
    edges = np.flatnonzero(np.diff(strokes.any(axis=axis), prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def _split_by_columns(line: Mask) -> list[Box]:
    boxes = []
    for left, right in _runs(line, axis=0):
        rows = np.flatnonzero(line[:, left:right].any(axis=1))
        boxes.append((left, int(rows[0]), right, int(rows[-1]) + 1))
    return boxes


def _split_by_components(line: Mask) -> list[Box]:
    """Return a box for each connected stroke, joining those that lie mostly above one another."""
    stats = cv2.connectedComponentsWithStats(line.astype(np.uint8))[2]
    boxes: list[Box] = []
    for left, top, width, height, _ in sorted(stats[1:].tolist()):
        box = (left, top, left + width, top + height)
        if boxes and boxes[-1][2] - left > 0.5 * min(width, boxes[-1][2] - boxes[-1][0]):
            last = boxes.pop()
            box = (last[0], min(last[1], top), max(last[2], box[2]), max(last[3], box[3]))
        boxes.append(box)
    return boxes


def _digit_sized(boxes: list[Box], least_share: float) -> list[Box]:
    boxes = [box for box in boxes if box[3] - box[1] >= max(_LEAST_HEIGHT, (box[2] - box[0]) / _FLATTEST)]
    if not boxes:
        return []
    # The median is weighted by height, so that many specks do not outvote a few digits.
    heights = np.sort([box[3] - box[1] for box in boxes])
    usual = heights[np.searchsorted(heights.cumsum(), heights.sum() / 2)]
    return [box for box in boxes if box[3] - box[1] >= least_share * usual]


def _group(line: list[Box], gap: float) -> list[list[Box]]:
    if not line:
        return []
    widest = gap * np.median([box[3] - box[1] for box in line])
    numbers = [[line[0]]]
    for box in line[1:]:
        if box[0] - numbers[-1][-1][2] > widest:
            numbers.append([])
        numbers[-1].append(box)
    return numbers
