"""Areas of boxes, each a row of left, top, right, bottom."""

import numpy as np

from hdr_worker.recognition.ink import Floats


def areas(boxes: Floats) -> Floats:
    return (boxes[:, 2] - boxes[:, 0]) * (boxes[:, 3] - boxes[:, 1])


def shared_areas(boxes: Floats, others: Floats) -> Floats:
    """Return (boxes, others): the area that each pair has in common."""
    sides = np.maximum(np.minimum(boxes[:, None, 2:], others[:, 2:]) - np.maximum(boxes[:, None, :2], others[:, :2]), 0)
    shared: Floats = sides[..., 0] * sides[..., 1]
    return shared
