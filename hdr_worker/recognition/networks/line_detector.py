"""The network that sees lines of writing and print, and which way up they stand."""

import math
from pathlib import Path

import cv2
import numpy as np

from hdr_worker.recognition.imaging.frame import Frame, Region
from hdr_worker.recognition.imaging.ink import Floats, Grey, brightness_and_contrast
from hdr_worker.recognition.imaging.lines import Lines
from hdr_worker.recognition.networks.runtime import Network, sigmoid, softmax

MULTIPLE, STRIDE = 16, 4
"""What the input's sides are a multiple of, and the pixels to an output cell."""
SIZES = (4.5, 30.0)
"""The heights of letters that it marks, in pixels. Larger writing is for a coarser view."""
CORE = 0.6
"""The share of a line's height that it marks, so that close lines stay apart."""
# The output's channels. The turns are quarters anticlockwise.
TEXT, PRINTED, TURNS = 0, 1, slice(2, 6)
CHANNELS = TURNS.stop
MARGIN = 1.5
"""A line's height over that of its letters."""

_COARSER, _LEVELS = 3, 3  # so that the largest writing fills half of a page
_OWN_SIZE = 8  # pixels; smaller letters are seen better one level finer
_BEST_SIZE = 20
_FINE = 2  # the maps are enlarged so many times, since the core of small print is thinner than a cell
_MOSTLY = 0.6
_SURE = 0.6  # of a line, in the mean


class LineDetector:
    def __init__(self, path: Path) -> None:
        self._network = Network(path)

    def detect(self, frame: Frame, pixels: int) -> Lines:
        """Return the lines of every size in the page's pixels. The finest view has about so many pixels."""
        finest = math.sqrt(pixels / (frame.width * frame.height))
        lines = self._at_scale(frame, finest)
        for scale in (finest / _COARSER**level for level in range(1, _LEVELS)):
            large = self._at_scale(frame, scale)
            # From afar, a block of small lines looks like one large line.
            known = np.array([lines.lengths @ lines.inside(outline) for outline in large.corners])
            is_new = (large.heights * scale > MARGIN * _OWN_SIZE) & (known < _MOSTLY * large.lengths)
            lines = Lines.join([lines, large[is_new]])
        return lines.moved(frame.to_page)

    def printedness(self, frame: Frame, box: Region) -> float:
        """Return the probability that the text in a box is print, from a view at the size that tells it best."""
        height, cells = max(box[3] - box[1], 1), _BEST_SIZE // STRIDE
        around = box[0] - 2 * height, box[1] - height, box[2] + 2 * height, box[3] + height
        maps = self._maps(frame.cut(around, _BEST_SIZE / height, _BEST_SIZE / height))
        own = maps[:, cells : 2 * cells, 2 * cells - 1 : 1 - 2 * cells]
        return float(np.average(sigmoid(own[PRINTED]), weights=sigmoid(own[TEXT]) + 1e-6))

    def _maps(self, grey: Grey) -> Floats:
        rows, columns = grey.shape
        view = np.pad(brightness_and_contrast(grey), [(0, 0), (0, -rows % MULTIPLE), (0, -columns % MULTIPLE)], "edge")
        return self._network.run(view[None])[0][0, :, : -(-rows // STRIDE), : -(-columns // STRIDE)]

    def _at_scale(self, frame: Frame, scale: float) -> Lines:
        maps = self._maps(frame.cut(frame.region, scale, scale))
        text = cv2.resize(maps[TEXT], None, fx=_FINE, fy=_FINE, interpolation=cv2.INTER_LINEAR)
        count, labels = cv2.connectedComponents((text > 0).astype(np.uint8), connectivity=4)
        ys, xs = np.nonzero(labels)
        owners, cells = labels[ys, xs] - 1, maps[:, ys // _FINE, xs // _FINE].T
        said = np.column_stack([sigmoid(text[ys, xs]), sigmoid(cells[:, PRINTED]), softmax(cells[:, TURNS])])
        areas = np.bincount(owners, minlength=count - 1)
        sums = np.column_stack([np.bincount(owners, column, count - 1) for column in said.T]).astype(np.float32)
        cores = np.split(np.column_stack([xs, ys])[np.argsort(owners)], areas.cumsum()[:-1])
        kept = np.flatnonzero(sums[:, 0] > _SURE * areas)
        quarters = sums[kept, 2:].argmax(axis=1)
        outlines = [_outline(cores[line], turn) for line, turn in zip(kept, quarters, strict=True)]
        return Lines(
            np.array(outlines, np.float32).reshape(-1, 4, 2) * (STRIDE / _FINE / scale),
            sums[kept, 1] / areas[kept].astype(np.float32),
            np.take_along_axis(sums[kept, 2:], (np.arange(4) + quarters[:, None]) % 4, axis=1),
        )


def _outline(core: np.ndarray, quarters: int) -> Floats:
    """Return the corners around a core's (n, 2) pixels, for text that reads about so many quarters anticlockwise."""
    points, usual = core + 0.5, np.array([[1, 0], [0, -1], [-1, 0], [0, 1]])[quarters]
    across = np.array([-usual[1], usual[0]])
    along, down = points @ usual, points @ across
    # A short line says little of its slope, so it is drawn towards level.
    slope = np.mean((along - along.mean()) * (down - down.mean())) / (along.var() + down.var() + 1)
    axes = np.array([usual + slope * across, across - slope * usual]) / math.hypot(1, slope)
    along, down = (points @ axes.T).T
    size = math.sqrt(12 * down.var() + 1) / CORE  # a band of even thickness has this spread
    start, end = along.min() - 0.5 - (MARGIN - 1) * size / 2, along.max() + 0.5 + (MARGIN - 1) * size / 2
    top, bottom = down.mean() - MARGIN * size / 2, down.mean() + MARGIN * size / 2
    return np.asarray(np.array([[start, top], [end, top], [end, bottom], [start, bottom]]) @ axes, np.float32)
