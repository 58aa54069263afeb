"""k nearest neighbours: the majority wins, and the nearest point breaks a tie."""

from typing import Self

import numpy as np

from hdr_worker.classic.arrays import Floats, Integers, Stored
from hdr_worker.neighbours import Distance, Neighbours

_WITNESSES = 12  # Neighbours heard for the confidence, which the k voters alone would put at 1 too often.
_CALIBRATION_SAMPLES = 2000
_DEFAULT_SOFTNESS = (12.0, 0.02)


class NearestNeighbours:
    def __init__(self, stored: Stored, k: int, distance: Distance, per_digit: bool) -> None:
        """With `per_digit`, a query is ten blocks, and each is compared with the references of its own digit."""
        self.stored, self.k = stored, k
        vectors, labels = stored["references"] * stored["step"], stored["labels"]
        parts = [labels == digit for digit in range(10)] if per_digit else [np.ones(len(labels), bool)]
        self._indexes = [Neighbours(vectors[part], labels[part], distance) for part in parts]

    @classmethod
    def fit(cls, features: Floats, labels: Integers, k: int, distance: Distance, per_digit: bool) -> Self:
        """Keep the (n, features) samples as references, one byte a feature, and calibrate the confidence."""
        references = features
        if per_digit:
            references = features.reshape(len(features), 10, -1)[np.arange(len(labels)), labels]
            references[:, -1] = 0  # A stored sample stands for its projection, which lies in the subspace.
        step = np.float32(max(np.abs(references).max(), 1e-6) / 127)
        stored: Stored = {
            # Column by column, the small late components compress to a few bits each.
            "references": np.asfortranarray(np.rint(references / step), np.int8),
            "labels": labels.astype(np.uint8),
            "step": np.array(step),
            "softness": np.array(_DEFAULT_SOFTNESS),
        }
        if (held := min(_CALIBRATION_SAMPLES, len(labels) // 10)) >= 100:
            rest = {**stored, "references": stored["references"][held:], "labels": stored["labels"][held:]}
            found = cls(rest, k, distance, per_digit).search(features[:held], _WITNESSES)
            stored["softness"] = np.array(_best_softness(*found, labels[:held]))
        return cls(stored, k, distance, per_digit)

    def search(self, features: Floats, count: int) -> tuple[Floats, Integers]:
        """Return the distances and the digits of the nearest references, both (n, count), nearest first."""
        distances, digits = [], []
        for index, block in zip(self._indexes, np.hsplit(features, len(self._indexes)), strict=True):
            if len(index.labels):
                lengths, rows = index.search(block, count)
                distances.append(lengths)
                digits.append(index.labels[rows])
        order = np.argsort(np.hstack(distances), axis=1, kind="stable")[:, :count]
        return np.take_along_axis(np.hstack(distances), order, 1), np.take_along_axis(np.hstack(digits), order, 1)

    def probabilities(self, features: Floats) -> Floats:
        """Return (n, 10), highest at the winner of the vote."""
        distances, digits = self.search(features, max(self.k, _WITNESSES))
        shares = _shares(distances, digits, *self.stored["softness"])
        rows, winner, favourite = np.arange(len(shares)), vote(digits[:, : self.k]), shares.argmax(axis=1)
        # Where the vote overrules the distances, the two digits are even and the winner keeps a hair's lead.
        shares[rows, winner] = shares[rows, favourite] * 1.001
        return np.asarray(shares / shares.sum(axis=1, keepdims=True), np.float32)


def vote(digits: Integers) -> Integers:
    """Return each row's most frequent digit; `digits` is (n, k), nearest first, and the first of equals wins."""
    support = (digits[:, :, None] == digits[:, None, :]).sum(axis=2)
    return np.asarray(digits[np.arange(len(digits)), support.argmax(axis=1)])


def _shares(distances: Floats, digits: Integers, power: float, doubt: float) -> Floats:
    """Weigh neighbours by a power of their nearness. Every digit also gets `doubt` times the farthest's weight."""
    weights = ((distances[:, :1] + 1e-6) / (distances + 1e-6)).astype(np.float64) ** power
    shares = np.einsum("nk,nkd->nd", weights, np.eye(10)[digits]) + doubt * weights[:, -1:] + 1e-6
    return np.asarray(shares / shares.sum(axis=1, keepdims=True))


def _best_softness(distances: Floats, digits: Integers, truth: Integers) -> tuple[float, float]:
    def likelihood(softness: tuple[float, float]) -> float:
        return float(np.log(_shares(distances, digits, *softness)[np.arange(len(truth)), truth]).sum())

    grid = [(power, doubt) for power in (1.0, 2.0, 4.0, 8.0, 12.0, 16.0, 24.0, 32.0) for doubt in (0.005, 0.02, 0.1)]
    return max(grid, key=likelihood)
