"""The probability that slices of a line spell a text, summed over every way to lay the text on them (CTC)."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray


def spelling_chances(
    slices: NDArray[np.floating], texts: Sequence[Sequence[int]], gaps: Sequence[Sequence[int]]
) -> NDArray[np.float64]:
    """Return each text's probability, from (slices, classes) chances.

    A text is a list of classes. Its gaps, one more than those, give the class that may fill the room before each
    character and after the last. So a caller can let marks pass as nothing in one gap and not in another.
    """
    lengths = np.array([len(text) for text in texts])
    states = np.zeros((len(texts), 2 * lengths.max() + 1), np.intp)
    for row, text, between in zip(states, texts, gaps, strict=True):
        row[1 : 2 * len(text) : 2], row[: 2 * len(text) + 1 : 2] = text, between
    may_skip = np.zeros(states.shape)
    may_skip[:, 3::2] = states[:, 3::2] != states[:, 1:-2:2]  # a doubled character needs a gap
    forward = np.zeros((len(texts), states.shape[1] + 2))
    forward[:, 2] = 1
    for emitted in slices[:, states]:
        forward[:, 2:] = (forward[:, 2:] + forward[:, 1:-1] + forward[:, :-2] * may_skip) * emitted
    rows = np.arange(len(texts))
    return np.asarray(forward[rows, 2 * lengths + 2] + forward[rows, 2 * lengths + 1], np.float64)
