"""kNN's references, as a learned model stores them."""

from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hdr_worker.errors import UsageError
from hdr_worker.model_folder import load_arrays
from hdr_worker.recognition.imaging.ink import Floats

REFERENCES = "knn.npz"


@dataclass(frozen=True)
class References:
    """What kNN compares with."""

    mean: Floats
    axes: Floats
    """(features, components) of the PCA."""
    vectors: NDArray[np.float16]
    labels: NDArray[np.uint8]
    own: NDArray[np.bool_]
    """Which of them came from the user's confirmed fields."""

    @classmethod
    def load(cls, folder: Path) -> "References":
        try:
            return cls(**load_arrays(folder / REFERENCES))
        except TypeError:
            raise UsageError(f"{folder / REFERENCES} holds other arrays. Copy or train the model again.") from None

    def save(self, folder: Path) -> None:
        np.savez(folder / REFERENCES, **asdict(self))

    def extended(self, vectors: Floats, labels: NDArray[Any], *, own: bool) -> "References":
        return replace(
            self,
            vectors=np.vstack([self.vectors, vectors.astype(np.float16)]),
            labels=np.hstack([self.labels, labels.astype(np.uint8)]),
            own=np.hstack([self.own, np.full(len(labels), own)]),
        )

    def project(self, hidden: Floats) -> Floats:
        """Return unit vectors, so that distances do not depend on how strongly a crop excites the network."""
        vectors = (hidden - self.mean) @ self.axes
        return np.asarray(vectors / (np.linalg.norm(vectors, axis=1, keepdims=True) + 1e-6), np.float32)
