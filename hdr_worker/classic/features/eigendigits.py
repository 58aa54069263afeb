"""One principal subspace for each digit, around that digit's own mean."""

from typing import Self

import numpy as np

from hdr_worker.classic.arrays import Floats, Integers
from hdr_worker.classic.features.extractor import Extractor, principal_axes


class Eigendigits(Extractor):
    """Ten blocks of features: the coordinates in a digit's subspace, then the distance to that subspace."""

    components = 25
    per_digit = True

    @staticmethod
    def measure(glyphs: Floats) -> Floats:
        return glyphs.reshape(len(glyphs), -1)

    @classmethod
    def fit(cls, measured: Floats, labels: Integers, components: int | None) -> Self:
        spaces = [principal_axes(measured[labels == digit], components or cls.components) for digit in range(10)]
        return cls({"mean": np.stack([mean for mean, _ in spaces]), "axes": np.stack([axes for _, axes in spaces])})

    def project(self, measured: Floats) -> Floats:
        blocks = []
        energy = np.einsum("ij,ij->i", measured, measured)
        for mean, axes in zip(self.stored["mean"], self.stored["axes"], strict=True):
            coordinates = measured @ axes - mean @ axes
            # Pythagoras: the part of the distance from the mean that does not lie in the subspace.
            outside = energy - 2 * (measured @ mean) + mean @ mean - (coordinates**2).sum(axis=1)
            blocks += [coordinates, np.sqrt(outside.clip(0))[:, None]]
        return np.hstack(blocks)
