"""Fit the weights of a choice among alternatives: of the values in a fusion, or of the candidates in a ranking."""

from collections.abc import Mapping, Sequence
from typing import TypeVar

import numpy as np

Key = TypeVar("Key")
Alternatives = Sequence[tuple[Mapping[Key, float], bool]]
"""For each, the strengths of its features and whether it is right."""

_SPREAD = 0.3  # by which a weight is expected to move, as a share of its prior
_STEPS = 40


def fit_weights(choices: Sequence[Alternatives[Key]], prior: Mapping[Key, float]) -> dict[Key, float]:
    """Return the likeliest weights of a conditional logit under a normal prior. Newton's method finds them."""
    keys, start = list(prior), np.array(list(prior.values()), float)
    tables = [
        (
            np.array([[own.get(key, 0) for key in keys] for own, _ in choice], float),
            np.array([is_right for _, is_right in choice]),
        )
        for choice in choices
        if len({is_right for _, is_right in choice}) > 1
    ]
    weights, firmness = start.copy(), (_SPREAD * start) ** -2.0
    for _ in range(_STEPS):
        gradient, curvature = firmness * (weights - start), np.diag(firmness)
        for strengths, right in tables:
            scores = strengths @ weights
            shares, right_shares = _shares(scores), _shares(scores[right])
            centred = strengths - shares @ strengths
            gradient -= right_shares @ centred[right]
            curvature += centred.T * shares @ centred
        weights -= np.linalg.solve(curvature, gradient) / 2
    return {key: round(weight, 2) for key, weight in zip(keys, weights.tolist(), strict=True)}


def _shares(scores: np.ndarray) -> np.ndarray:
    odds = np.exp(scores - scores.max())
    return np.asarray(odds / odds.sum())
