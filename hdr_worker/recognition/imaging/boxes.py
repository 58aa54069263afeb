"""Areas of boxes, each a row of left, top, right, bottom."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from hdr_worker.recognition.imaging.ink import Floats


def areas(boxes: Floats) -> Floats:
    return (boxes[:, 2] - boxes[:, 0]) * (boxes[:, 3] - boxes[:, 1])


def around(points: ArrayLike) -> tuple[float, float, float, float]:
    """Return the box around some points, or around the corners of some boxes."""
    xs, ys = np.reshape(points, (-1, 2)).T.tolist()
    return min(xs), min(ys), max(xs), max(ys)


def overlap(one: Sequence[float], other: Sequence[float]) -> float:
    """Return the share of the smaller box that both have in common."""
    across, down = (min(one[axis + 2], other[axis + 2]) - max(one[axis], other[axis]) for axis in (0, 1))
    smaller = min((box[2] - box[0]) * (box[3] - box[1]) for box in (one, other))
    return max(across, 0) * max(down, 0) / max(smaller, 1)


def overlaps(one: Floats, others: Floats) -> Floats:
    """The same for a box and each of (n, 4) others."""
    smaller = np.minimum(areas(one[None]), areas(others)).clip(1)
    return np.asarray(shared_areas(one[None], others)[0] / smaller, np.float32)


def shared_areas(boxes: Floats, others: Floats) -> Floats:
    """Return (boxes, others): the area that each pair has in common."""
    sides = np.maximum(np.minimum(boxes[:, None, 2:], others[:, 2:]) - np.maximum(boxes[:, None, :2], others[:, :2]), 0)
    shared: Floats = sides[..., 0] * sides[..., 1]
    return shared


def holds(region: Sequence[float], point: Sequence[float]) -> bool:
    return region[0] <= point[0] <= region[2] and region[1] <= point[1] <= region[3]


def middle_of(box: Sequence[float]) -> tuple[float, float]:
    return (box[0] + box[2]) / 2, (box[1] + box[3]) / 2
