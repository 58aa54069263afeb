"""Exact nearest-neighbour search in NumPy.

Sorting every distance costs more than computing it. So the references are dealt into small groups, only each
group's least distance is kept, and the k best groups, which must hold the k nearest references, are measured again.
"""

from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

Distance = Literal["euclidean", "cityblock", "chebyshev"]

_ORDERS = {"euclidean": 2.0, "cityblock": 1.0, "chebyshev": np.inf}
_GROUP = 16
_BLOCK = 4096  # References scored at once; with _BATCH queries, their scores stay in the processor's cache.
_BATCH = 192
_LANES = _BLOCK // _GROUP


class Neighbours:
    def __init__(self, vectors: NDArray[Any], labels: NDArray[Any], distance: Distance = "euclidean") -> None:
        """`vectors` is (references, features); `labels` is (references,)."""
        self.labels = labels
        self.distance = distance
        count, width = vectors.shape
        self._rows = np.zeros((-(-count // _BLOCK) * _BLOCK, width), np.float32)
        self._rows[:count] = vectors
        self.vectors = self._rows[:count]
        # The last column is each score's starting point. It is huge for the padding, which so never wins.
        columns = np.empty((len(self._rows), width + 1), np.float32)
        columns[:, :-1] = self._rows
        columns[:, -1] = np.einsum("ij,ij->i", self._rows, self._rows) if distance == "euclidean" else 0
        columns[count:, -1] = 1e30
        self._blocks = np.ascontiguousarray(columns.reshape(-1, _BLOCK, width + 1).swapaxes(1, 2))

    def search(self, queries: NDArray[Any], k: int) -> tuple[NDArray[np.float32], NDArray[np.intp]]:
        """Return distances (not squared) and indices, both (queries, k), nearest first. k is cut to the references."""
        k = min(k, len(self.vectors))
        distances = np.empty((len(queries), k), np.float32)
        indices = np.empty((len(queries), k), np.intp)
        for start in range(0, len(queries), _BATCH):
            rows = slice(start, start + _BATCH)
            batch = np.asarray(queries[rows], np.float32)
            candidates = self._candidates(batch, k)
            exact = self._lengths(self._rows.take(candidates, axis=0) - batch[:, None])
            exact[candidates >= len(self.vectors)] = np.inf
            nearest = np.argsort(exact, axis=1)[:, :k]
            distances[rows] = np.take_along_axis(exact, nearest, axis=1)
            indices[rows] = np.take_along_axis(candidates, nearest, axis=1)
        return distances, indices

    def _candidates(self, batch: NDArray[np.float32], k: int) -> NDArray[np.intp]:
        """Return (queries, candidates): the members of each query's k best groups."""
        count = len(batch)
        scores = np.empty((count, _BLOCK), np.float32)
        minima = np.empty((count, len(self._blocks), _LANES), np.float32)
        # |r|^2 - 2 q.r ranks references as the Euclidean distance does, in one matrix product.
        extended = np.hstack([-2 * batch, np.ones((count, 1), np.float32)])
        for number, block in enumerate(self._blocks):
            if self.distance == "euclidean":
                np.matmul(extended, block, out=scores)
            else:
                self._score_by_feature(batch, block, scores)
            scores.reshape(count, _GROUP, _LANES).min(axis=1, out=minima[:, number])
        least = minima.reshape(count, -1)
        k = min(k, least.shape[1])
        block_numbers, lanes = np.divmod(np.argpartition(least, k - 1, axis=1)[:, :k], _LANES)
        members: NDArray[np.intp] = (block_numbers * _BLOCK + lanes)[:, :, None] + np.arange(0, _BLOCK, _LANES)
        return members.reshape(count, -1)

    def _score_by_feature(
        self, batch: NDArray[np.float32], block: NDArray[np.float32], scores: NDArray[np.float32]
    ) -> None:
        combine = np.add if self.distance == "cityblock" else np.maximum
        gaps = np.empty_like(scores)
        scores[:] = block[-1]
        for feature, references in zip(batch.T, block[:-1], strict=True):
            np.abs(np.subtract(feature[:, None], references, out=gaps), out=gaps)
            combine(scores, gaps, out=scores)

    def _lengths(self, gaps: NDArray[np.float32]) -> NDArray[np.float32]:
        if self.distance == "euclidean":
            return np.asarray(np.sqrt(np.einsum("qcf,qcf->qc", gaps, gaps)))
        return np.asarray(np.linalg.norm(gaps, _ORDERS[self.distance], axis=2))
