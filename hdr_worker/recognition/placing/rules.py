"""The ruled lines of a document, and boxes moved onto them."""

import cv2
import numpy as np

from hdr_worker.recognition.ink import Floats, Grey
from hdr_worker.recognition.placing.frame import Frame, Region

_SIDE = 1400
_THICKEST = 9  # a rule, in pixels at that size
_FAINTEST = 12  # of 255, darker than the paper to both sides
_UNBROKEN = 0.8  # the share of its length along which a rule must show
_REACH = 0.3  # of a box's shorter side: how far from an edge its rule may lie
_RESIZE = 0.22  # a box that would change more was drawn generously on purpose


def thin_lines(grey: Grey) -> Grey:
    """Return how much darker each pixel is than the paper above and below it, widened to bear a slight slope."""
    paper = cv2.morphologyEx(grey, cv2.MORPH_CLOSE, np.ones((_THICKEST, 1), np.uint8))
    dark = cv2.divide(cv2.subtract(paper, grey), np.maximum(paper, 48), scale=255)
    return np.asarray(cv2.dilate(dark, np.ones((3, 3), np.uint8)), np.uint8)


class Rules:
    """Axis 0 is for upright rules, whose place is an x, and axis 1 for level ones. Places are in the frame's pixels."""

    def __init__(self, frame: Frame) -> None:
        grey, self._scale = frame.thumbnail(_SIDE)
        self._lines = thin_lines(np.ascontiguousarray(grey.T)), thin_lines(grey)

    def between(self, axis: int, low: float, high: float, start: float, end: float) -> tuple[Floats, Floats]:
        """Return the places from `low` to `high`, and the darkness, of the rules that run from `start` to `end`."""
        first, last, left, right = (max(0, round(edge * self._scale)) for edge in (low, high, start, end))
        first = max(0, first - _THICKEST // 2)
        band = self._lines[axis][first : last + _THICKEST // 2 + 1, left:right]
        if not band.size:
            return np.zeros(0, np.float32), np.zeros(0, np.float32)
        gaps = int((1 - _UNBROKEN) * band.shape[1])
        darkness = np.partition(band, gaps, axis=1)[:, gaps].astype(np.float32)
        ruled = np.concatenate([[False], darkness > _FAINTEST, [False]])
        runs = np.flatnonzero(ruled[1:] != ruled[:-1]).reshape(-1, 2).tolist()
        places = np.array([first + 0.5 + darkness[a:b] @ np.arange(a, b) / darkness[a:b].sum() for a, b in runs])
        places, peaks = places / self._scale, np.array([darkness[a:b].max() for a, b in runs])
        within = (low <= places) & (places <= high)
        return places[within].astype(np.float32), peaks[within].astype(np.float32)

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
