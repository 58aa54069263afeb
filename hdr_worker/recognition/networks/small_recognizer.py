"""The small recognizer, our own. It knows less than the large one, and is far quicker."""

from pathlib import Path

import cv2
import numpy as np

from hdr_worker.recognition.imaging.ink import Floats, Grey, ink_map
from hdr_worker.recognition.networks.recognizer import ALPHABET
from hdr_worker.recognition.networks.runtime import Network, softmax

ROWS, STRIDE = 32, 4
"""The height at which it sees a line, and the width of a slice, in pixels."""
SIGNS = "\0 abcdefghijklmnopqrstuvwxyz0123456789.,-=/*#$%:°" + ALPHABET[-1]
"""Its outputs, a part of the recognizer's. A capital counts as its small letter."""
_PLACES = [ALPHABET.index(sign) for sign in SIGNS]
_NEVER = 1e-7


class SmallRecognizer:
    def __init__(self, path: Path) -> None:
        self._network = Network(path)

    def read(self, grey: Grey) -> Floats:
        """Return (slices, ALPHABET) probabilities for a line of dark writing, as the recognizer does."""
        slices = max(round(grey.shape[1] * ROWS / len(grey) / STRIDE), 2)
        small = np.asarray(cv2.resize(grey, (slices * STRIDE, ROWS), interpolation=cv2.INTER_AREA), np.uint8)
        chances = np.full((slices, len(ALPHABET)), _NEVER, np.float32)
        chances[:, _PLACES] = softmax(self._network.run(ink_map(small)[None, None])[0][0, :, 0].T)
        return chances
