"""16 x 16 binary pixels."""

import numpy as np

from hdr_worker.classic.arrays import Floats
from hdr_worker.classic.features.extractor import Extractor
from hdr_worker.classic.glyphs import fill_square


class BinaryPixels(Extractor):
    @staticmethod
    def measure(glyphs: Floats) -> Floats:
        return (fill_square(glyphs, 16) > 0.4).reshape(len(glyphs), -1).astype(np.float32)
