"""The ink of a page as patches, each about a word or a number, found with no idea of what a digit looks like."""

from dataclasses import dataclass

import cv2
import numpy as np

from hdr_worker.recognition.boxes import areas, around, shared_areas
from hdr_worker.recognition.ink import Floats, Grey, darkness
from hdr_worker.recognition.placing.frame import Frame, Region, corners
from hdr_worker.recognition.placing.text_lines import Lines

# In pixels. Large writing is looked for on a page so many times smaller.
_LONGEST_SIDE, _COARSER = 2000, 3.5
_SMALLEST, _SMALLEST_OF_THE_LARGE, _TALLEST, _RULE = 7, 12, 64, 71
_FAINTEST, _ABOVE_THE_GRAIN = 14, 3.5  # of 255, and times the paper's median
_EDGE = 0.45  # of the darkest ink nearby
_OVER_A_RULE = np.float32(1.3)  # times its darkness, from which a pixel on a rule is ink
_NEARBY = np.ones((9, 9), np.uint8)
_LINK, _CORE = 0.55, 0.15  # in a glyph's heights: how far it reaches sideways, and from its middle up and down
_COVERED = 0.5
# Print stands on its line to within so much of its height, but for the share of letters with tails.
_TRUE_TO_THE_LINE, _MOST_GLYPHS = 0.025, 0.74
_ONE_PIXEL = 0.75
_FEW, _MANY = 4, 14  # glyphs
_SIDE_FOR_LINES = 1200  # pixels, at which a cheque's small print is still tall enough
_AROUND_A_LINE = 0.3 * np.array([-1, -1, 1, 1])  # in its heights, as the text detector leaves it


@dataclass(frozen=True)
class Patch:
    glyphs: Floats
    """(n, 4) boxes of its connected strokes, in the frame's pixels."""
    pixel: float
    """How exactly those are known."""

    @property
    def box(self) -> Region:
        return around(self.glyphs)

    @property
    def height(self) -> float:
        return float(np.percentile(self.glyphs[:, 3] - self.glyphs[:, 1], 70))

    def within(self, region: Region) -> "Patch":
        middles = (self.glyphs[:, 0] + self.glyphs[:, 2]) / 2
        return Patch(self.glyphs[(middles > region[0]) & (middles < region[2])], self.pixel)

    def is_explained(self, read: Floats) -> bool:
        """Whether the (n, 4) boxes cover all its glyphs of full size."""
        tall = self.glyphs[self.glyphs[:, 3] - self.glyphs[:, 1] > _COVERED * self.height]
        return bool((shared_areas(tall, read).sum(axis=1) > _COVERED * areas(tall)).all())

    @property
    def is_line_of_print(self) -> bool:
        """Whether it is too long to be so regular by chance."""
        return len(self.glyphs) >= _MANY and self.looks_printed

    @property
    def looks_printed(self) -> bool:
        """Whether its glyphs stand on one straight line, and reach at most two heights, as no hand's do."""
        if len(self.glyphs) < 2:
            return False
        glyphs = self.glyphs[self.glyphs[:, 3] - self.glyphs[:, 1] > _COVERED * self.height]
        slack = max(_TRUE_TO_THE_LINE * self.height, _ONE_PIXEL * self.pixel)
        if len(glyphs) < _FEW:
            return len(glyphs) > 1 and bool(np.ptp(glyphs[:, 1::2], axis=0).max() <= 2 * slack)
        xs, tops, feet = glyphs[:, 0], glyphs[:, 1], glyphs[:, 3]
        order, half = np.argsort(xs), len(xs) // 2
        first, last = order[:half], order[-half:]
        slope = np.median((feet[last] - feet[first]) / np.maximum(xs[last] - xs[first], 1))
        on_line = _largest_group(feet - slope * xs, slack)
        tall = _largest_group(tops - slope * xs, slack)
        short = _largest_group(np.where(tall, np.nan, tops - slope * xs), slack) & (len(glyphs) > _FEW)
        return bool(min(on_line.mean(), (tall | short).mean()) > _MOST_GLYPHS)


def _largest_group(places: np.ndarray, slack: float) -> np.ndarray:
    steps = places - places[:, None]
    groups = (steps >= 0) & (steps <= 2 * slack)
    return np.asarray(groups[groups.sum(axis=1).argmax()])


def find_patches(frame: Frame) -> list[Patch]:
    """Return those of large writing, then those of small. Some ink is in both."""
    scale = min(_LONGEST_SIDE / max(frame.width, frame.height), 1)
    large = patches_in(frame, frame.region, scale / _COARSER, _SMALLEST_OF_THE_LARGE)
    return large + patches_in(frame, frame.region, scale, _SMALLEST)


def patches_as_lines(frame: Frame) -> Lines:
    """Return the lines of clean text along and across a frame, in the page's pixels, without the text detector."""
    scale = min(_SIDE_FOR_LINES / max(frame.width, frame.height), 1)
    found = [
        way.on_page(corners(tuple((patch.box + _AROUND_A_LINE * patch.height).tolist())))
        for way in (frame, frame.turned(1))
        for patch in patches_in(way, way.region, scale, _SMALLEST)
        if len(patch.glyphs) > _FEW
    ]
    return Lines(np.array(found, np.float32).reshape(-1, 4, 2))


def patches_in(frame: Frame, region: Region, scale: float, least_height: int) -> list[Patch]:
    dark = darkness(np.asarray(cv2.GaussianBlur(frame.cut(region, scale, scale), (3, 3), 0.6), np.uint8))
    level, upright = _rules(dark, (1, _RULE)), _rules(dark, (_RULE, 1))
    floor = max(_FAINTEST, _ABOVE_THE_GRAIN * float(np.median(dark[::4, ::4])))
    dark[dark < np.maximum(level, upright) * _OVER_A_RULE] = 0
    ink = (dark > floor) & (dark > np.float32(_EDGE) * cv2.dilate(dark, _NEARBY))
    mended = cv2.morphologyEx(ink.astype(np.uint8), cv2.MORPH_CLOSE, np.ones((3, 1), np.uint8))
    stats = np.asarray(cv2.connectedComponentsWithStats(mended)[2][1:, :4], np.intp)
    stats = stats[(stats[:, 3] >= least_height) & (stats[:, 3] <= _TALLEST)]
    links = np.zeros(dark.shape, np.uint8)
    for x, y, width, height in stats.tolist():
        top, reach = y + round((0.5 - _CORE) * height), round(_LINK * height)
        links[top : y + round((0.5 + _CORE) * height) + 1, max(x - reach, 0) : x + width + reach] = 1
    links[upright > floor] = 0
    owners = cv2.connectedComponents(links)[1][stats[:, 1] + stats[:, 3] // 2, stats[:, 0] + stats[:, 2] // 2]
    boxes = (np.hstack([stats[:, :2], stats[:, :2] + stats[:, 2:]]) / scale + np.tile(region[:2], 2)).astype(np.float32)
    return [Patch(boxes[owners == owner], 1 / scale) for owner in np.unique(owners[owners > 0])]


def _rules(dark: Grey, shape: tuple[int, int]) -> Grey:
    thick = cv2.dilate(dark, np.ones([3 if side == 1 else 1 for side in shape], np.uint8))  # to bear a slope
    return np.asarray(cv2.morphologyEx(thick, cv2.MORPH_OPEN, np.ones(shape, np.uint8), borderValue=0), np.uint8)
