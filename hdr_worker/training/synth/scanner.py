"""From a canvas to the grey image that a scanner, a phone or a fax makes of it."""

import cv2
import numpy as np
from numpy.random import Generator

from hdr_worker.recognition.imaging.ink import Floats, Grey
from hdr_worker.training.synth.canvas import FINE, Canvas
from hdr_worker.training.synth.chance import between, chance, log_between, pick
from hdr_worker.training.synth.paper import clouds, pattern


def scan(canvas: Canvas, size: float, stroke: float, *, plain_paper: bool = False) -> Grey:
    """Scan the canvas, no worse than leaves legible digits that are `size` tall with strokes `stroke` wide."""
    rng, shape = canvas.rng, (canvas.height * FINE, canvas.width * FINE)
    contrast = between(rng, 0.45, 0.95) if chance(rng, 0.7) else log_between(rng, 0.12 if stroke > 1.2 else 0.22, 0.5)
    pen = canvas.pen * (_pressure(shape, rng) * (contrast / 255))
    # Print much darker than a faint, thin pen would leave labelled digits that nobody could see.
    print_contrast = (
        min(between(rng, 0.5, 0.95), 2.2 * contrast) if chance(rng, 0.6) else contrast * between(rng, 0.3, 1)
    )
    printed = canvas.print * (np.float32(print_contrast) / 255)
    paper = pattern(shape, rng) if canvas.labels else pattern(shape, rng) + pattern(shape, rng)
    paper *= not plain_paper
    light = (1 - pen) * (1 - printed) * (1 - np.minimum(paper * (0.8 * contrast), 0.7))
    if chance(rng, 0.14) and contrast > 0.45 and size > 16 and stroke > 1:
        light = _one_bit(light, contrast, rng)
        return _to_grey(_reduce(light, canvas) * 255)
    blurred = (
        size > 16 and contrast * stroke > 0.35 and chance(rng, 0.3 if plain_paper else 0.1)
    )  # small writing in a photo, enlarged for the detector
    blur = size * between(rng, 0.06, 0.125) if blurred else log_between(rng, 0.3, min(size / 13, 0.6 + stroke, 2.2))
    light = cv2.GaussianBlur(light, (0, 0), blur)
    grey = _reduce(light, canvas) * _lighting((canvas.height, canvas.width), rng)
    if chance(rng, 0.12):  # a phone sharpens
        grey += between(rng, 0.4, 1.2) * (grey - cv2.GaussianBlur(grey, (0, 0), 1.2))
    noise = rng.standard_normal(grey.shape, np.float32) * (contrast * log_between(rng, 0.7, 7))
    grey += cv2.GaussianBlur(noise, (0, 0), 1) if blurred else noise
    if chance(rng, 0.4):
        _, data = cv2.imencode(
            ".jpg", _to_grey(grey), [cv2.IMWRITE_JPEG_QUALITY, int(rng.integers(40 if contrast > 0.4 else 75, 95))]
        )
        return np.asarray(cv2.imdecode(data, cv2.IMREAD_GRAYSCALE), np.uint8)
    return _to_grey(grey)


def _pressure(shape: tuple[int, int], rng: Generator) -> Floats:
    """How well the pen takes from place to place; where it skips, digits break."""
    pressure = 0.92 + between(rng, 0.03, 0.18) * clouds(shape, rng, log_between(rng, 5, 30))
    if chance(rng, 0.12):
        pressure *= (clouds(shape, rng, between(rng, 3, 9)) + 1.7).clip(0.15, 1)
    return np.asarray(pressure, np.float32).clip(0.12, 1)


def _lighting(shape: tuple[int, int], rng: Generator) -> Floats:
    light = between(rng, 120, 255) * (0.95 + between(rng, 0, 0.07) * clouds(shape, rng, 80))
    if chance(rng, 0.15):  # a shadow, a fold or the edge of a tinted panel
        light *= 1 - between(rng, 0.1, 0.6) * (clouds(shape, rng, 120) * log_between(rng, 2, 60)).clip(0, 1)
    return np.asarray(light, np.float32)


def _one_bit(light: Floats, contrast: float, rng: Generator) -> Floats:
    across = between(rng, 0.45, 1)
    coarse = cv2.resize(light, None, fx=across, fy=across * pick(rng, [1, 1, 0.5]), interpolation=cv2.INTER_AREA)
    noisy = coarse + rng.standard_normal(coarse.shape, np.float32) * between(rng, 0.01, 0.07)
    white = (noisy > 1 - contrast * between(rng, 0.22, 0.42)).astype(np.float32)
    return np.asarray(cv2.resize(white, light.shape[::-1], interpolation=cv2.INTER_LINEAR), np.float32)


def _reduce(light: Floats, canvas: Canvas) -> Floats:
    return np.asarray(cv2.resize(light, (canvas.width, canvas.height), interpolation=cv2.INTER_AREA), np.float32)


def _to_grey(values: Floats) -> Grey:
    return values.clip(0, 255).astype(np.uint8)
