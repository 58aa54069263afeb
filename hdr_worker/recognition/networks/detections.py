"""What a segmenter saw: places that may hold a digit or a mark, and the views in which it saw them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hdr_worker.recognition.imaging.frame import Region
from hdr_worker.recognition.imaging.ink import Floats, Grey
from hdr_worker.recognition.networks.symbols import CLASSES, DIGITS, STRIDE, TALL


@dataclass(frozen=True)
class View:
    """The ink of one region at one scale."""

    ink: Floats
    origin: Floats
    """The frame's (x, y, x, y) of the ink's top left corner."""
    scale: Floats
    """(across, down, across, down)."""
    words: Floats | None = None
    """How likely each cell of STRIDE pixels is part of a handwritten word."""
    votes: Floats | None = None
    """What the detector's cells said, kept so that a later view can be pooled with this one."""
    strongest: int = 0
    """The darkest ink in and around the view, of 255."""
    dark: Grey | None = None
    """The ink before it was normalized."""

    def pixels(self, boxes: Floats) -> Floats:
        return (boxes - self.origin) * self.scale

    def darkest(self, boxes: Floats) -> list[int]:
        if self.dark is None:
            return [255] * len(boxes)
        pixels = np.maximum(np.rint(self.pixels(boxes)), 0).astype(int).tolist()
        return [int(self.dark[top:bottom, left:right].max(initial=0)) for left, top, right, bottom in pixels]

    def wordiness(self, box: Floats) -> float:
        if self.words is None:
            return 0.0
        left, top, right, bottom = (max(round(side / STRIDE), 0) for side in self.pixels(box).tolist())
        cells = self.words[top:bottom, left:right]
        return float(cells.sum()) / cells.size if cells.size else 0.0


@dataclass(frozen=True)
class Detections:
    boxes: Floats
    """(n, 4) in the frame's pixels."""
    presence: Floats
    """(n,) the probability that something is written there."""
    kinds: Floats
    """(n, CLASSES) the probability of each class, given that."""
    sources: NDArray[np.intp]
    """(n,) the view from which each is best cut."""
    views: tuple[View, ...]
    pooled: bool = False
    """Whether every view shows all of them."""

    @classmethod
    def join(cls, parts: list["Detections"]) -> "Detections":
        firsts = np.cumsum([0, *(len(part.views) for part in parts)])
        return cls(
            np.vstack([np.empty((0, 4), np.float32), *(part.boxes for part in parts)]),
            np.hstack([np.empty(0, np.float32), *(part.presence for part in parts)]),
            np.vstack([np.empty((0, CLASSES), np.float32), *(part.kinds for part in parts)]),
            np.hstack(
                [np.empty(0, np.intp), *(part.sources + first for part, first in zip(parts, firsts, strict=False))]
            ),
            tuple(view for part in parts for view in part.views),
        )

    def __len__(self) -> int:
        return len(self.boxes)

    def __getitem__(self, rows: NDArray[Any] | list[int] | slice) -> "Detections":
        return Detections(
            self.boxes[rows], self.presence[rows], self.kinds[rows], self.sources[rows], self.views, self.pooled
        )

    @cached_property
    def centres(self) -> Floats:
        return (self.boxes[:, :2] + self.boxes[:, 2:]) / 2

    @cached_property
    def heights(self) -> Floats:
        return self.boxes[:, 3] - self.boxes[:, 1]

    @cached_property
    def tall(self) -> NDArray[np.bool_]:
        return np.asarray(self.kinds[:, :TALL].sum(axis=1) > 0.5)

    @cached_property
    def digitness(self) -> Floats:
        """(n,) the probability that each is a digit."""
        return np.asarray(self.presence * self.kinds[:, :DIGITS].sum(axis=1), np.float32)

    @cached_property
    def evidence(self) -> float:
        """About how many digits the segmenter is sure of."""
        return float(np.square(self.presence * self.kinds[:, :DIGITS].max(axis=1)).sum())

    @cached_property
    def digit_height(self) -> float:
        weights = (self.digitness + 1e-3 * self.tall + 1e-6) * self.heights**2  # small zeros are not the hand's size
        return float(self.heights @ weights / weights.sum())

    @cached_property
    def darkest(self) -> Floats:
        """(n,) the darkest ink of each, of 255."""
        peaks = np.empty(len(self), np.float32)
        for source in set(self.sources.tolist()):
            peaks[self.sources == source] = self.views[source].darkest(self.boxes[self.sources == source])
        return peaks

    @cached_property
    def extent(self) -> Floats:
        """The box around everything."""
        return np.concatenate([self.boxes[:, :2].min(axis=0), self.boxes[:, 2:].max(axis=0)])

    def inside(self, region: Region) -> NDArray[np.bool_]:
        return np.asarray(((self.centres >= region[:2]) & (self.centres <= region[2:])).all(axis=1))
