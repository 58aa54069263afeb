"""Where code lines run in a frame: rows of characters that the network takes for E-13B."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hdr_worker.recognition.imaging.ink import Floats
from hdr_worker.recognition.networks.micr_detector import Votes

FEWEST_CHARACTERS = 5
ON_THE_LINE = 0.5  # pitches above or below it
_SLOPES = np.tan(np.radians(np.arange(-20, 20.1, 0.5)))
_SHORTEST_CURVED = 15  # characters; a bend fitted to fewer would be noise


class Course(NamedTuple):
    middles: Floats
    """(n, 2) of characters on the line, from left to right."""
    pitch: float

    @property
    def slope(self) -> float:
        return float(np.polyfit(self.middles[:, 0], self.middles[:, 1], 1)[0])

    def height_at(self, xs: Floats) -> Floats:
        """Follow the bend of curled paper between the characters, and go straight on beyond them."""
        across, down = self.middles.astype(float).T
        within = xs.clip(across[0], across[-1])
        bend = np.polyfit(across, down, 2 if len(across) >= _SHORTEST_CURVED else 1)
        return np.asarray(np.polyval(bend, within) + self.slope * (xs - within), np.float32)

    def holds(self, points: Floats) -> NDArray[np.bool_]:
        return np.asarray(abs(points[:, 1] - self.height_at(points[:, 0])) < ON_THE_LINE * self.pitch)


def find_courses(votes: Votes) -> list[Course]:
    """Return the lines, the longest first."""
    chosen, courses = votes.characters(votes.genuine), []
    while len(chosen) >= FEWEST_CHARACTERS:
        middles, pitch = votes.middles[chosen], float(np.median(votes.pitches[chosen]))
        row = _fullest_row(middles, pitch)
        if row.sum() < FEWEST_CHARACTERS:
            break
        for _ in range(2):  # a curled line leaves the straight row at its ends
            row |= Course(middles[row], pitch).holds(middles)
        courses.append(Course(middles[row], float(np.median(votes.pitches[chosen[row]]))))
        chosen = chosen[~row]
    return courses


def _fullest_row(points: Floats, pitch: float) -> NDArray[np.bool_]:
    levels = points[:, 1] - _SLOPES[:, None] * points[:, 0]
    ordered = np.sort(levels, axis=1)
    counts = np.array([np.searchsorted(row, row + ON_THE_LINE * pitch) for row in ordered]) - np.arange(len(points))
    slope, lowest = np.unravel_index(counts.argmax(), counts.shape)
    above = levels[slope] - ordered[slope, lowest]
    return np.asarray((above >= 0) & (above < ON_THE_LINE * pitch))
