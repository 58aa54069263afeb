"""The network that sees E-13B characters, and what it says about a picture."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from hdr_worker.recognition.imaging.frame import Frame, Region
from hdr_worker.recognition.imaging.ink import Floats, ink_map
from hdr_worker.recognition.networks.runtime import Network, sigmoid, softmax

ALPHABET = "0123456789TAU-"
"""After the digits: transit, amount, on-us and dash."""
PITCH = 16.0
"""Pixels from one character to the next at which the network reads best. It is trained from 9 to 24."""
HEIGHT = 0.936
"""Of a digit, in pitches: 0.117 inches to 0.125."""
STRIDE, MULTIPLE = 4, 8
"""Pixels to a cell of the output, and what the input's sides are a multiple of."""
# The output's channels. A foreign character is of another typeface, upside down, blotted or cut.
PRESENT, FOREIGN, OFFSET, LOG_PITCH, KIND = 0, 1, slice(2, 4), 4, slice(5, 5 + len(ALPHABET))
CHANNELS = KIND.stop
_SAME_CHARACTER = 0.55  # pitches
_FAINTEST = 0.01
DOCUMENT_PIXELS = 880
"""A document with a code line is 48 to 70 pitches long, so this length gives about the network's own."""
_FOOT = (-0.03, 0.68, 1.03, 1.08)  # with a margin, as a document's outline may be found too small
_FEWEST_STEPS, _IN_STEP = 4, 0.3  # from one character to the next, to within so many pitches; fewer come by chance


@dataclass(frozen=True)
class Votes:
    """One row for each cell that may lie on a character."""

    middles: Floats
    """(n, 2) where the cell puts the middle of the character's place, in the frame's pixels."""
    pitches: Floats
    present: Floats
    foreign: Floats
    kinds: Floats
    """(n, len(ALPHABET))."""

    def characters(self, among: NDArray[np.bool_]) -> NDArray[np.intp]:
        """Return the surest vote for each character, from left to right."""
        left, chosen = np.flatnonzero(among), []
        left = left[np.argsort(-self.present[left])]
        while len(left):
            chosen.append(left[0])
            apart = abs(self.middles[left] - self.middles[left[0]]).max(axis=1)
            left = left[apart > _SAME_CHARACTER * self.pitches[left[0]]]
        return np.array(sorted(chosen, key=lambda vote: self.middles[vote, 0]), np.intp)

    @property
    def genuine(self) -> NDArray[np.bool_]:
        return np.asarray(self.present * (1 - self.foreign) > 0.5)

    @property
    def show_a_line(self) -> bool:
        return self.steps >= _FEWEST_STEPS

    @property
    def steps(self) -> int:
        """How many characters follow another at the typeface's pitch."""
        chosen = self.characters(self.genuine)
        across, down = (np.diff(self.middles[chosen], axis=0) / self.pitches[chosen[1:], None]).T
        return int(((abs(across - 1) < _IN_STEP) & (abs(down) < _IN_STEP)).sum())


class MicrDetector:
    def __init__(self, path: Path) -> None:
        self._network = Network(path)

    def detect(self, frame: Frame, region: Region, scale: float) -> Votes:
        grey = frame.cut(region, scale, scale)
        ink = np.pad(ink_map(grey), [(0, -side % MULTIPLE) for side in grey.shape])
        maps = self._network.run(ink[None, None])[0][0]
        rows, columns = np.nonzero(maps[PRESENT] > np.log(_FAINTEST))
        cells = maps[:, rows, columns].T
        middles = (np.column_stack([columns, rows]).astype(np.float32) + 0.5 + cells[:, OFFSET]) * (STRIDE / scale)
        middles += np.array(region[:2], np.float32)
        pitches = PITCH / scale * np.exp(cells[:, LOG_PITCH])
        return Votes(middles, pitches, sigmoid(cells[:, PRESENT]), sigmoid(cells[:, FOREIGN]), softmax(cells[:, KIND]))

    def at_foot(self, document: Frame) -> Votes:
        return self.detect(document, document.scaled(_FOOT), DOCUMENT_PIXELS / max(document.width, document.height))
