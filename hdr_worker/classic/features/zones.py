"""The background that the ink encloses, wholly or on three sides, joined with the pixels' principal components."""

from typing import Self

import numpy as np

from hdr_worker.classic.arrays import Floats, Integers, Mask
from hdr_worker.classic.features.extractor import Extractor, principal_axes
from hdr_worker.classic.glyphs import SIDE

ZONES = ("central", "east", "west", "north", "south")
_WEIGHT = 0.03  # Of one pixel of a zone's area, against the principal components.


class Zones(Extractor):
    components = 40

    @staticmethod
    def measure(glyphs: Floats) -> Floats:
        return np.hstack([zone_areas(_median(glyphs > 0.25)), glyphs.reshape(len(glyphs), -1)])

    @classmethod
    def fit(cls, measured: Floats, labels: Integers, components: int | None) -> Self:
        count = len(ZONES)
        _, pixel_axes = principal_axes(measured[:, count:], components or cls.components)
        axes = np.zeros((measured.shape[1], count + pixel_axes.shape[1]), np.float32)
        axes[:count, :count] = _WEIGHT * np.eye(count)
        axes[count:, count:] = pixel_axes
        return cls({"mean": measured.mean(axis=0), "axes": axes})


def zone_areas(strokes: Mask) -> Floats:
    """Return (n, 5) areas in pixels, in the order of ZONES. A side's zone is the one that opens to that side."""
    smears = np.stack([_smear(strokes, axis, step) for axis, step in ((2, -1), (2, 1), (1, 1), (1, -1))])
    reached = smears.sum(axis=0, dtype=np.uint8) * ~strokes
    zones = [reached == 4, *((reached == 3) & ~smears)]
    return np.stack([np.count_nonzero(zone, axis=(1, 2)) for zone in zones], axis=1).astype(np.float32)


def _smear(strokes: Mask, axis: int, step: int) -> Mask:
    if step < 0:
        return np.flip(_smear(np.flip(strokes, axis), axis, 1), axis)
    return np.logical_or.accumulate(strokes, axis)


def _median(strokes: Mask) -> Mask:
    """The 3 x 3 median of a binary image is its majority."""
    padded = np.pad(strokes, ((0, 0), (1, 1), (1, 1))).astype(np.uint8)
    votes = sum(padded[:, down : down + SIDE, across : across + SIDE] for down, across in np.ndindex(3, 3))
    return np.asarray(votes >= 5)
