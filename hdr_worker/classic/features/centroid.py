"""In each of 50 zones, the ink's mean distance from the image's centroid and from the zone's own."""

import numpy as np

from hdr_worker.classic.arrays import Floats
from hdr_worker.classic.features.extractor import Extractor
from hdr_worker.classic.glyphs import fill_square

_SQUARE = 40
_ROWS, _COLUMNS = 10, 5


def _by_zone(images: Floats) -> Floats:
    """Turn (n, 40, 40) into (n, 50 zones, the pixels of a zone)."""
    tiles = images.reshape(len(images), _ROWS, _SQUARE // _ROWS, _COLUMNS, _SQUARE // _COLUMNS)
    return tiles.swapaxes(2, 3).reshape(len(images), _ROWS * _COLUMNS, -1)


_DOWN, _ACROSS = _by_zone(np.indices((_SQUARE, _SQUARE), np.float32))


class CentroidDistances(Extractor):
    """The first 50 features are in half widths of the image and the last 50 in half widths of a zone."""

    @staticmethod
    def measure(glyphs: Floats) -> Floats:
        ink = (_by_zone(fill_square(glyphs, _SQUARE)) > 0.4).astype(np.float32)
        from_image = _mean_distance(ink, (1, 2)) / (_SQUARE / 2)
        from_zone = _mean_distance(ink, (2,)) / (_SQUARE / _COLUMNS / 2)
        return np.hstack([from_image, from_zone])


def _mean_distance(ink: Floats, axes: tuple[int, ...]) -> Floats:
    """Return (n, zones): each zone's mean distance from the centroid taken over `axes`; 0 for an empty zone."""
    mass = np.maximum(ink.sum(axes, keepdims=True), 1)
    down = _DOWN - (ink * _DOWN).sum(axes, keepdims=True) / mass
    across = _ACROSS - (ink * _ACROSS).sum(axes, keepdims=True) / mass
    return np.asarray((ink * np.sqrt(down**2 + across**2)).sum(axis=2) / np.maximum(ink.sum(axis=2), 1))
