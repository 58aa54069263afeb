"""Areas of boxes, each a row of left, top, right, bottom."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from hdr_worker.recognition.ink import Floats


def areas(boxes: Floats) -> Floats:
    return (boxes[:, 2] - boxes[:, 0]) * (boxes[:, 3] - boxes[:, 1])


def around(points: ArrayLike) -> tuple[float, float, float, float]:
    """Return the box around some points, or around the corners of some boxes."""
    xs, ys = np.reshape(points, (-1, 2)).T.tolist()
    return min(xs), min(ys), max(xs), max(ys)


def overlap(one: Sequence[float], other: Sequence[float]) -> float:
    """Return the share of the smaller box that both have in common."""
    pair = np.array([one, other], np.float32)
    return float(shared_areas(pair[:1], pair[1:])[0, 0] / max(areas(pair).min(), 1))


def shared_areas(boxes: Floats, others: Floats) -> Floats:
    """Return (boxes, others): the area that each pair has in common."""
    sides = np.maximum(np.minimum(boxes[:, None, 2:], others[:, 2:]) - np.maximum(boxes[:, None, :2], others[:, :2]), 0)
    shared: Floats = sides[..., 0] * sides[..., 1]
    return shared
