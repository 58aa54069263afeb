"""Fit the weight and the power of each doubt to readings that are known to be right or wrong."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hdr_worker.recognition.formats.doubts import Doubt, Feature
from hdr_worker.recognition.scoring.calibration import Calibration

# How far the logarithms of a weight and of a power are expected to move. So a doubt that the scans seldom show, and
# any doubt on a few dozen fields, stays near where it starts.
FROM_NOTHING, FROM_A_FIT = (1.0, 0.3), (0.5, 0.12)
_STEPS, _STEP = 200, 0.5


class Outcome(NamedTuple):
    features: Sequence[Feature]
    """Of all the fields that the label speaks of."""
    right: bool
    weight: float = 1.0


def fit_risks(
    outcomes: Sequence[Outcome], start: Calibration, spreads: tuple[float, float]
) -> dict[Doubt, tuple[float, float]]:
    """Return the likeliest risks, under a normal prior on their logarithms. Fisher scoring finds them."""
    doubts = list(Doubt)
    told = [(row, doubts.index(f.doubt), f.strength) for row, one in enumerate(outcomes) for f in one.features]
    rows, kinds, strengths = np.array([entry for entry in told if entry[2] > 0]).reshape(-1, 3).T
    rows, kinds, logarithms = rows.astype(int), kinds.astype(int), np.log(strengths)
    right, weights = (np.array([getattr(one, name) for one in outcomes], float) for name in ("right", "weight"))
    prior = np.log([start.risk_of(doubt) for doubt in doubts]).ravel()
    firmness, fitted = np.tile(np.power(spreads, -2.0), len(doubts)), prior.copy()
    for _ in range(_STEPS):
        exponents = np.exp(fitted[2 * kinds + 1]) * logarithms
        terms = np.exp(fitted[2 * kinds] + exponents)
        slopes = np.zeros((len(outcomes), len(fitted)))
        np.add.at(slopes, (rows, 2 * kinds), terms)
        np.add.at(slopes, (rows, 2 * kinds + 1), terms * exponents)
        odds = 1 / np.expm1(np.bincount(rows, terms, len(outcomes)).clip(1e-6, 50))  # of being right
        gradient = slopes.T @ (weights * (right - (1 - right) * odds)) + firmness * (fitted - prior)
        curvature = slopes.T * (weights * (odds + right * _STEP)) @ slopes + np.diag(firmness)
        fitted -= np.clip(_STEP * np.linalg.solve(curvature, gradient), -_STEP, _STEP)
    pairs = np.exp(fitted).reshape(-1, 2).tolist()
    return {d: (float(f"{w:.3g}"), round(p, 2)) for d, (w, p) in zip(doubts, pairs, strict=True)}
