"""Short names for the random choices that fill the synthesizer."""

import math
from collections.abc import Sequence
from typing import TypeVar

from numpy.random import Generator

T = TypeVar("T")


def chance(rng: Generator, probability: float) -> bool:
    return rng.random() < probability


def between(rng: Generator, low: float, high: float) -> float:
    return low + (high - low) * rng.random()


def log_between(rng: Generator, low: float, high: float) -> float:
    return math.exp(between(rng, math.log(low), math.log(high)))


def pick(rng: Generator, options: Sequence[T]) -> T:
    return options[int(rng.random() * len(options))]
