"""The ruled lines of a document, and boxes moved onto them."""

import cv2
import numpy as np
from numpy.typing import NDArray

from hdr_worker.recognition.imaging.frame import Frame, Region
from hdr_worker.recognition.imaging.ink import Grey

Doubles = NDArray[np.float64]

SIDE = 1400
_THICKEST = 9  # a rule, in pixels at that size
_SHORTEST = 17  # a piece of rule; few strokes of writing run straight for so long
_FAINTEST = 12  # of 255, darker than the paper to both sides
_UNBROKEN = 0.8  # the share of its length along which a rule must show
_PIECE = 48  # pixels of a long rule that are straight enough, and longer than a stroke of writing
_SLOPES = np.linspace(-0.04, 0.04, 41)
_MOSTLY_THERE = 0.55  # of a long rule's pieces
_REACH = 0.3  # of a box's shorter side: how far from an edge its rule may lie
_RESIZE = 0.22  # a box that would change more was drawn generously on purpose


def thin_lines(grey: Grey) -> Grey:
    """Return how much darker each pixel is than the paper above and below it, where that runs on like a rule."""
    paper = cv2.morphologyEx(grey, cv2.MORPH_CLOSE, np.ones((_THICKEST, 1), np.uint8))
    dark = cv2.divide(cv2.subtract(paper, grey), np.maximum(paper, 48), scale=255)
    joined = cv2.morphologyEx(cv2.dilate(dark, np.ones((2, 1), np.uint8)), cv2.MORPH_CLOSE, np.ones((1, 3), np.uint8))
    long = cv2.morphologyEx(joined, cv2.MORPH_OPEN, np.ones((1, _SHORTEST), np.uint8))
    return np.asarray(cv2.dilate(long, np.ones((2, 1), np.uint8), anchor=(0, 0)), np.uint8)  # to bear a slight slope


def _peaks(profile: np.ndarray, least: float) -> tuple[Doubles, Doubles]:
    """Return the middle and the height of each run above `least`."""
    above = np.concatenate([[False], profile > least, [False]])
    runs = np.flatnonzero(above[1:] != above[:-1]).reshape(-1, 2).tolist()
    middles = [0.5 + profile[start:end] @ np.arange(start, end) / profile[start:end].sum() for start, end in runs]
    return np.array(middles, float), np.array([profile[start:end].max() for start, end in runs], float)


class Rules:
    """Axis 0 is for upright rules, whose place is an x, and axis 1 for level ones. Places are in the frame's pixels."""

    def __init__(self, frame: Frame, side: int = SIDE) -> None:
        grey, self._scale = frame.thumbnail(side)
        self._greys = np.ascontiguousarray(grey.T), grey
        self._lines = [thin_lines(one) for one in self._greys]

    def mask(self) -> Grey:
        """Return 1 on the rules of both directions, at the size at which they were looked for."""
        return np.asarray(np.maximum(self._lines[0].T, self._lines[1]) > _FAINTEST, np.uint8, order="C")

    def between(self, axis: int, low: float, high: float, start: float, end: float) -> tuple[Doubles, Doubles]:
        """Return the places from `low` to `high`, and the darkness, of the rules that run from `start` to `end`."""
        first, last, left, right = (max(0, round(edge * self._scale)) for edge in (low, high, start, end))
        first = max(0, first - _THICKEST // 2)
        band = self._lines[axis][first : last + _THICKEST // 2 + 1, left:right]
        if not band.size:
            return np.zeros(0), np.zeros(0)
        gaps = int((1 - _UNBROKEN) * band.shape[1])
        darkness = np.partition(band, gaps, axis=1)[:, gaps].astype(np.float32)
        places, peaks = _peaks(darkness, _FAINTEST)
        places = (places + first) / self._scale
        within = (low <= places) & (places <= high)
        return places[within], peaks[within]

    def long(self, axis: int, low: float, high: float, start: float, end: float) -> tuple[Doubles, Doubles, float]:
        """Like `between`, for rules that may slope and bend.

        Return their places half way along, the share of their length that shows, and their common slope.
        """
        first, last, left, right = (max(0, round(edge * self._scale)) for edge in (low, high, start, end))
        band = self._lines[axis][first : last + 1, left:right]
        if min(band.shape) < _THICKEST:
            return np.zeros(0), np.zeros(0), 0.0
        count = max(band.shape[1] // _PIECE, 1)
        width = band.shape[1] // count
        pieces = (band[:, : count * width] > _FAINTEST).reshape(len(band), count, width).mean(axis=2) > _UNBROKEN
        offsets, rows = (np.arange(count) + 0.5 - count / 2) * width, np.arange(len(band))[:, None]

        def straightened(shown: np.ndarray, slope: float) -> Doubles:
            sources = rows + np.rint(slope * offsets).astype(int)
            inside = (sources >= 0) & (sources < len(band))
            return np.asarray((shown[sources.clip(0, len(band) - 1), np.arange(count)] * inside).mean(axis=1))

        slope = max(
            sorted(_SLOPES.tolist(), key=abs), key=lambda slope: float((straightened(pieces, slope) ** 2).sum())
        )
        bending = cv2.dilate(pieces.astype(np.uint8), np.ones((5, 1), np.uint8))
        places, shares = _peaks(straightened(bending, slope), _MOSTLY_THERE)
        return (places + first) / self._scale, shares, slope

    def writing(self, axis: int, places: Doubles, start: float, end: float) -> Doubles:
        """Return how much the grey changes, from `start` to `end`, along each of the places."""
        left, right = (max(0, round(edge * self._scale)) for edge in (start, end))
        band = self._greys[axis][:, left:right].astype(np.int16)
        profile = np.abs(np.diff(band, axis=1)).sum(axis=1) / max(band.shape[1], 1)
        return np.asarray(np.interp(places * self._scale - 0.5, np.arange(len(profile)), profile))

    def nearest(self, axis: int, place: float, reach: float, start: float, end: float) -> float | None:
        places, _ = self.between(axis, place - reach, place + reach, start, end)
        return float(places[np.abs(places - place).argmin()]) if len(places) else None

    def snapped(self, region: Region) -> Region:
        """Return the region with each pair of opposite edges on its rules, where it has both."""
        edges = list(region)
        reach = _REACH * min(region[2] - region[0], region[3] - region[1])
        for axis in (1, 0):
            along = edges[1 - axis], edges[3 - axis]
            low, high = (self.nearest(axis, edges[side], reach, *along) for side in (axis, axis + 2))
            if (
                low is not None
                and high is not None
                and abs((high - low) / (edges[axis + 2] - edges[axis]) - 1) < _RESIZE
            ):
                edges[axis], edges[axis + 2] = low, high
        return edges[0], edges[1], edges[2], edges[3]
