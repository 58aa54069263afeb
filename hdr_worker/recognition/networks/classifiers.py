"""The learned classifiers: BP is a convolutional network on the crop; kNN works on that network's features."""

from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hdr_worker.choices import Classifier
from hdr_worker.neighbours import Neighbours
from hdr_worker.recognition.imaging.ink import Floats
from hdr_worker.recognition.networks.crops import cut_crops
from hdr_worker.recognition.networks.references import References
from hdr_worker.recognition.networks.runtime import Network, softmax
from hdr_worker.recognition.networks.symbols import NOT_A_DIGIT

CROP_NETWORK = "bp.onnx"
_CLASSES = NOT_A_DIGIT + 1
_K = 15
_SOFTNESS = 0.08  # a neighbour this much farther, in squared distance, counts 1/e as much
_OWN_K, _OWN_SOFTNESS, _OWN_DOUBT = 15, 0.05, 0.05
_BATCH = 64


class LearnedClassifiers:
    names: tuple[Classifier, ...] = (Classifier.BP, Classifier.KNN)

    def __init__(self, folder: Path) -> None:
        self._network = Network(folder / CROP_NETWORK)
        self.references = References.load(folder)

    @cached_property
    def neighbours(self) -> Neighbours:
        return Neighbours(self.references.vectors, self.references.labels)

    @cached_property
    def _own(self) -> Neighbours | None:
        """Searched apart, or the far more numerous shipped references would outvote them."""
        own = self.references.own
        every_digit = (
            len(np.unique(self.references.labels[own & (self.references.labels < NOT_A_DIGIT)])) == NOT_A_DIGIT
        )
        return Neighbours(self.references.vectors[own], self.references.labels[own]) if every_digit else None

    def encode(self, ink: Floats, boxes: NDArray[Any]) -> Floats:
        """Return a row for each of the (n, 4) boxes: BP's 11 logits, then its last hidden layer."""
        rows = [
            np.hstack(self._network.run(cut_crops(ink, boxes[start : start + _BATCH])[:, None]))
            for start in range(0, len(boxes), _BATCH)
        ]
        return np.vstack(rows) if rows else np.empty((0, _CLASSES + len(self.references.mean)), np.float32)

    def vectors(self, features: Floats) -> Floats:
        """Return what kNN compares, for rows from `encode`."""
        return self.references.project(features[:, _CLASSES:])

    def classify(self, name: Classifier, features: Floats) -> Floats:
        """Return (n, 11) probabilities; the last is "not a digit"."""
        if name is Classifier.BP:
            return softmax(features[:, :_CLASSES])
        return _vote(self.neighbours, self.vectors(features), _K, _SOFTNESS, 0.01)

    def own_opinion(self, features: Floats) -> Floats | None:
        """Return (n, 11) probabilities from the user's own references alone, or None without any."""
        if self._own is None:
            return None
        return _vote(self._own, self.vectors(features), _OWN_K, _OWN_SOFTNESS, _OWN_DOUBT)


def _vote(neighbours: Neighbours, vectors: Floats, k: int, softness: float, doubt: float) -> Floats:
    distances, indices = neighbours.search(vectors, k)
    weights = softmax(-(distances**2) / softness)
    votes = np.einsum("nk,nkc->nc", weights, np.eye(_CLASSES, dtype=np.float32)[neighbours.labels[indices]])
    return np.asarray((1 - doubt) * votes + doubt / _CLASSES, np.float32)
