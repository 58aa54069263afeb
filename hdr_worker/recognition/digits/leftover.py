"""Ink in a field that nothing accounts for: no digit, no mark, no rule and no neighbour."""

import cv2
import numpy as np

from hdr_worker.recognition.imaging.frame import Frame, Region
from hdr_worker.recognition.imaging.ink import Floats, Grey, darkness
from hdr_worker.recognition.networks.detections import Detections

_HEIGHT = 20  # of a digit, in the pixels in which ink is measured
_BESIDE = 1.3  # digit heights to either side of a number
_TAILS = 0.15  # of its height: the top and the foot of a line, into which other rows reach
_SLACK = 2  # pixels around a symbol's box that still are its ink
_AS_DARK_AS_THE_PEN = 0.6
_FAINTEST = 22  # of 255; fainter ink is grain, or writing on the back
_ABOVE_THE_GRAIN = 4
_SPECK = 0.3  # digit heights
_WALL = 0.12  # of a box's shorter side: what lies this near its edge is its rule or a neighbour's tail
_STRAIGHT = 0.1  # a stroke's spread across, over its spread along
_UPRIGHT = 0.45  # the sine of the most that a 1 leans
_BROAD, _AS_THE_PEN, _SOLID = 0.55, 0.35, 0.95  # a blot's width over its height, its grey, and its share of the middle
_ONE_DIGIT = 1.5  # about the length of a digit's strokes, in its heights


def ink_at_number(frame: Frame, row: Detections, box: Region, explained: Floats) -> float:
    """Return the unexplained ink on the number's line, in digits' worth. `explained` are (n, 4) boxes."""
    left, top, right, bottom = row[row.presence >= min(0.5, row.presence.max())].extent.tolist()
    height = row.digit_height
    top, bottom = top + _TAILS * (bottom - top), bottom - _TAILS * (bottom - top)
    region = (
        max(left - _BESIDE * height, min(box[0], left)),
        top,
        min(right + _BESIDE * height, max(box[2], right)),
        bottom,
    )
    scale = _HEIGHT / height
    dark, lines = _ink(frame, region, scale)
    known = _covered(dark, explained, region, scale)
    strong = dark > max(_AS_DARK_AS_THE_PEN * int(dark[known].max(initial=0)), _FAINTEST)
    return _worth(strong & ~known & ~lines, crossings_pass=False)


def ink_in_blank(frame: Frame, box: Region, height: float, explained: Floats) -> float:
    """Return the same for a box in which no number was found. A stroke that crosses it out does not count."""
    inset = _WALL * min(box[2] - box[0], box[3] - box[1])
    region, scale = (box[0] + inset, box[1] + inset, box[2] - inset, box[3] - inset), _HEIGHT / height
    dark, lines = _ink(frame, region, scale)
    strong = dark > max(_FAINTEST, _ABOVE_THE_GRAIN * float(np.median(dark)), 0.4 * int(dark.max()))
    return _worth(strong & ~_covered(dark, explained, region, scale) & ~lines, crossings_pass=True)


def solidity(frame: Frame, symbol: Region) -> float:
    """Return 1 for a symbol that is a solid patch of ink, and 0 for one with paper between its strokes."""
    left, top, right, bottom = symbol
    if right - left < _BROAD * (bottom - top):
        return 0
    across, down = _HEIGHT / (right - left), _HEIGHT / (bottom - top)
    grey = frame.cut((left - 4 / across, top - 4 / down, right + 4 / across, bottom + 4 / down), across, down)
    ink, paper = np.percentile(grey, (5, 90)).tolist()
    return float(np.mean(grey[8:-8, 8:-8] < ink + _AS_THE_PEN * (paper - ink)) > _SOLID)


def _ink(frame: Frame, region: Region, scale: float) -> tuple[Grey, np.ndarray]:
    """Return the darkness in a region, and where ruled lines run through it."""
    margin = _HEIGHT // 2
    around = np.array(region) + np.array([-1, -1, 1, 1]) * margin / scale
    dark = darkness(frame.cut(tuple(around.tolist()), scale, scale))
    thick = cv2.dilate(dark, np.ones((3, 3), np.uint8))
    level = cv2.morphologyEx(thick, cv2.MORPH_OPEN, np.ones((1, 2 * _HEIGHT + 1), np.uint8))
    upright = cv2.morphologyEx(thick, cv2.MORPH_OPEN, np.ones((3 * _HEIGHT // 2 + 1, 1), np.uint8))
    inner = np.s_[margin : max(len(dark) - margin, margin + 1), margin : max(dark.shape[1] - margin, margin + 1)]
    return dark[inner], (np.maximum(level, upright) > dark // 2)[inner]


def _covered(dark: Grey, boxes: Floats, region: Region, scale: float) -> np.ndarray:
    covered = np.zeros(dark.shape, bool)
    pixels = (boxes - np.tile(region[:2], 2)) * scale + (-_SLACK, -_SLACK, _SLACK + 1, _SLACK + 1)
    for left, top, right, bottom in pixels.clip(0).astype(int).tolist():
        covered[top:bottom, left:right] = True
    return covered


def _worth(ink: np.ndarray, *, crossings_pass: bool) -> float:
    """Add up the strokes' lengths. A stroke's outline runs along it twice."""
    outlines, _ = cv2.findContours(ink.astype(np.uint8), cv2.RETR_LIST, cv2.CHAIN_APPROX_NONE)
    strokes = [outline for outline in outlines if len(outline) > 2 * _SPECK * _HEIGHT]
    length = sum(len(stroke) / 2 for stroke in strokes if not (crossings_pass and _crosses_out(stroke[:, 0])))
    return length / (_ONE_DIGIT * _HEIGHT)


def _crosses_out(points: np.ndarray) -> bool:
    spreads, axes = np.linalg.eigh(np.cov(points.T))
    return bool(spreads[0] < _STRAIGHT**2 * spreads[1] + 1 and abs(axes[0, 1]) > _UPRIGHT)
