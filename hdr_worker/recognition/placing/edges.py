"""The straight edges around a block of text: of the paper, of its shadow, or of a printed border."""

from typing import NamedTuple

import cv2
import numpy as np

from hdr_worker.recognition.ink import Floats, Grey

_SLOPES = np.arange(-20, 21)
_LEVEL_STEP, _UPRIGHT_STEP = 0.008, 0.02  # between slopes; a camera tilts the short sides more
_RUN = 4  # pixels along an edge that are averaged, which quietens grain
_HALF_SEEN = 0.008  # the change in brightness for each pixel, as a share, at which an edge counts half
_PAGE_BORDER = 0.45  # what the border of the scan counts for, since the paper may end there
_MARGIN = 0.025  # from the text to the paper's edge, as a rule; this and the next two are shares of the text's width
_OVERLAP, _FARTHEST = 0.012, 0.25
_COST_OF_DISTANCE = 2.2  # in strength, for an edge one width of the text from where it usually is
_COST_OF_SLOPE = 0.025  # for each step by which it is turned from the text
_WEAKEST = 0.2
_CROSSING, _RULE = 3, 0.6  # runs to each side, and the strength of a printed rule


class Side(NamedTuple):
    """The line on which across = place + slope * along."""

    place: float
    slope: float
    strength: float
    """From 0 for a side that is only assumed, to 1 for an unbroken edge."""


class Paper(NamedTuple):
    corners: Floats
    strength: float
    """The mean of its sides'."""
    cuts_a_rule: bool
    """Whether a side that is only assumed runs through a rule or a box, so that the paper goes on."""


class _Parallels:
    """The strength of every nearly level line of an image, between any two columns."""

    def __init__(self, grey: Grey, page: Grey, text: Grey, step: float) -> None:
        light = np.log(_in_runs(grey) + 16)
        change, border = (cv2.Sobel(image, cv2.CV_32F, 0, 1, scale=1 / 8) for image in (light, _in_runs(page)))
        edges = change / (np.abs(change) + _HALF_SEEN) * (_in_runs(text) < 0.5)
        edges = np.where(np.abs(border) > 0.1, np.sign(border) * _PAGE_BORDER, edges)
        edges = np.asarray(cv2.GaussianBlur(edges, (1, 3), 0.6))
        self._step, (rows, runs) = step, edges.shape
        self.slopes, self._middle = _SLOPES * step, runs * _RUN / 2
        self._rise = int(self.slopes[-1] * self._middle) + 1
        self.places = np.arange(-self._rise, rows + self._rise) + 0.5
        self._sums = np.zeros((runs + 1, len(self.slopes), len(self.places)), np.float32)
        for index, slope in enumerate(self.slopes.tolist()):
            shear = np.array([[1, 0, 0], [slope * _RUN, 1, slope * (_RUN / 2 - self._middle) - self._rise]])
            sheared = cv2.warpAffine(
                edges, shear, (runs, len(self.places)), flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
            )
            self._sums[1:, index] = sheared.T
        for run in range(1, runs):  # several times as fast as cumsum along this axis
            self._sums[run + 1] += self._sums[run]

    def beyond(self, points: Floats, outwards: int, width: float, usual_slope: float, room: float) -> Side:
        """Return the best side above (-1) or below (1) the (n, 2) points."""
        along, across = points[:, 0] - self._middle, points[:, 1]
        first, last = (
            (np.array([points[:, 0].min(), points[:, 0].max()]) // _RUN).clip(0, len(self._sums) - 1).astype(int)
        )
        extents = (outwards * (across - self.slopes[:, None] * along)).max(axis=1, keepdims=True)
        reach = outwards * np.array([extents.min() - _OVERLAP * width, extents.min() + min(_FARTHEST * width, room)])
        start, end = np.searchsorted(self.places, np.sort(reach)).clip(0, len(self.places) - 1).tolist()
        places, sums = self.places[start : end + 1], self._sums[:, :, start : end + 1]
        distances = (outwards * places - extents) / width
        strengths = np.abs(sums[last] - sums[first]) / max(last - first, 1)
        merits = strengths - _COST_OF_DISTANCE * np.abs(distances - _MARGIN)
        merits -= _COST_OF_SLOPE * np.abs(self.slopes - usual_slope)[:, None] / self._step
        merits[distances < -_OVERLAP] = 0
        best = np.unravel_index(merits.argmax(), merits.shape)
        if merits[best] < _WEAKEST:
            extent = float((outwards * (across - usual_slope * points[:, 0])).max())
            return Side(outwards * (extent + _MARGIN * width), usual_slope, 0)
        slope = float(self.slopes[best[0]])
        return Side(float(places[best[1]]) - slope * self._middle, slope, float(strengths[best]))

    def crosses(self, along: float, low: float, high: float) -> bool:
        """Whether a level edge passes that place, anywhere from `low` to `high`."""
        first, last = int(along // _RUN) - _CROSSING, int(along // _RUN) + _CROSSING
        if first < 0 or last >= len(self._sums):
            return False
        level, rows = len(self.slopes) // 2, (low < self.places) & (self.places < high)
        return bool((np.abs(self._sums[last, level] - self._sums[first, level])[rows] > _RULE * (last - first)).any())


def _in_runs(image: Grey) -> Floats:
    runs = image.shape[1] // _RUN
    whole_runs = image[:, : runs * _RUN].astype(np.float32)
    return np.asarray(cv2.resize(whole_runs, (runs, len(image)), interpolation=cv2.INTER_AREA), np.float32)


class Edges:
    """Of an image in which the text is about level. `page` is 1 within the scan, and `text` on its lines."""

    def __init__(self, grey: Grey, page: Grey, text: Grey) -> None:
        self._level = _Parallels(grey, page, text, _LEVEL_STEP)
        self._upright = _Parallels(grey.T.copy(), page.T.copy(), text.T.copy(), _UPRIGHT_STEP)

    def around(self, points: Floats, slope: float, others: Floats) -> Paper:
        """Find the paper around text of that slope. It ends short of the (n, 2) middles of other lines."""
        (start, high), (end, low) = points.min(axis=0).tolist(), points.max(axis=0).tolist()
        width, levels = end - start, others[(start < others[:, 0]) & (others[:, 0] < end), 1]
        rooms = high - levels[levels < high].max(initial=-np.inf), levels[levels > low].min(initial=np.inf) - low
        top, bottom = (
            self._level.beyond(points, way, width, slope, room) for way, room in zip((-1, 1), rooms, strict=True)
        )
        left, right = (self._upright.beyond(points[:, ::-1], way, width, -slope, np.inf) for way in (-1, 1))
        corners = [_crossing(*pair) for pair in ((top, left), (top, right), (bottom, right), (bottom, left))]
        assumed = [side.place + side.slope * (high + low) / 2 for side in (left, right) if not side.strength]
        return Paper(
            np.array(corners, np.float32),
            sum(side.strength for side in (top, bottom, left, right)) / 4,
            any(self._level.crosses(place, high, low) for place in assumed),
        )


def _crossing(level: Side, upright: Side) -> tuple[float, float]:
    x = (upright.place + upright.slope * level.place) / (1 - upright.slope * level.slope)
    return x, level.place + level.slope * x
