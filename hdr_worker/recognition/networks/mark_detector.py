"""The mark detector: whether a tick box is marked, and whether a place is signed."""

import math
from pathlib import Path

import numpy as np

from hdr_worker.recognition.imaging.frame import Frame, Region
from hdr_worker.recognition.imaging.ink import Floats, Grey, brightness_and_contrast
from hdr_worker.recognition.networks.runtime import Network, softmax

EMPTY, MARKED, UNCLEAR = range(3)
TICK_BOX, SIGNATURE = slice(0, 2), slice(2, 4)
"""The output channels of each question: the logits of MARKED and UNCLEAR against EMPTY."""
TICK_SIDE, SIGNATURE_SIDE, MARGIN = 24, 40, 12
"""The pixels to which a place's shorter side is brought, and those seen around it."""
_RARER = math.log(5)  # an eighth of the places that it learnt from are unclear, which is far more than on forms
_LONGEST = 12  # a place's length over its shorter side; a longer one is squeezed


def as_view(grey: Grey) -> Floats:
    """Return (3, rows, columns): darkness, contrast, and where the place itself lies among its neighbours."""
    own = np.zeros(grey.shape, np.float32)
    own[MARGIN:-MARGIN, MARGIN:-MARGIN] = 1
    dark = 1 - grey / max(np.percentile(grey, 85), 1)
    return np.stack([3 * dark, brightness_and_contrast(grey)[1], own], dtype=np.float32)


class MarkDetector:
    def __init__(self, path: Path) -> None:
        self._network = Network(path)

    def tick_box(self, frame: Frame, place: Region) -> Floats:
        """Return the chances of EMPTY, MARKED and UNCLEAR."""
        return self._chances(frame, place, TICK_SIDE, TICK_BOX)

    def signature(self, frame: Frame, place: Region) -> Floats:
        return self._chances(frame, place, SIGNATURE_SIDE, SIGNATURE)

    def _chances(self, frame: Frame, place: Region, side: int, channels: slice) -> Floats:
        size = np.maximum(np.subtract(place[2:], place[:2]), 1)
        scales = np.minimum(side / size.min(), _LONGEST * side / size)
        around = place + np.concatenate([-MARGIN / scales, MARGIN / scales])
        view = as_view(frame.cut(tuple(around.tolist()), *scales.tolist()))
        logits = self._network.run(view[None])[0][0, channels].max(axis=(1, 2))
        return np.asarray(softmax(np.array([[0, *(logits - (0, _RARER))]], np.float32))[0], np.float32)
