"""Whole training scenes, and a contact sheet to judge them by eye."""

from dataclasses import dataclass

import cv2
import numpy as np
from numpy.random import Generator

from hdr_worker.recognition.imaging.ink import Floats, Grey, ink_map
from hdr_worker.recognition.networks.symbols import DIGITS
from hdr_worker.training.synth.canvas import Canvas
from hdr_worker.training.synth.chance import between, chance, log_between, pick
from hdr_worker.training.synth.hand import Hand
from hdr_worker.training.synth.layouts import DISTRACTIONS, LAYOUTS, Row
from hdr_worker.training.synth.scanner import scan
from hdr_worker.training.synth.sources import StrokeBank
from hdr_worker.training.synth.tables import Cell, table

WIDTH, HEIGHT = 192, 96
_TABLES = 0.27  # of the patches


@dataclass(frozen=True)
class Scene:
    grey: Grey
    ink: Grey
    """The detector's input, times 255."""
    labels: Floats
    """(n, 5): class, left, top, right, bottom."""


def make_scene(bank: StrokeBank, seed: int) -> Scene:
    """Return a page-like patch of several rows, or two strips such as are cut from forms."""
    rng = np.random.default_rng(seed)
    if chance(rng, 0.45):
        return _patch(bank, rng, HEIGHT)
    upper, lower = _patch(bank, rng, HEIGHT // 2), _patch(bank, rng, HEIGHT // 2)
    lowered = lower.labels + np.array([0, 0, 1, 0, 1], np.float32) * (HEIGHT // 2)
    return Scene(
        np.vstack([upper.grey, lower.grey]), np.vstack([upper.ink, lower.ink]), np.vstack([upper.labels, lowered])
    )


def _patch(bank: StrokeBank, rng: Generator, height: int) -> Scene:
    canvas, layouts = Canvas(WIDTH, height, rng), list(LAYOUTS)
    strip = height < HEIGHT
    size = between(rng, 17, 33) if strip else log_between(rng, 12, 30)
    y = height / 2 + rng.normal(0, (height - size) / 9) if strip else size * between(rng, 0.5, 1)
    pen = size * (log_between(rng, 0.03, 0.1) if chance(rng, 0.85) else between(rng, 0.1, 0.17))
    if chance(rng, 0.4):
        angle = rng.normal(0, 0.6)
        canvas.nib[:] = between(rng, 0.15, 0.35) * np.array([np.cos(angle), np.sin(angle)])
    cell = None
    if chance(rng, 0.06):
        pick(rng, DISTRACTIONS)(Row(canvas, Hand.random(bank, rng, 0.05), height / 2, size, pen))
        y = height
    elif chance(rng, _TABLES):
        cell, y = table(canvas, Hand.random(bank, rng, pen / size), size, pen), height
    while y < height - 0.3 * size:
        layout = layouts[rng.choice(len(layouts), p=list(LAYOUTS.values()))]
        row = Row(canvas, Hand.random(bank, rng, pen / size), y, size, pen)
        layout(row)
        if strip and chance(rng, 0.12):
            row.caption(between(rng, -20, 100), y + rng.choice([-1, 1]) * (0.6 * size + 7), between(rng, 6, 13))
        y += height if strip else size * between(rng, 1.45, 2.3 if chance(rng, 0.75) else 5)
    grey = scan(canvas, size, pen, plain_paper=cell is not None and chance(rng, 0.7))
    labels = np.array(canvas.labels, np.float32).reshape(-1, 5)
    left, top, right, bottom = 0, 0, WIDTH, height
    if strip and chance(rng, 0.4 if cell is None else 0.55):
        left, top, right, bottom = _close_cut(labels, rng) if cell is None else _cell_cut(cell, rng)
    ink = np.zeros(grey.shape, np.float32)
    ink[top:bottom, left:right] = ink_map(grey[top:bottom, left:right])
    centres = (labels[:, 2] + labels[:, 4]) / 2
    slivers = (labels[:, 3] - labels[:, 1]) * (0.45 if cell else 0)  # of a neighbouring cell's writing
    labels = labels[
        (labels[:, 1] + slivers < right) & (labels[:, 3] - slivers > left) & (centres > top) & (centres < bottom)
    ]
    labels[:, 2::2] = labels[:, 2::2].clip(top, bottom)
    labels[:, 1::2] = labels[:, 1::2].clip(left or -np.inf, right if right < WIDTH else np.inf)
    return Scene(grey, (ink * 255).astype(np.uint8), labels)


def _cell_cut(cell: Cell, rng: Generator) -> tuple[int, int, int, int]:
    """Return a box about a table's cell, with some of its walls."""
    middle = HEIGHT // 4
    sides = np.array(cell) + rng.uniform(-2, 6, 4) * (-1, -1, 1, 1)
    left, top, right, bottom = sides.clip((0, 0, 0, middle + 8), (WIDTH - 24, middle - 8, WIDTH, 2 * middle)).tolist()
    return int(left), int(top), int(max(right, left + 24)), int(bottom)


def _close_cut(labels: Floats, rng: Generator) -> tuple[int, int, int, int]:
    """Return a box close to a strip's digits, as a field is often cut: through the marks before and after them."""
    height = HEIGHT // 2
    digits = labels[(labels[:, 0] >= 0) & (labels[:, 0] < DIGITS), 1:]
    if not len(digits):
        return 0, 0, WIDTH, height
    left, top = digits[:, :2].min(axis=0) - (between(rng, -1, 9), between(rng, -2, 6))
    right, bottom = digits[:, 2:].max(axis=0) + np.array([between(rng, 0, 14), between(rng, -3, 6)])
    left = np.clip(left, 0, WIDTH - 16)
    return (
        int(left),
        int(np.clip(top, 0, height // 2 - 4)),
        int(np.clip(right, left + 16, WIDTH)),
        int(max(bottom, height // 2 + 4)),
    )


def contact_sheet(scenes: list[Scene], columns: int = 6) -> Grey:
    """Return an RGB sheet of the scenes: digits boxed in green, signs and marks in red, words in blue."""
    tiles = []
    for scene in scenes:
        tile = cv2.resize(cv2.cvtColor(scene.grey, cv2.COLOR_GRAY2RGB), None, fx=2, fy=2, interpolation=cv2.INTER_CUBIC)
        for kind, left, top, right, bottom in (scene.labels * (1, 2, 2, 2, 2)).astype(int).tolist():
            colour = (60, 110, 255) if kind < 0 else (0, 170, 0) if kind < DIGITS else (230, 40, 40)
            cv2.rectangle(tile, (left, top), (right, bottom), colour)
        tiles.append(np.pad(tile, ((2, 2), (2, 2), (0, 0))))
    tiles += [np.zeros_like(tiles[0])] * (-len(tiles) % columns)
    return np.vstack([np.hstack(tiles[start : start + columns]) for start in range(0, len(tiles), columns)])
