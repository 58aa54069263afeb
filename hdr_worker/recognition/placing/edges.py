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


class Side(NamedTuple):
    """The line on which across = place + slope * along."""

    place: float
    slope: float
    strength: float
    """From 0 for a side that is only assumed, to 1 for an unbroken edge."""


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
            self._sums[1:, index] = sheared.T.cumsum(axis=0)

    def beyond(self, points: Floats, outwards: int, width: float, usual_slope: float) -> Side:
        """Return the best side above (-1) or below (1) the (n, 2) points."""
        along, across = points[:, 0] - self._middle, points[:, 1]
        first, last = (
            (np.array([points[:, 0].min(), points[:, 0].max()]) // _RUN).clip(0, len(self._sums) - 1).astype(int)
        )
        extents = (outwards * (across - self.slopes[:, None] * along)).max(axis=1, keepdims=True)
        reach = outwards * np.array([extents.min() - _OVERLAP * width, extents.min() + _FARTHEST * width])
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


def _in_runs(image: Grey) -> Floats:
    runs = image.shape[1] // _RUN
    whole_runs = image[:, : runs * _RUN].astype(np.float32)
    return np.asarray(cv2.resize(whole_runs, (runs, len(image)), interpolation=cv2.INTER_AREA), np.float32)


class Edges:
    """Of an image in which the text is about level. `page` is 1 within the scan, and `text` on its lines."""

    def __init__(self, grey: Grey, page: Grey, text: Grey) -> None:
        self._level = _Parallels(grey, page, text, _LEVEL_STEP)
        self._upright = _Parallels(grey.T.copy(), page.T.copy(), text.T.copy(), _UPRIGHT_STEP)

    def around(self, points: Floats, slope: float) -> tuple[Floats, float]:
        """Return the (4, 2) corners of the paper around text of that slope, and the mean strength of its sides."""
        width = float(np.ptp(points[:, 0]))
        top, bottom = (self._level.beyond(points, outwards, width, slope) for outwards in (-1, 1))
        left, right = (self._upright.beyond(points[:, ::-1], outwards, width, -slope) for outwards in (-1, 1))
        corners = [_crossing(*pair) for pair in ((top, left), (top, right), (bottom, right), (bottom, left))]
        return np.array(corners, np.float32), sum(side.strength for side in (top, bottom, left, right)) / 4


def _crossing(level: Side, upright: Side) -> tuple[float, float]:
    x = (upright.place + upright.slope * level.place) / (1 - upright.slope * level.slope)
    return x, level.place + level.slope * x
