"""Ten features of a digit's shape, with no thinning or scaling: loops, water reservoirs, profiles and holes."""

import cv2
import numpy as np

from hdr_worker.classic.arrays import Floats, Mask
from hdr_worker.classic.features.extractor import Extractor
from hdr_worker.classic.glyphs import bounds

SIDES = ("top", "bottom", "left", "right")
_THRESHOLD = 0.4
_MIDDLE = 0.4  # The share of the box in which a profile is taken.


class Structure(Extractor):
    """Loops; the water held from each of SIDES; the deepest profile from each of SIDES; the holes' density.

    The areas enter by their square roots, so that a small reservoir differs clearly from none.
    """

    @staticmethod
    def measure(glyphs: Floats) -> Floats:
        strokes = glyphs > _THRESHOLD
        area = np.maximum(np.count_nonzero(strokes, axis=(1, 2)), 1)
        turned = strokes.swapaxes(1, 2)
        views = [_from_above(view) for view in (strokes, strokes[:, ::-1], turned, turned[:, ::-1])]
        loops, hole_area = _holes(strokes)
        waters, profiles = [np.sqrt(water / area) for water, _ in views], [profile for _, profile in views]
        return np.column_stack([loops, *waters, *profiles, np.sqrt(hole_area / (area + hole_area))])


def _from_above(strokes: Mask) -> tuple[Floats, Floats]:
    """Return the water that each shape holds from the top, and its deepest profile as a share of its height."""
    inked = strokes.any(axis=1)
    left, top, right, bottom = bounds(strokes)
    ground = np.where(inked, bottom[:, None] - strokes.argmax(axis=1), 0)
    level = np.minimum(np.maximum.accumulate(ground, 1), np.maximum.accumulate(ground[:, ::-1], 1)[:, ::-1])
    water = ((level - ground) * inked).sum(axis=1)
    off_centre = np.abs(np.arange(strokes.shape[2]) + 0.5 - (left + right)[:, None] / 2)
    middle = off_centre <= np.maximum(_MIDDLE * (right - left)[:, None] / 2, 0.5)
    depth = ((bottom - top)[:, None] - ground) * middle
    return water, depth.max(axis=1) / (bottom - top)


def _holes(strokes: Mask) -> tuple[Floats, Floats]:
    """Return each shape's number of holes and their area, labelling all shapes at once on one tall sheet."""
    count, rows, columns = strokes.shape
    paper = ~np.pad(strokes, ((0, 0), (1, 1), (1, 1))).reshape(-1, columns + 2)
    # Row 0 of the statistics is the ink and row 1 the paper around all shapes; the rest are holes.
    holes = cv2.connectedComponentsWithStats(paper.astype(np.uint8), connectivity=4)[2][2:]
    owner = holes[:, cv2.CC_STAT_TOP].astype(int) // (rows + 2)
    loops, area = np.bincount(owner, minlength=count), np.bincount(owner, holes[:, cv2.CC_STAT_AREA], count)
    return loops.astype(np.float32), area.astype(np.float32)
