"""A ruled table, as in logs and registers: close rows, writing across the rules, units, and cells with no number."""

from itertools import pairwise

import numpy as np

from hdr_worker.recognition.networks.symbols import Symbol
from hdr_worker.training.synth import texts
from hdr_worker.training.synth.canvas import Canvas
from hdr_worker.training.synth.chance import between, chance, log_between, pick
from hdr_worker.training.synth.hand import JOIN, Hand, Written, strike_out
from hdr_worker.training.synth.layouts import Row
from hdr_worker.training.synth.strokes import bounds, curve

Cell = tuple[float, float, float, float]


def table(canvas: Canvas, hand: Hand, size: float, pen: float) -> Cell:
    """Fill the canvas with a table, and return the cell in its middle."""
    rng = canvas.rng
    pitch = size * (between(rng, 0.88, 1.5) if chance(rng, 0.55) else between(rng, 1.5, 2.6))
    first = canvas.height / 2 + rng.normal(0, 2) - pitch * (np.ceil(canvas.height / 2 / pitch) + 0.5)
    levels = np.arange(first, canvas.height + 1.6 * pitch, pitch)
    widths = size * np.exp(rng.uniform(np.log(1.9), np.log(6.5), 9))
    walls = np.cumsum([between(rng, -0.6 * widths[0], 25), *widths])
    walls = walls[: np.searchsorted(walls, canvas.width) + 1]
    width, slope = log_between(rng, 0.5, 2.2), rng.normal(0, 0.012)
    if chance(rng, 0.85):
        dash = between(rng, 2.5, 6) if chance(rng, 0.1) else 0
        for y in levels:
            canvas.rule((0, y), (canvas.width, y + slope * canvas.width), width, dash)
    for x in walls:
        canvas.rule((x, 0), (x - slope * canvas.height, canvas.height), width * between(rng, 0.8, 1.4))

    sloppiness, empty, sunk = between(rng, 0.02, 0.16), pick(rng, [0.03, 0.1, 0.5]), between(rng, -0.05, 0.2)
    heading = chance(rng, 0.15)
    for left, right in pairwise(walls):
        entry = texts.column(rng, (right - left) / size)
        for top in levels[:-1]:
            row = Row(canvas, hand, top + pitch / 2 + size * rng.normal(sunk, sloppiness), size, pen)
            if heading and top + pitch < canvas.height / 2:
                caption = pick(rng, [texts.digits(rng, int(rng.integers(1, 5))), texts.word(rng)[:4]])
                row.caption(left + between(rng, 3, 15), top + pitch / 2, size * between(rng, 0.4, 0.8), caption)
            elif chance(rng, 0.05):
                _cross_out(canvas, (left, top, right, top + pitch), pen)
            elif -0.5 * size < row.y < canvas.height + 0.5 * size and not chance(rng, empty):
                _fill(row, entry(), left, right)
    column = int(np.clip(np.searchsorted(walls, canvas.width / 2), 1, len(walls) - 1))
    top = levels[np.searchsorted(levels, canvas.height / 2) - 1]
    return walls[column - 1], top, walls[column], top + pitch


def _fill(row: Row, text: str, left: float, right: float) -> None:
    rng = row.canvas.rng
    if row.hand.bank.numbers and chance(rng, 0.12) and row.real_number(left + between(rng, 1, 8), right) is not None:
        return
    line = row.hand.write(text)
    start, _, end, _ = bounds([stroke for item in line for stroke in item.strokes])
    squeeze = min(1.0, (right - left) * between(rng, 0.85, 1.08) / (row.size * (end - start)))
    if squeeze < 0.7 and len(text) > 1:
        _fill(row, text[1:], left, right)
        return
    line = [Written(w.kind, [(s - (start, 0)) * (squeeze, 1) for s in w.strokes]) for w in line]
    spare = right - left - row.size * (end - start) * squeeze
    x = left + spare * pick(rng, [0, between(rng, 0, 0.3), between(rng, 0, 1)]) + rng.normal(0, 0.08 * row.size)
    row.write(strike_out(line, rng) if chance(rng, 0.03) else line, x, rng.normal(0, 0.035))


def _cross_out(canvas: Canvas, cell: Cell, pen: float) -> None:
    """One falling stroke through the cell, which no digit resembles, or a cross."""
    rng, (left, top, right, bottom) = canvas.rng, cell
    reach = np.array([min(right - left, 1.6 * (bottom - top)), bottom - top]) / 2 * rng.uniform(0.6, 1.1, 2)
    middle = np.array([left + right, top + bottom]) / 2 + rng.normal(0, 2, 2)
    ways = [(1, 1)] if chance(rng, 0.75) else [(1, 1), (1, -1)]
    paths = [middle + np.outer([-1, 0, 1], reach * way) + rng.normal(0, 1.2, (3, 2)) for way in ways]
    kind = Symbol.CROSS if reach[1] < 22 else JOIN
    canvas.write([Written(kind, [curve(path.astype(np.float32)) for path in paths])], 0, 0.5, 1, pen)
