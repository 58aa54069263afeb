"""The strokes with which people mark a box, take a mark back, or sign. A box reaches from -1 to 1."""

from itertools import pairwise

import numpy as np
from numpy.random import Generator

from hdr_worker.recognition.imaging.ink import Floats
from hdr_worker.training.synth.chance import between, chance, pick

Strokes = list[Floats]


def _turned(points: Floats, angle: float) -> Floats:
    return np.asarray(points @ [[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]], np.float32)


def _by_hand(rng: Generator, *corners: tuple[float, float]) -> Floats:
    """Return a path through the corners, each a little off, with bowed lines between them."""
    points = np.array(corners) + rng.normal(0, 0.13, (len(corners), 2))
    along = np.linspace(0, 1, 7)[:, None]
    lines = [a + along * (b - a) + np.sin(np.pi * along) * rng.normal(0, 0.08, 2) for a, b in pairwise(points)]
    return np.vstack(lines, dtype=np.float32)


def tick(rng: Generator) -> Strokes:
    reach = between(rng, 0.7, 1.9)
    stroke = _by_hand(rng, (-0.7, between(rng, -0.3, 0.35)), (-0.2, 0.7), (reach * between(rng, 0.7, 1.2), -reach))
    return [stroke * np.array([-1, 1], np.float32) if chance(rng, 0.1) else stroke]


def cross(rng: Generator) -> Strokes:
    strokes = [_by_hand(rng, (-1, -1), (1, 1)), _by_hand(rng, (1, -1), (-1, 1))]
    angle = np.pi / 4 if chance(rng, 0.08) else rng.normal(0, 0.12)
    return [_turned(stroke * between(rng, 0.65, 1.25), angle) for stroke in strokes]


def slash(rng: Generator) -> Strokes:
    return [_turned(_by_hand(rng, (1, -1), (-1, 1)) * between(rng, 0.75, 1.3), pick(rng, [0, 0, np.pi / 2]))]


def zigzag(rng: Generator, count: int) -> Floats:
    """Return a scribble that fills the circle of radius 1."""
    ys = np.linspace(-0.9, 0.9, count)
    points = np.column_stack([np.sqrt(1 - ys**2) * (-1) ** np.arange(count), ys]) + rng.normal(0, 0.08, (count, 2))
    return _turned(points.astype(np.float32), between(rng, 0, np.pi))


def shading(rng: Generator) -> Strokes:
    return [zigzag(rng, int(rng.integers(7, 30))) * between(rng, 0.7, 1.1) for _ in range(rng.integers(1, 4))]


def ring(rng: Generator) -> Strokes:
    angles = between(rng, 0, 6.3) + np.linspace(0, between(rng, 5.7, 8), 30)
    radii = np.linspace(between(rng, 1.35, 1.8), between(rng, 1.35, 1.8), 30)[:, None]
    return [np.asarray(np.column_stack([np.cos(angles), np.sin(angles)]) * radii * rng.uniform(1, 1.2, 2), np.float32)]


def any_mark(rng: Generator) -> Strokes:
    return pick(rng, [tick, tick, tick, cross, cross, cross, slash, shading, shading, shading, ring])(rng)


def struck_out(rng: Generator) -> Strokes:
    """A mark under a scribble or lines that pass well beyond the box."""
    mark = pick(rng, [tick, cross, shading])(rng)
    if chance(rng, 0.6):
        return [*mark, zigzag(rng, int(rng.integers(6, 16))) * between(rng, 1.7, 2.4)]
    reach, angle = between(rng, 1.9, 2.8), rng.normal(0, 0.3)
    lines = [_by_hand(rng, (-reach, y), (reach, y)) for y in np.linspace(-0.4, 0.4, rng.integers(2, 4))]
    return [*mark, *(_turned(line, angle) for line in lines)]


def hesitation(rng: Generator) -> Strokes:
    """A short stroke that may be a mark, or the pen at rest."""
    return [_turned(_by_hand(rng, (-1, 0), (1, 0)) * between(rng, 0.2, 0.35), between(rng, 0, np.pi))]


def flourish(rng: Generator) -> Strokes:
    """A signature with no letters, from -1 to 1 both ways."""
    along = np.linspace(-1, 1, 160)
    phase = np.cumsum(np.interp(along, np.linspace(-1, 1, 7), rng.uniform(0.4, 1.6, 7))) * between(rng, 0.08, 0.4)
    size = np.interp(along, np.linspace(-1, 1, 9), rng.uniform(0.1, 1, 9))
    ys = size * np.sin(phase)
    xs = along + between(rng, 0, 0.25) * size * np.cos(phase) - between(rng, -0.05, 0.2) * ys
    strokes = [np.column_stack([xs, ys]).astype(np.float32)]
    return [*strokes, _by_hand(rng, (-1, 0.7), (1, 0.3))] if chance(rng, 0.3) else strokes
