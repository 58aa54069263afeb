"""Generated paper: security patterns, watermarks, ruling and stamps, as darkness from 0 to 1."""

import cv2
import numpy as np
from numpy.random import Generator

from hdr_worker.recognition.imaging.ink import Floats
from hdr_worker.training.synth import texts
from hdr_worker.training.synth.chance import between, chance, log_between, pick
from hdr_worker.training.synth.fonts import font_files, set_text

Shape = tuple[int, int]


def clouds(shape: Shape, rng: Generator, grain: float) -> Floats:
    """Smooth noise of about unit spread, with features `grain` pixels wide."""
    coarse = rng.standard_normal((int(shape[0] / grain) + 2, int(shape[1] / grain) + 2), np.float32)
    return np.asarray(cv2.resize(coarse, shape[::-1], interpolation=cv2.INTER_CUBIC), np.float32)


def _lines(
    shape: Shape, rng: Generator, angle: float, period: float, wobble: float, width: float, shift: Floats | float = 0
) -> Floats:
    rows, columns = np.arange(shape[0], dtype=np.float32)[:, None], np.arange(shape[1], dtype=np.float32)
    across = rows * float(np.cos(angle)) + columns * float(np.sin(angle)) + between(rng, 0, period) + shift
    if wobble:
        across += wobble * clouds(shape, rng, between(rng, 50, 200))
        across += between(rng, 0, 3) * np.sin(columns / between(rng, 5, 30))
    phase = across / period
    lines: Floats = (0.5 + width / 2 - np.abs(phase - np.floor(phase) - 0.5) * period).clip(0, 1)
    return lines


def guilloche(shape: Shape, rng: Generator) -> Floats:
    pattern = np.zeros(shape, np.float32)
    for _ in range(pick(rng, [1, 1, 2, 2, 3])):
        angle = rng.normal(0, 0.3) if chance(rng, 0.6) else between(rng, 0, np.pi)
        lines = _lines(shape, rng, angle, log_between(rng, 4, 22), between(rng, 0.1, 12), between(rng, 0.8, 2.2))
        pattern = np.maximum(pattern, lines * between(rng, 0.5, 1))
    return pattern


def _halftone(shape: Shape, rng: Generator) -> Floats:
    angle, period = between(rng, 0, np.pi), between(rng, 4, 14)
    dots = _lines(shape, rng, angle, period, 0, period / 2) * _lines(
        shape, rng, angle + np.pi / 2, period, 0, period / 2
    )
    return np.asarray(1 - dots if chance(rng, 0.5) else dots, np.float32)


def _ruling(shape: Shape, rng: Generator) -> Floats:
    angle, period, width = rng.normal(0, 0.03), log_between(rng, 14, 90), between(rng, 0.6, 2.2)
    turns = pick(rng, [[0], [0], [1], [0, 1], [0, 1]])
    return np.maximum.reduce([_lines(shape, rng, angle + turn * np.pi / 2, period, 0, width) for turn in turns])  # type: ignore[no-any-return]


def _lettering(shape: Shape, rng: Generator, scale: float) -> Floats:
    text = np.pad(set_text(pick(rng, font_files("print")), texts.printed(rng)), int(rng.integers(3, 20)))
    turn = cv2.getRotationMatrix2D((0, 0), pick(rng, [0, 0, between(rng, -50, 50)]), scale)
    turn[0, 1] -= pick(rng, [0, 0, 0.3]) * scale  # italic
    return cv2.warpAffine(text, turn, shape[::-1], borderMode=cv2.BORDER_WRAP) / np.float32(255)


def _watermark(shape: Shape, rng: Generator) -> Floats:
    mark = _lettering(shape, rng, log_between(rng, 0.25, 3.5))
    if chance(rng, 0.4):  # embossed
        mark = np.abs(mark - np.roll(mark, (2, 2), axis=(0, 1)))
    if chance(rng, 0.3):  # engraved in a ground of fine lines
        mark = np.abs(mark - 0.7 * guilloche(shape, rng))
    return np.asarray(mark, np.float32)


def _engraving(shape: Shape, rng: Generator) -> Floats:
    """A hatched ground whose lines swerve around a relief. Where they crowd, they look like short strokes."""
    if chance(rng, 0.6):
        relief = _lettering(shape, rng, log_between(rng, 0.6, 3))
    else:
        relief = (clouds(shape, rng, log_between(rng, 8, 30)) > between(rng, 0, 1)).astype(np.float32)
    soft = cv2.GaussianBlur(relief, (0, 0), between(rng, 1, 3))
    angle, period = between(rng, 0, np.pi), between(rng, 4, 10)
    hatch = _lines(shape, rng, angle, period, 0, period * between(rng, 0.25, 0.5), soft * period * between(rng, 0.5, 2))
    shadow = (soft - np.roll(soft, rng.integers(-3, 4, 2), axis=(0, 1))) * between(rng, 0.5, 2.5)
    gaps = clouds(shape, rng, between(rng, 8, 20)) < between(rng, 0.9, 2.5)
    return np.asarray((between(rng, 0.4, 0.9) * hatch * gaps + shadow).clip(0, 1), np.float32)


def _mottle(shape: Shape, rng: Generator) -> Floats:
    return np.asarray(0.4 + 0.3 * clouds(shape, rng, log_between(rng, 2, 14)), np.float32).clip(0, 1)


def _stamp(shape: Shape, rng: Generator) -> Floats:
    rings = np.zeros(shape, np.uint8)
    centre, radius = (int(rng.integers(shape[1])), int(rng.integers(shape[0]))), int(rng.integers(30, 110))
    for size in (radius, int(radius * 0.7)):
        cv2.circle(rings, centre, size, (255,), int(rng.integers(1, 4)), cv2.LINE_AA)
    return (rings / np.float32(170) * (clouds(shape, rng, 6) > -0.7)).astype(np.float32)


def pattern(shape: Shape, rng: Generator) -> Floats:
    """Return the darkness of one random paper, relative to the pen's."""
    darkness = np.zeros(shape, np.float32)
    layers = [(guilloche, 0.36, 0.45), (_halftone, 0.08, 0.3), (_ruling, 0.16, 0.8), (_watermark, 0.16, 0.3),
              (_engraving, 0.13, 0.65), (_mottle, 0.25, 0.22), (_stamp, 0.04, 0.5)]  # fmt: skip
    for draw, share, strongest in layers:
        if chance(rng, share):
            darkness += draw(shape, rng) * between(rng, 0.15, 1) * strongest
    return darkness
