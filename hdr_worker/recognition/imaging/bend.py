"""Paper that does not lie flat: a smooth field of offsets, fitted to points whose true place is known."""

from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import NDArray

from hdr_worker.recognition.imaging.ink import Floats

# Paper curls as a whole and buckles in places: for each, how far it reaches and how much it moves, in pixels of a
# sheet 900 long.
_WAVES = ((260.0, 12.0), (70.0, 2.0))
_NOISE = 0.8  # of a matched point, in the same pixels
_OUTLIER = 3.0  # standard deviations from where the other points put it


def _covariance(points: Floats, others: Floats) -> NDArray[np.float64]:
    squares = (points[:, None, 0] - others[:, 0]) ** 2 + (points[:, None, 1] - others[:, 1]) ** 2
    squares = squares.astype(np.float64)
    return np.asarray(sum(size**2 * np.exp(squares / (-2 * reach**2)) for reach, size in _WAVES))


class Offsets:
    """A Gaussian process through the (n, 2) offsets at (n, 2) points, less those that their neighbours contradict."""

    def __init__(self, points: Floats, offsets: Floats) -> None:
        covariance = _covariance(points, points) + _NOISE**2 * np.eye(len(points))
        inverse = np.linalg.inv(covariance)
        self.kept = np.ones(len(points), bool)
        while self.kept.sum() > 1:
            surprise = np.linalg.norm(inverse @ offsets, axis=1) / np.sqrt(np.where(self.kept, inverse.diagonal(), 1))
            worst = int(np.where(self.kept, surprise, 0).argmax())
            if surprise[worst] < _OUTLIER:
                break
            inverse -= np.outer(inverse[worst], inverse[worst] / inverse[worst, worst])
            self.kept[worst] = False
        self._points, self._inverse = points, inverse
        self._weights = inverse @ offsets

    def at(self, points: Floats) -> Floats:
        return np.asarray(_covariance(points, self._points) @ self._weights, np.float32)

    def spread(self, points: Floats) -> Floats:
        """Return how far off `at` may be at each point: one standard deviation."""
        shared = _covariance(points, self._points)
        unexplained = sum(size**2 for _, size in _WAVES) - ((shared @ self._inverse) * shared).sum(axis=1)
        return np.asarray(np.sqrt(unexplained.clip(0)), np.float32)


@dataclass(frozen=True)
class Bend:
    """Moves points of the page from where they would lie on flat paper to where they do."""

    to_grid: NDArray[np.float64]
    """(3, 3), from the page to the columns and rows of `offsets`."""
    offsets: Floats
    """(rows, columns, 2), in the page's pixels."""

    def moved(self, points: Floats) -> Floats:
        """Take and return (rows, columns, 2) points."""
        columns, rows = cv2.split(cv2.perspectiveTransform(points, self.to_grid))
        offsets = cv2.remap(self.offsets, columns, rows, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
        return np.asarray(points + offsets, np.float32)
