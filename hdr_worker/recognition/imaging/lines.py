"""Lines of text as a detector gives them: where each lies, and which way it reads."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from hdr_worker.recognition.imaging.frame import Frame, Matrix, transform
from hdr_worker.recognition.imaging.ink import Floats


@dataclass(frozen=True)
class Lines:
    corners: Floats
    """(n, 4, 2), clockwise from the top left of the text, with a margin around its letters."""
    printed: Floats
    """(n,) the probability that each is print and not handwriting."""
    turns: Floats
    """(n, 4) the evidence that a line reads as its corners say, or turned by one, two or three quarters."""

    @classmethod
    def join(cls, parts: list["Lines"]) -> "Lines":
        return cls(*(np.concatenate([getattr(one, name) for one in parts]) for name in ("corners", "printed", "turns")))

    def __len__(self) -> int:
        return len(self.corners)

    def __getitem__(self, chosen: np.ndarray) -> "Lines":
        return Lines(self.corners[chosen], self.printed[chosen], self.turns[chosen])

    @cached_property
    def middles(self) -> Floats:
        return np.asarray(self.corners.mean(axis=1))

    @cached_property
    def lengths(self) -> Floats:
        return np.asarray(np.linalg.norm(self.corners[:, 1] - self.corners[:, 0], axis=1))

    @cached_property
    def heights(self) -> Floats:
        return np.asarray(np.linalg.norm(self.corners[:, 3] - self.corners[:, 0], axis=1))

    @cached_property
    def angles(self) -> Floats:
        """Anticlockwise from reading to the right, in radians."""
        across, down = (self.corners[:, 1] - self.corners[:, 0]).T
        return np.asarray(np.arctan2(-down, across))

    @cached_property
    def quarters(self) -> NDArray[np.intp]:
        """The same in quarters, from 0 to 3."""
        return np.asarray(np.rint(self.angles / (np.pi / 2)).astype(np.intp) % 4)

    def moved(self, matrix: Matrix) -> "Lines":
        return replace(self, corners=transform(self.corners.reshape(-1, 2), matrix).reshape(-1, 4, 2)) if self else self

    def seen_in(self, frame: Frame) -> "Lines":
        """Return lines of the page in a frame's own pixels."""
        return self.moved(np.asarray(np.linalg.inv(frame.to_page), np.float64))

    def inside(self, outline: Floats) -> NDArray[np.bool_]:
        """Return which lines have their middle within a clockwise, convex outline."""
        sides, offsets = np.roll(outline, -1, axis=0) - outline, self.middles[:, None] - outline
        return np.asarray((sides[:, 0] * offsets[..., 1] >= sides[:, 1] * offsets[..., 0]).all(axis=1))
