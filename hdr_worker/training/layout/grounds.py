"""What a document lies on: a scanner's lid, a desk, a cloth, or a cluttered room."""

import cv2
import numpy as np
from numpy.random import Generator

from hdr_worker.recognition.imaging.ink import Floats
from hdr_worker.training.synth.chance import between, chance, log_between, pick
from hdr_worker.training.synth.paper import Shape, clouds


def ground(shape: Shape, rng: Generator) -> Floats:
    """Return grey levels, which may pass 0 and 255."""
    pixels = _surface(shape, rng)
    for _ in range(pick(rng, [0, 0, 0, 1, 1, 2, 4, 8])):
        mask = cv2.GaussianBlur(_blob(shape, rng), (0, 0), log_between(rng, 0.5, 4))
        pixels += mask * (_surface(shape, rng) - pixels)
    for _ in range(pick(rng, [0, 0, 0, 1, 2, 5])):  # cables, cracks and the edges of planks
        ends = (rng.uniform(-0.3, 1.3, (2, 2)) * shape[::-1]).astype(int).tolist()
        cv2.line(pixels, ends[0], ends[1], (between(rng, 0, 230),), int(rng.integers(1, 5)))
    return pixels


def _surface(shape: Shape, rng: Generator) -> Floats:
    level, strength = between(rng, 15, 250), log_between(rng, 3, 55)
    texture = pick(rng, [_plain, _plain, _grain, _grain, _wood, _checks])(shape, rng)
    return np.asarray(level + strength * texture + between(rng, 0, 20) * clouds(shape, rng, 200), np.float32)


def _plain(shape: Shape, _: Generator) -> Floats:
    return np.zeros(shape, np.float32)


def _grain(shape: Shape, rng: Generator) -> Floats:
    grains = clouds(shape, rng, log_between(rng, 1.5, 40))
    return np.tanh(3 * grains) if chance(rng, 0.3) else grains


def _wood(shape: Shape, rng: Generator) -> Floats:
    coarse = [int(max(shape) / log_between(rng, *grain)) + 2 for grain in ((1.5, 12), (40, 300))]
    fibres = rng.standard_normal(coarse[:: pick(rng, [1, -1])], np.float32)
    return _turned(cv2.resize(fibres, shape[::-1], interpolation=cv2.INTER_CUBIC), rng)


def _checks(shape: Shape, rng: Generator) -> Floats:
    period, duty = log_between(rng, 5, 70), pick(rng, [0.5, 0.5, 0.08])
    rows, columns = ((np.arange(side) / period % 1 < duty).astype(np.float32) for side in shape)
    return _turned(rows[:, None] + columns * chance(rng, 0.6) - 1, rng)


def _turned(texture: np.ndarray, rng: Generator) -> Floats:
    turn = cv2.getRotationMatrix2D((len(texture) / 2,) * 2, rng.normal(0, 15), 1)
    return np.asarray(cv2.warpAffine(texture, turn, texture.shape[::-1], borderMode=cv2.BORDER_REFLECT), np.float32)


def _blob(shape: Shape, rng: Generator) -> Floats:
    mask = np.zeros(shape, np.float32)
    middle, reach = rng.uniform(-0.1, 1.1, 2) * shape[::-1], max(shape) * log_between(rng, 0.06, 0.7)
    if chance(rng, 0.5):
        axes = (reach * rng.uniform(0.25, 1, 2)).astype(int).tolist()
        cv2.ellipse(mask, middle.astype(int).tolist(), axes, between(rng, 0, 180), 0, 360, (1,), -1)
    elif chance(rng, 0.5):  # a desk's edge, or something square on it
        sides = (middle.tolist(), (reach * rng.uniform(0.5, 4, 2)).tolist(), rng.normal(0, 12))
        cv2.fillConvexPoly(mask, cv2.boxPoints(sides).astype(np.int32), (1,))
    else:
        cv2.fillPoly(mask, [(middle + rng.normal(0, reach, (int(rng.integers(3, 7)), 2))).astype(np.int32)], (1,))
    return mask
