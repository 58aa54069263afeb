"""The interface of a feature extractor: a fixed measurement, then a projection learned from the training set."""

from abc import ABC, abstractmethod
from typing import ClassVar, Self

import numpy as np

from hdr_worker.classic.arrays import Floats, Integers, Stored
from hdr_worker.classic.glyphs import SIDE

_BATCH = 128  # Glyphs measured at once: enough to vectorize, few enough to stay in the cache.


class Extractor(ABC):
    components: ClassVar[int | None] = None
    """How many principal components are kept unless the user says; None where the measurements are used whole."""
    per_digit: ClassVar[bool] = False
    """Whether the features are ten equal blocks, each of them meaningful for one digit."""

    def __init__(self, stored: Stored) -> None:
        self.stored = stored

    @staticmethod
    @abstractmethod
    def measure(glyphs: Floats) -> Floats:
        """Return (n, measurements) for (n, 28, 28) glyphs."""

    @classmethod
    def measure_all(cls, glyphs: Floats) -> Floats:
        """Like `measure`, for any number of glyphs."""
        if len(glyphs) == 0:
            return cls.measure(np.zeros((1, SIDE, SIDE), np.float32))[:0].astype(np.float32)
        batches = [cls.measure(glyphs[start : start + _BATCH]) for start in range(0, len(glyphs), _BATCH)]
        return np.concatenate(batches, dtype=np.float32)

    @classmethod
    def fit(cls, measured: Floats, labels: Integers, components: int | None) -> Self:
        """Learn the projection: on the leading principal components, or without `components` a mere centring."""
        mean, axes = principal_axes(measured, components or measured.shape[1])
        return cls({"mean": mean, "axes": axes if components else np.eye(len(mean), dtype=np.float32)})

    def project(self, measured: Floats) -> Floats:
        """Return (n, features)."""
        return np.asarray((measured - self.stored["mean"]) @ self.stored["axes"])

    def extract(self, glyphs: Floats) -> Floats:
        return self.project(self.measure_all(glyphs))


def principal_axes(samples: Floats, count: int) -> tuple[Floats, Floats]:
    """Return the mean of (n, d) samples and their (d, count) leading axes, the strongest first."""
    mean = samples.mean(axis=0, dtype=np.float64).astype(np.float32)
    centred = samples - mean
    if len(samples) < len(mean):  # Few samples span few axes; the rest are left at 0.
        spanned = np.linalg.svd(centred, full_matrices=False)[2].T
        axes = np.pad(spanned, ((0, 0), (0, len(mean) - len(samples))))
    else:
        axes = np.linalg.eigh(centred.T @ centred)[1][:, ::-1]
    return mean, np.ascontiguousarray(axes[:, :count], np.float32)
