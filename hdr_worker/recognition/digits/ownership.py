"""Which of the symbols in and around a box are its own. The boxes on both sides of a wall come to the same answer."""

from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from hdr_worker.recognition.imaging.frame import Region
from hdr_worker.recognition.networks.detections import Detections

_SOLID = 0.4
_WIDE_GAP = 0.8  # in digit heights; a wider one parts two numbers no better
_TRESPASS = 1.0  # what a symbol beyond the wall costs, for each digit height, against the width of a gap
_CLEAR_GAP = 0.3


def is_on_line(row: Detections, box: Region) -> bool:
    """A row belongs to the box that holds its middle, however far its strokes reach."""
    near = (row.centres[:, 0] >= box[0]) & (row.centres[:, 0] <= box[2]) & row.tall
    weights = row.presence * near
    return bool(weights.sum() > 0 and box[1] <= row.centres[:, 1] @ weights / weights.sum() <= box[3])


def own_part(row: Detections, box: Region) -> tuple[Detections, float]:
    """Return the box's part of a row, and how closely other digits follow on, from 0 to 1."""
    solid = row[row.presence > _SOLID]
    start, before = _part(solid, box[0], row.digit_height)
    end, after = _part(solid, box[2], row.digit_height)
    own = row[(row.centres[:, 0] >= start) & (row.centres[:, 0] <= end)]
    return own, max(0.0, 1 - min(before, after) / _CLEAR_GAP)


def _part(solid: Detections, wall: float, height: float) -> tuple[float, float]:
    """Return where to part a row near a wall, and the gap there. A wide gap is worth a symbol just beyond the wall."""
    middles = solid.centres[:, 0]
    if not len(solid) or not middles.min() <= wall <= middles.max():
        return wall, _WIDE_GAP
    ends = np.array([-np.inf, *accumulate(solid.boxes[:, 2].tolist(), max)])
    starts = np.array([*reversed([*accumulate(solid.boxes[::-1, 0].tolist(), min)]), np.inf])
    gaps = np.minimum((starts - ends) / height, _WIDE_GAP)
    beyond = (middles - wall) / height
    trespass = np.array([beyond[:cut].clip(0).sum() - beyond[cut:].clip(None, 0).sum() for cut in range(len(gaps))])
    cut = int(np.argmax(np.where(_may_cut(solid, beyond > 0), gaps - _TRESPASS * trespass, -np.inf)))
    low, high = (middles[cut - 1] if cut else -np.inf), (middles[cut] if cut < len(middles) else np.inf)
    return float(wall if low < wall < high else np.clip(wall, low + 1e-3, high - 1e-3)), float(gaps[cut])


def _may_cut(solid: Detections, after: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """A digit crosses a wall only to join other digits, never a stroke that crosses the next cell out."""
    digits = solid.digitness > _SOLID
    kept = np.concatenate([[0], np.cumsum(digits)])  # before each cut
    if not digits[~after].any():
        return np.asarray(kept == 0)
    return np.asarray((kept == kept[-1]) | digits[after].any())
