"""The strength of the edges in 8 directions, pooled on a 6 x 6 grid."""

from typing import Self

import numpy as np

from hdr_worker.classic.arrays import Floats, Integers
from hdr_worker.classic.features.extractor import Extractor
from hdr_worker.classic.glyphs import SIDE, deskew

DIRECTIONS = ("east", "west", "south", "north", "south-east", "north-west", "north-east", "south-west")
"""The way in which the ink grows darker."""
GRID = 6

_CENTRES = np.linspace(5.5, 21.5, GRID)
_BLUR = 1.7  # About half the grid's pitch, so that a stroke moves smoothly from one cell to the next.
_WINDOWS = np.exp(-0.5 * ((np.arange(SIDE)[:, None] - _CENTRES) / _BLUR) ** 2)
_POOLING = np.kron(_WINDOWS, _WINDOWS).astype(np.float32)
_WHITENING = 0.3  # 0 leaves the components as they are; 1 would give all the same spread.


class Gradients(Extractor):
    """The measurements are (directions, rows, columns), flattened."""

    components = 64

    @staticmethod
    def measure(glyphs: Floats) -> Floats:
        across, down = _sobel(deskew(glyphs))
        # A gradient is the sum of one part along the nearest axis and one along the nearest diagonal.
        straight = [across - abs(down), -across - abs(down), down - abs(across), -down - abs(across)]
        diagonal = [np.minimum(x * across, y * down) * 2**0.5 for x, y in ((1, 1), (-1, -1), (1, -1), (-1, 1))]
        pooled = [np.maximum(plane, 0).reshape(len(glyphs), -1) @ _POOLING for plane in straight + diagonal]
        edges = np.hstack(pooled)
        # As shares of the whole, a broad pen's edges and a fine one's are alike.
        return np.asarray(np.sqrt(edges / (edges.sum(axis=1, keepdims=True) + 1e-6)))

    @classmethod
    def fit(cls, measured: Floats, labels: Integers, components: int | None) -> Self:
        """Damp the leading components, which would drown the fine differences between similar digits."""
        extractor = super().fit(measured, labels, components)
        extractor.stored["axes"] /= (extractor.project(measured).std(axis=0) + 1e-3) ** _WHITENING
        return extractor


def _sobel(glyphs: Floats) -> tuple[Floats, Floats]:
    padded = np.pad(glyphs, ((0, 0), (1, 1), (1, 1)))
    across, down = padded[:, :, 2:] - padded[:, :, :-2], padded[:, 2:] - padded[:, :-2]
    return across[:, :-2] + 2 * across[:, 1:-1] + across[:, 2:], down[..., :-2] + 2 * down[..., 1:-1] + down[..., 2:]
