"""Find the printed boxes and combs of a form, to suggest as fields of a new pipeline."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

_SIDE = 1400  # The page is brought to this longest side; the lengths below are in its pixels.
_CONTRAST = 32
_LEAST_CELL, _TALLEST_CELL = 16, 160
_WIDEST_BOX = 0.5 * _SIDE
_WALL = 7
_SMALL = 1.5  # A frame's width over its height, beyond that of any letter.
_MOST_CELLS = 40
_MOST_INK = 0.45
_NARROWEST, _NARROW, _WIDEST = 0.4, 0.7, 1.8  # A digit cell's width over its height.


@dataclass(frozen=True)
class FormBox:
    box: tuple[float, float, float, float]
    """Left, top, right and bottom, in fractions of the page."""
    cells: int
    """1 for a plain box."""


def find_form_boxes(grey: NDArray[np.uint8]) -> list[FormBox]:
    """Return the rows of equal cells, the combs of ticks on a line and the plain boxes, in reading order."""
    scale = _SIDE / max(grey.shape)
    width, height = (max(1, round(side * scale)) for side in grey.shape[::-1])
    page = cv2.resize(grey, (width, height), interpolation=cv2.INTER_AREA if scale < 1 else cv2.INTER_CUBIC)
    # The smoothing hides a fine security pattern. A solid black bar is no thin line, but it walls a cell too.
    lines = cv2.morphologyEx(cv2.GaussianBlur(page, (3, 3), 0), cv2.MORPH_BLACKHAT, np.ones((11, 11), np.uint8))
    dark = ((lines > _CONTRAST) | (page < np.median(page) / 3)).astype(np.uint8)
    level = _straight(dark, 21, upright=False)
    frames = _closed_frames(level | _straight(dark, _LEAST_CELL + 3, upright=True))
    frames = [box for box in frames if dark[box[1] : box[3], box[0] : box[2]].mean() < _MOST_INK]
    walls = cv2.morphologyEx(page, cv2.MORPH_BLACKHAT, np.ones((1, _WALL), np.uint8)) > _CONTRAST
    cells = [cell for strip in _chains(frames, _touches) for cell in _divide(strip, walls)]
    rows = [row for row in _chains(cells, _follows) if _is_wide(_around(row), len(row))]
    found = [(_around(row), len(row)) for row in rows if len(row) > 1 or _is_no_letter(row[0], dark)]
    for comb, spaces in _tick_combs(dark, level):
        if not any(count > 1 and _overlap(comb, box) for box, count in found):
            found = [*((box, count) for box, count in found if not _overlap(comb, box)), (comb, spaces)]
    found.sort(key=lambda item: (item[0][3] // (2 * _LEAST_CELL), item[0][0]))
    return [FormBox((x0 / width, y0 / height, x1 / width, y1 / height), count) for (x0, y0, x1, y1), count in found]


def _straight(dark: NDArray[Any], length: int, upright: bool) -> NDArray[Any]:
    """Keep the straight runs of one direction, and bridge small breaks in them."""
    run, bridge = (np.ones((size, 1) if upright else (1, size), np.uint8) for size in (length, 3 if upright else _WALL))
    return cv2.dilate(cv2.morphologyEx(dark, cv2.MORPH_OPEN, run), bridge)


def _blobs(mask: NDArray[Any], connectivity: int = 8) -> list[tuple[tuple[int, int, int, int], int]]:
    stats = cv2.connectedComponentsWithStats(mask.astype(np.uint8), connectivity=connectivity)[2]
    return [((x, y, x + width, y + height), area) for x, y, width, height, area in stats[1:].tolist()]


def _closed_frames(rules: NDArray[Any]) -> list[tuple[int, int, int, int]]:
    frames = []
    for (left, top, right, bottom), area in _blobs(rules == 0, connectivity=4):
        width, height = right - left, bottom - top
        inside = left > 0 and top > 0 and right < rules.shape[1] and bottom < rules.shape[0]
        # Straight strokes of the handwriting in a frame take a little of its area.
        if inside and _LEAST_CELL <= height <= _TALLEST_CELL and area > 0.6 * width * height:
            frames.append((left, top, right, bottom))
    return frames


def _chains(
    boxes: list[tuple[int, int, int, int]],
    linked: Callable[[tuple[int, int, int, int], tuple[int, int, int, int]], bool],
) -> list[list[tuple[int, int, int, int]]]:
    """Gather boxes, left to right, in which each is linked to the one before."""
    chains: list[list[tuple[int, int, int, int]]] = []
    for box in sorted(boxes):
        if chain := next((chain for chain in chains if linked(chain[-1], box)), None):
            chain.append(box)
        else:
            chains.append([box])
    return chains


def _touches(last: tuple[int, int, int, int], box: tuple[int, int, int, int], gap: float = _WALL + 2) -> bool:
    level = max(abs(box[1] - last[1]), abs(box[3] - last[3])) < 0.25 * (box[3] - box[1])
    return level and -_WALL <= box[0] - last[2] <= gap


def _follows(last: tuple[int, int, int, int], cell: tuple[int, int, int, int]) -> bool:
    width = cell[2] - cell[0]
    alike = abs(width - (last[2] - last[0])) < 0.3 * width <= 0.3 * _WIDEST * (cell[3] - cell[1])
    return alike and _touches(last, cell, max(_WALL + 2, 0.6 * width))


def _is_wide(box: tuple[int, int, int, int], cells: int) -> bool:
    width = box[2] - box[0]
    return width >= cells * _LEAST_CELL if cells > 1 else _NARROW * (box[3] - box[1]) < width <= _WIDEST_BOX


def _is_no_letter(box: tuple[int, int, int, int], dark: NDArray[Any]) -> bool:
    """An O or a 0 is a small closed frame too, but its corners are round."""
    left, top, right, bottom = box
    corners = dark[np.ix_([top - 1, bottom], [left - 1, right])]
    inside = dark[top + 2 : bottom - 2, left + 2 : right - 2]
    return right - left > _SMALL * (bottom - top) or bool(
        corners.all() and not inside[[0, 0, -1, -1], [0, -1, 0, -1]].any()
    )


def _divide(strip: list[tuple[int, int, int, int]], walls: NDArray[Any]) -> list[tuple[int, int, int, int]]:
    """Return the cells of a strip of touching frames.

    A faint wall leaves two cells in one frame, and a tall 1 cuts a cell in two. So the frames give only the ends
    of a comb, and its cells are the finest even division that finds a trace of a wall at every step.
    """
    cells: list[tuple[int, int, int, int]] = []
    while strip:
        for taken in range(len(strip), 0, -1):
            if even := _even_cells(_around(strip[:taken]), walls):
                break
        cells, strip = cells + (even or strip[:1]), strip[taken:]
    return cells


def _even_cells(box: tuple[int, int, int, int], walls: NDArray[Any]) -> list[tuple[int, int, int, int]]:
    left, top, right, bottom = box
    shape = (right - left) / (bottom - top)

    def has_wall(place: int, narrow: bool) -> bool:
        trace = walls[top:bottom, max(0, place - 2) : place + 3].max(axis=1)
        ends = int(trace[:3].any()) + int(trace[-3:].any())
        # Halving cells through the digits in them gives narrow ones, so those need walls from rule to rule.
        return bool(trace.mean() >= 0.5 and ends > narrow)

    most = min(int(shape / _NARROWEST), (right - left) // _LEAST_CELL, _MOST_CELLS)
    for count in range(most, max(1, int(shape / _WIDEST)), -1):
        places = np.linspace(left - 1, right, count + 1).round().astype(int).tolist()
        if all(has_wall(place, shape / count < _NARROW) for place in places[1:-1]):
            return [(start, top, end, bottom) for start, end in pairwise(places)]
    return []


def _tick_combs(dark: NDArray[Any], level: NDArray[Any]) -> list[tuple[tuple[int, int, int, int], int]]:
    """Return the combs that are open at the top: four or more equal ticks, evenly spaced on one line."""
    upright = cv2.morphologyEx(dark, cv2.MORPH_OPEN, np.ones((9, 1), np.uint8))
    rule_numbers = np.asarray(cv2.connectedComponents(level)[1])
    on_rule: dict[int, list[tuple[int, int, int, int]]] = {}
    for tick, _ in _blobs(upright):
        left, top, right, bottom = tick
        rule = int(rule_numbers[bottom - 3 : bottom + 1, left:right].max())
        if rule and right - left <= _WALL and bottom - top <= _TALLEST_CELL:
            on_rule.setdefault(rule, []).append(tick)
    combs = []
    for ticks in on_rule.values():
        for run in _even_runs(sorted(ticks)):
            left, top, right, bottom = _around(run)
            pitch = (right - left) / (len(run) - 1)
            if _LEAST_CELL <= pitch <= _TALLEST_CELL:
                combs.append(((left, max(0, min(top, round(bottom - 1.3 * pitch))), right, bottom), len(run) - 1))
    return combs


def _even_runs(ticks: list[tuple[int, int, int, int]]) -> list[list[tuple[int, int, int, int]]]:
    runs, start = [], 0
    while start + 3 < len(ticks):
        pitch, end = ticks[start + 1][0] - ticks[start][0], start + 2
        while end < len(ticks) and abs(ticks[end][0] - ticks[end - 1][0] - pitch) <= 0.1 * pitch + 1:
            end += 1
        if end - start >= 4:
            runs.append(ticks[start:end])
        start = end if end - start >= 4 else start + 1
    return runs


def _around(boxes: list[tuple[int, int, int, int]]) -> tuple[int, int, int, int]:
    lefts, tops, rights, bottoms = zip(*boxes, strict=True)
    return min(lefts), min(tops), max(rights), max(bottoms)


def _overlap(one: tuple[int, int, int, int], other: tuple[int, int, int, int]) -> bool:
    return min(one[2], other[2]) - max(one[0], other[0]) > _WALL < min(one[3], other[3]) - max(one[1], other[1])
