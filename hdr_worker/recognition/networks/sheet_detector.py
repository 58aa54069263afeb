"""The network that sees where sheets of paper lie on a page."""

from pathlib import Path

import cv2
import numpy as np

from hdr_worker.recognition.imaging.frame import Frame
from hdr_worker.recognition.imaging.ink import Floats, brightness_and_contrast
from hdr_worker.recognition.networks.runtime import Network, sigmoid

SIDE, MULTIPLE, STRIDE = 256, 32, 4
"""The longest side at which it sees a page, what both sides are a multiple of, and the pixels to an output cell."""
INSET = 3.0
"""It marks a sheet less so many pixels all round, so that two sheets that touch stay apart."""


class SheetDetector:
    def __init__(self, path: Path) -> None:
        self._network = Network(path)

    def detect(self, page: Frame) -> Floats:
        """Return for each pixel of a thumbnail the probability that it lies on a sheet."""
        scale = SIDE / max(page.width, page.height)
        width, height = (max(round(side * scale / MULTIPLE), 1) * MULTIPLE for side in (page.width, page.height))
        view = brightness_and_contrast(page.cut(page.region, width / page.width, height / page.height))
        # It errs apart on a page and on that page turned round.
        upright, turned = self._network.run(np.stack([view, view[:, ::-1, ::-1]]))[0][:, 0]
        return sigmoid(cv2.resize((upright + turned[::-1, ::-1]) / 2, (width, height), interpolation=cv2.INTER_LINEAR))
