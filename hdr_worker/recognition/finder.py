"""The finder network: from a region at some scales to candidates for digits and marks."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from hdr_worker.recognition import symbols
from hdr_worker.recognition.frame import Frame, Region
from hdr_worker.recognition.ink import Floats, ink_map
from hdr_worker.recognition.runtime import Network, sigmoid, softmax
from hdr_worker.recognition.sighting import Sighting, View
from hdr_worker.recognition.symbols import BOX_UNIT, CLASSES, STRIDE, TALL

_LEAST_HEAT = 0.06
_LEAST_PRESENCE = 0.02
_MARGIN = 4
_GROUPS = (
    (symbols.TALL_BOX, symbols.TALL_CLASS, slice(0, TALL)),
    (symbols.MARK_BOX, symbols.MARK_CLASS, slice(TALL, CLASSES)),
)


def spreads(widths: Floats, heights: Floats) -> tuple[Floats, Floats]:
    """Return how far, across and down, the heat of a box reaches from its centre."""
    return (0.15 * widths).clip(2.3, 4.5), (0.17 * heights).clip(2.6, 5.5)


class Finder:
    def __init__(self, path: Path) -> None:
        self._network = Network(path)

    def look(self, frame: Frame, region: Region, scales: list[tuple[float, float]]) -> Sighting:
        """Look at a region once for each (across, down) scale, and pool what is seen."""
        views, votes = [], []
        for across, down in scales:
            ink = ink_map(frame.cut(region, across, down))
            height, width = ink.shape
            padded = np.zeros([-(-(side + 2 * _MARGIN) // 16) * 16 for side in (height, width)], np.float32)
            top, left = (len(padded) - height) // 2, _MARGIN
            padded[top : top + height, left : left + width] = ink
            maps = self._network.run(padded[None, None])[0][0]
            origin = np.array([region[0] - left / across, region[1] - top / down] * 2, np.float32)
            views.append(View(padded, origin, np.array([across, down] * 2, np.float32), sigmoid(maps[symbols.WORDS])))
            votes.append([_votes(maps, group, views[-1]) for group in range(len(_GROUPS))])
        pixel = 1 / scales[0][0]
        pooled = np.vstack([_pool(np.vstack(group), pixel) for group in zip(*votes, strict=True)])
        presence = sigmoid(10 * (pooled[:, 0] / len(scales) - 0.45))
        sighting = Sighting(pooled[:, 1:5], presence, pooled[:, 5:], np.zeros(len(pooled), np.intp), tuple(views))
        return sighting[presence > _LEAST_PRESENCE]


def _votes(maps: Floats, group: int, view: View) -> Floats:
    """Return a row for each warm cell: its share of one symbol's heat, its box and its class probabilities."""
    box_channels, class_channels, columns = _GROUPS[group]
    ys, xs = np.nonzero(maps[group] > np.log(_LEAST_HEAT))
    cells = maps[:, ys, xs].T
    centres = (np.column_stack([xs, ys]) + 0.5 + cells[:, box_channels][:, :2]) * STRIDE
    sizes = BOX_UNIT * np.exp(cells[:, box_channels][:, 2:].clip(-3, 2.5))
    across, down = spreads(*sizes.T)
    votes = np.zeros((len(cells), 5 + CLASSES), np.float32)
    votes[:, 0] = sigmoid(cells[:, group]) * STRIDE**2 / (7.5 * across * down)
    votes[:, 1:5] = np.hstack([centres - sizes / 2, centres + sizes / 2]) / view.scale + view.origin
    votes[:, 5:][:, columns] = softmax(cells[:, class_channels])
    return votes


def _pool(votes: Floats, pixel: float) -> Floats:
    """Merge the votes that point at one place: their shares add up, and the rest is averaged."""
    votes = votes[np.argsort(-votes[:, 0])]
    xs, ys = (votes[:, 1] + votes[:, 3]) / 2, (votes[:, 2] + votes[:, 4]) / 2
    reach_x = np.maximum(0.36 * (votes[:, 3] - votes[:, 1]), 3.2 * pixel)
    reach_y = np.maximum(0.45 * (votes[:, 4] - votes[:, 2]), 4.5 * pixel)
    free: NDArray[np.intp] = np.arange(len(votes))
    pooled = []
    while len(free):
        seed = free[0]
        near = (np.abs(xs[free] - xs[seed]) < reach_x[seed]) & (np.abs(ys[free] - ys[seed]) < reach_y[seed])
        members, free = votes[free[near]], free[~near]
        weights = members[:, 0] ** 2
        pooled.append(weights @ members / weights.sum())
        pooled[-1][0] = members[:, 0].sum()
    return np.array(pooled, np.float32).reshape(-1, votes.shape[1])
