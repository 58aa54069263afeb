"""The deskewed pixels, projected on their leading principal components."""

from hdr_worker.classic.arrays import Floats
from hdr_worker.classic.features.extractor import Extractor
from hdr_worker.classic.glyphs import deskew


class PrincipalComponents(Extractor):
    components = 50

    @staticmethod
    def measure(glyphs: Floats) -> Floats:
        return deskew(glyphs).reshape(len(glyphs), -1)
