"""The detector network: from a region at some scales to candidates for digits and marks."""

from bisect import bisect
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from hdr_worker.recognition.imaging.frame import Frame, Region
from hdr_worker.recognition.imaging.ink import Floats, darkness, normalize_ink
from hdr_worker.recognition.networks import symbols
from hdr_worker.recognition.networks.detections import Detections, View
from hdr_worker.recognition.networks.runtime import Network, sigmoid, softmax
from hdr_worker.recognition.networks.symbols import BOX_UNIT, CLASSES, STRIDE, TALL

_LEAST_HEAT_LOGIT = np.array([-2.8, -3.5])[:, None, None]  # for tall symbols, and for marks
_HEAT_OF_A_SYMBOL = 7.5  # the area under its target, for spreads of 1
_BOX = slice(1, 5)
_LEAST_PRESENCE = 0.01
# From the share of a symbol's heat to its presence: where that is a half, and how steeply it rises. A faint mark is
# still worth knowing of, since a format may expect one.
_EVEN, _STEEPNESS = 0.45, 10
_EVEN_MARK, _MARK_STEEPNESS = 0.33, 2.2
_MARGIN = 4


def spreads(widths: Floats, heights: Floats) -> tuple[Floats, Floats]:
    """Return how far, across and down, the heat of a box reaches from its centre."""
    return np.minimum(np.maximum(0.15 * widths, 2.3), 4.5), np.minimum(np.maximum(0.17 * heights, 2.6), 5.5)


class DigitDetector:
    def __init__(self, path: Path) -> None:
        self._network = Network(path)

    def view(self, frame: Frame, region: Region, across: float, down: float, strongest: int = 0) -> View:
        """Run the network on a region at one scale."""
        dark = darkness(frame.cut(region, across, down))
        ink = normalize_ink(dark, strongest)
        height, width = ink.shape
        padded = np.zeros([-(-(side + 2 * _MARGIN) // 16) * 16 for side in (height, width)], np.float32)
        top, left = (len(padded) - height) // 2, _MARGIN
        padded_dark = np.zeros(padded.shape, np.uint8)
        for whole, part in ((padded, ink), (padded_dark, dark)):
            whole[top : top + height, left : left + width] = part
        maps = _all_channels(self._network.run(padded[None, None])[0][0])
        origin = np.array([region[0] - left / across, region[1] - top / down] * 2, np.float32)
        scale = np.array([across, down] * 2, np.float32)
        votes = _votes(maps)
        votes[:, _BOX] = votes[:, _BOX] / scale + origin
        return View(
            padded, origin, scale, sigmoid(maps[symbols.WORDS]), votes, max(int(dark.max()), strongest), padded_dark
        )


def _all_channels(maps: Floats) -> Floats:
    """A detector of model format 1 never sees the signs that it was not taught."""
    if len(maps) == symbols.CHANNELS:
        return maps
    widened = np.full((symbols.CHANNELS, *maps.shape[1:]), -np.inf, np.float32)
    widened[symbols.FORMAT_1_CHANNELS] = maps
    return widened


def _votes(maps: Floats) -> Floats:
    """Return a row for each warm cell: its share of one symbol's heat, its box and its class probabilities."""
    is_mark, ys, xs = np.nonzero(maps[symbols.HEAT] > _LEAST_HEAT_LOGIT)
    cells, marks = maps[:, ys, xs].T, is_mark[:, None] > 0
    boxes = np.where(marks, cells[:, symbols.MARK_BOX], cells[:, symbols.TALL_BOX])
    centres = (np.column_stack([xs, ys]) + 0.5 + boxes[:, :2]) * STRIDE
    sizes = BOX_UNIT * np.exp(np.minimum(boxes[:, 2:], 2.5))
    across, down = spreads(*sizes.T)
    share = sigmoid(maps[is_mark, ys, xs]) * STRIDE**2 / (_HEAT_OF_A_SYMBOL * across * down)
    logits = cells[:, symbols.TALL_CLASS.start : symbols.MARK_CLASS.stop]
    kinds = softmax(np.where(marks == (np.arange(CLASSES) >= TALL), logits, -np.inf))
    return np.hstack([share[:, None], centres - sizes / 2, centres + sizes / 2, kinds], dtype=np.float32)


def pool(views: list[View]) -> Detections:
    """Merge the votes that point at one place, within the first view. Their shares add up; the rest is averaged."""
    first = views[0]
    votes = np.vstack([view.votes for view in views if view.votes is not None])
    votes = votes[np.argsort(-votes[:, 0])]
    boxes = first.pixels(votes[:, _BOX])
    centres = (boxes[:, :2] + boxes[:, 2:]) / 2
    seen = ((centres >= 0) & (centres <= first.ink.shape[::-1])).all(axis=1)
    votes = votes[seen]
    is_mark = votes[:, -CLASSES + TALL :].sum(axis=1) > 0.5
    owners, count = _gather(boxes[seen], is_mark)
    shares = np.bincount(owners, votes[:, 0], count) / len(views)
    odds = np.where(
        np.bincount(owners, is_mark, count) > 0,
        _MARK_STEEPNESS * np.log(shares / _EVEN_MARK),
        _STEEPNESS * (shares - _EVEN),
    )
    presence = sigmoid(odds)
    weighted = votes[:, :1] ** 2 * np.hstack([np.ones_like(votes[:, :1]), votes[:, 1:]])
    order = np.argsort(owners)
    sums = np.add.reduceat(weighted[order], np.searchsorted(owners[order], np.arange(count)))
    kept = presence > _LEAST_PRESENCE
    means = np.asarray(sums[kept] / sums[kept, :1], np.float32)
    return Detections(
        means[:, _BOX], presence[kept], means[:, -CLASSES:], np.zeros(len(means), np.intp), tuple(views), True
    )


def _gather(boxes: Floats, is_mark: NDArray[np.bool_]) -> tuple[NDArray[np.intp], int]:
    """Give each box the number of the earliest place that it is near to; also return how many places there are."""
    # Marks are moved far away, so that they never merge with the digit that they tuck under.
    xs = ((boxes[:, 0] + boxes[:, 2]) / 2 + 1e5 * is_mark).tolist()
    ys = ((boxes[:, 1] + boxes[:, 3]) / 2).tolist()
    reaches = np.maximum((boxes[:, 2:] - boxes[:, :2]) * (0.36, 0.45), (3.2, 4.5)).tolist()
    by_x = sorted(range(len(xs)), key=xs.__getitem__)
    sorted_xs = [xs[index] for index in by_x]
    owners, count = [-1] * len(xs), 0
    for seed, (x, y, (across, down)) in enumerate(zip(xs, ys, reaches, strict=True)):
        if owners[seed] < 0:
            for index in by_x[bisect(sorted_xs, x - across) : bisect(sorted_xs, x + across)]:
                if owners[index] < 0 and abs(ys[index] - y) < down:
                    owners[index] = count
            count += 1
    return np.array(owners, np.intp), count
