"""A sheet that is being filled with lines of words, and remembers where they are."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from hdr_worker.training.layout.words import Words
from hdr_worker.training.synth.canvas import Canvas
from hdr_worker.training.synth.chance import between, chance, pick


class Line(NamedTuple):
    left: float
    right: float
    middle: float
    size: float
    printed: bool


class Sheet:
    def __init__(self, width: int, height: int, words: Words, rng: Generator) -> None:
        self.canvas, self.words, self.rng = Canvas(width, height, rng), words, rng
        self.lines: list[Line] = []

    def line(self, left: float, right: float, middle: float, size: float, *, printed: bool) -> float:
        """Fill at most the room from `left` to `right`, and return where the line ends."""
        rng, canvas, x, end = self.rng, self.canvas, left, left
        pictures = pick(rng, self.words.printed if printed else self.words.written)
        for _ in range(40):
            picture = pick(rng, pictures)
            height = size if printed else size * between(rng, 0.9, 1.15)
            if x + height * picture.shape[1] / len(picture) > right:
                if end > left and chance(rng, 0.7):
                    break
                continue
            y = middle if printed else middle + rng.normal(0, 0.05 * size)
            end = canvas.paste(canvas.print if printed else canvas.pen, picture, x, y, height)
            x = end + size * between(rng, 0.3, 0.6 if printed else 0.9)
        if end > left:
            self.lines.append(Line(left, end, middle, size, printed))
        return end

    def code_line(self, left: float, right: float, middle: float, size: float) -> None:
        picture = pick(self.rng, self.words.code_lines)
        picture = picture[:, : max(round((right - left) * len(picture) / size), len(picture))]
        self.lines.append(
            Line(left, self.canvas.paste(self.canvas.print, picture, left, middle, size), middle, size, True)
        )

    def box(self, left: float, top: float, right: float, bottom: float, width: float, cells: int = 1) -> None:
        for y in (top, bottom):
            self.canvas.rule((left, y), (right, y), width)
        for x in np.linspace(left, right, cells + 1).tolist():
            self.canvas.rule((x, top), (x, bottom), width)
