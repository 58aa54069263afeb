"""16 x 16 binary pixels."""

import numpy as np

from hdr_worker.recognition.classic.arrays import Floats
from hdr_worker.recognition.classic.features.extractor import Extractor
from hdr_worker.recognition.classic.glyphs import fill_square


class BinaryPixels(Extractor):
    @staticmethod
    def measure(glyphs: Floats) -> Floats:
        return (fill_square(glyphs, 16) > 0.4).reshape(len(glyphs), -1).astype(np.float32)
