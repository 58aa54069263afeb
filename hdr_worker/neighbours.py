"""Exact nearest-neighbour search in NumPy.

Sorting every distance costs more than computing it. So the references are dealt into small groups. The kth least of
the groups' least distances is a bound that at least k references meet, and seldom many more; only those are sorted.
"""

from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

Distance = Literal["euclidean", "cityblock", "chebyshev"]

_ORDERS = {"euclidean": 2.0, "cityblock": 1.0, "chebyshev": np.inf}
_GROUP = 32
_BATCH = 128
_BLOCK = 4096  # references whose differences from a batch stay in the processor's cache


class Neighbours:
    def __init__(self, vectors: NDArray[Any], labels: NDArray[Any], distance: Distance = "euclidean") -> None:
        """`vectors` is (references, features); `labels` is (references,)."""
        self.labels = labels
        self.distance = distance
        self.vectors = np.ascontiguousarray(vectors, np.float32)
        count, width = vectors.shape
        # The last row is each score's starting point. It is huge for the padding, which so never wins.
        groups = -(-count // _GROUP) | 1  # odd, as rows a power of two apart would crowd the same cache lines
        self._columns = np.zeros((width + 1, groups * _GROUP), np.float32)
        self._columns[:-1, :count] = self.vectors.T
        self._columns[-1, :count] = np.square(self.vectors).sum(axis=1) if distance == "euclidean" else 0
        self._columns[-1, count:] = 1e30

    def search(self, queries: NDArray[Any], k: int) -> tuple[NDArray[np.float32], NDArray[np.intp]]:
        """Return distances (not squared) and indices, both (queries, k), nearest first. k is cut to the references."""
        k = min(k, len(self.vectors))
        distances = np.empty((len(queries), k), np.float32)
        indices = np.empty((len(queries), k), np.intp)
        scores = np.empty((min(len(queries), _BATCH), self._columns.shape[1]), np.float32)
        for start in range(0, len(queries), _BATCH):
            batch = np.asarray(queries[start : start + _BATCH], np.float32)
            self._score(batch, scores[: len(batch)])
            indices[start : start + _BATCH] = nearest = _least(scores[: len(batch)], k)
            gaps = self.vectors.take(nearest, axis=0)
            gaps -= batch[:, None]
            distances[start : start + _BATCH] = self._lengths(gaps)
        return distances, indices

    def _score(self, batch: NDArray[np.float32], scores: NDArray[np.float32]) -> None:
        """Fill (queries, references) with numbers that rank as the distances do."""
        if self.distance == "euclidean":  # |r|^2 - 2 q.r, in one matrix product
            np.matmul(np.hstack([-2 * batch, np.ones((len(batch), 1), np.float32)]), self._columns, out=scores)
            return
        combine = np.add if self.distance == "cityblock" else np.maximum
        for start in range(0, scores.shape[1], _BLOCK):
            block = self._columns[:, start : start + _BLOCK]
            total = np.tile(block[-1], (len(batch), 1))
            gaps = np.empty_like(total)
            for feature, references in zip(batch.T, block[:-1], strict=True):
                combine(total, np.abs(np.subtract(feature[:, None], references, out=gaps), out=gaps), out=total)
            scores[:, start : start + _BLOCK] = total

    def _lengths(self, gaps: NDArray[np.float32]) -> NDArray[np.float32]:
        if self.distance == "euclidean":
            return np.asarray(np.sqrt(np.einsum("qcf,qcf->qc", gaps, gaps)))
        return np.asarray(np.linalg.norm(gaps, _ORDERS[self.distance], axis=2))


def _least(scores: NDArray[np.float32], k: int) -> NDArray[np.intp]:
    """Return (queries, k): the columns of each row's least scores, the least first."""
    count, width = scores.shape
    size = _GROUP if width >= (k + 1) * _GROUP else 1
    groups = width // size
    minima = scores.reshape(count, size, groups).min(axis=1)
    bounds = np.partition(minima, k - 1, axis=1)[:, k - 1, None]
    rows, firsts = np.divmod(np.flatnonzero(minima <= bounds), groups)
    members = scores.reshape(count, size, groups)[rows, :, firsts]
    within = np.flatnonzero(members <= bounds[rows])
    group, member = np.divmod(within, size)
    rows = rows[group].astype(np.int16)  # which NumPy sorts by radix
    order = members.take(within).argsort()
    order = order[rows[order].argsort(kind="stable")]
    chosen = order[rows.searchsorted(np.arange(count))[:, None] + np.arange(k)]
    return np.asarray(firsts[group[chosen]] + groups * member[chosen], np.intp)
