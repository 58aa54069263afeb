"""Part a row of a page into numbers: at cell walls, and at wide gaps."""

from itertools import pairwise
from typing import NamedTuple

import cv2
import numpy as np

from hdr_worker.recognition.digits.rows import split_numbers
from hdr_worker.recognition.imaging.frame import Frame
from hdr_worker.recognition.imaging.ink import darkness
from hdr_worker.recognition.networks.detections import Detections

_SOLID = 0.5
_HEIGHT = 20  # of a digit, in the pixels in which walls are looked for
_FAINTEST = 14  # of 255
# In digit heights.
_CLOSE = 0.9
_REACH = 2.0  # above and below a row
_SHORTEST_WALL, _LONG_WALL = 1.45, 3.0  # a long one runs on into other rows
_OVERSHOOT = 0.62  # from the row's middle, both up and down
_NARROWEST_CELL = 1.6  # closer lines are the paper's ruling, or a comb
_ON_THE_WALL, _THIN = 0.15, 0.4
_CROSSED = 0.4  # the share of lines that run through digits, from which the writer took no notice of them


class _Wall(NamedTuple):
    x: float
    is_long: bool


def numbers_in(row: Detections, frame: Frame) -> list[tuple[Detections, bool]]:
    """Return each number, and whether only a narrow gap parts it from the next, so that it may be half of one."""
    numbers = []
    for cell in _between_walls(row, frame):
        parts = [part for part in split_numbers(cell) if part.tall.any()]
        close = [
            False,
            *(after.extent[0] - before.extent[2] < _CLOSE * cell.digit_height for before, after in pairwise(parts)),
            False,
        ]
        numbers += [(part, any(sides)) for part, sides in zip(parts, pairwise(close), strict=False)]
    return numbers


def _between_walls(row: Detections, frame: Frame) -> list[Detections]:
    is_solid = row.tall & (row.presence > _SOLID)
    if is_solid.sum() < 2:
        return [row]
    height, walls = row.digit_height, _walls(row[is_solid], frame)
    if not walls:
        return [row]
    places, is_long = np.array([wall.x for wall in walls]), np.array([wall.is_long for wall in walls])
    widths = row.boxes[:, 2] - row.boxes[:, 0]
    offsets = np.abs(row.centres[:, :1] - places)
    is_stroke = row.tall & (widths < _THIN * height)
    is_wall = is_stroke & ((offsets < _ON_THE_WALL * height) & is_long).any(axis=1)
    crossed = ((offsets < widths[:, None] / 4) & (is_solid & ~is_wall)[:, None]).any(axis=0)
    is_ruling = len(places) > 2 and np.median(np.diff(places)) < _NARROWEST_CELL * height
    if is_ruling or (len(places) > 2 and crossed.mean() > _CROSSED):
        return [row]
    cuts = places[~crossed]  # the rest are tall digits, or a digit that spills over
    own = row[~is_wall]
    cells = [own[(own.centres[:, 0] >= a) & (own.centres[:, 0] < b)] for a, b in pairwise([-np.inf, *cuts, np.inf])]
    is_comb = not is_long.any() and all((cell.digitness > _SOLID).sum() <= 1 for cell in cells)
    return [row] if is_comb else [cell for cell in cells if cell.tall.any()]


def _walls(solid: Detections, frame: Frame) -> list[_Wall]:
    """Return the upright lines that pass through a row, from the left."""
    height, scale = solid.digit_height, _HEIGHT / solid.digit_height
    left, top, right, bottom = (solid.extent + height * np.array([-0.5, -_REACH, 0.5, _REACH])).tolist()
    left, top, right, bottom = frame.clipped((left, top, right, bottom))
    grey = frame.cut((left, top, right, bottom), 2 * scale, scale)  # wider, so that a hairline is not lost
    dark = cv2.dilate(darkness(grey), np.ones((1, 3), np.uint8))
    upright = cv2.morphologyEx(dark, cv2.MORPH_OPEN, np.ones((round(_SHORTEST_WALL * _HEIGHT), 1), np.uint8))
    least = max(_FAINTEST, 2 * float(np.median(dark)))
    _, labels, stats, middles = cv2.connectedComponentsWithStats((upright > least).astype(np.uint8))
    walls = []
    for label, (_, y, _, length, _) in enumerate(stats[1:].tolist(), start=1):
        level = (np.interp(left + middles[label, 0] / (2 * scale), *solid.centres.T) - top) * scale
        if y < level - _OVERSHOOT * _HEIGHT and y + length > level + _OVERSHOOT * _HEIGHT:
            x = left + (float(np.flatnonzero(labels[int(level)] == label).mean()) + 0.5) / (2 * scale)
            walls.append(_Wall(x, length > _LONG_WALL * _HEIGHT))
    return sorted(walls)
