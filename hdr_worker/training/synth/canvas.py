"""A sheet being written on: a pen layer, a print layer, and the boxes of what was written."""

import cv2
import numpy as np
from numpy.random import Generator

from hdr_worker.recognition.imaging.ink import Floats, Grey
from hdr_worker.recognition.networks.symbols import Symbol
from hdr_worker.training.synth.chance import chance
from hdr_worker.training.synth.hand import JOIN, LETTER, Written
from hdr_worker.training.synth.strokes import bounds

FINE = 2
"""Layers are drawn this many times finer than the scan that is made of them."""
_SUBPIXEL = 4


class Canvas:
    """Positions and sizes are in pixels of the final scan."""

    def __init__(self, width: int, height: int, rng: Generator) -> None:
        self.width, self.height, self.rng = width, height, rng
        self.pen: Grey = np.zeros((height * FINE, width * FINE), np.uint8)
        self.print: Grey = np.zeros_like(self.pen)
        self.nib: Floats = np.zeros(2, np.float32)
        """Half the pen's breadth, in stroke widths. A held pen draws wider in one direction than across it."""
        self.labels: list[tuple[float, ...]] = []
        """Class, left, top, right, bottom. Words have the class LETTER."""

    def write(self, line: list[Written], x: float, y: float, size: float, pen: float, tilt: float = 0) -> float:
        """Write a line whose digits are `size` tall, from `x`, centred on `y`. Return where it ends."""
        turn = np.array([[np.cos(tilt), np.sin(tilt)], [-np.sin(tilt), np.cos(tilt)]]) * size
        end = x
        for item in line:
            strokes = [((stroke - (0, 0.5)) @ turn + (x, y)).astype(np.float32) for stroke in item.strokes]
            thinner = 0.7 if item.kind == JOIN and len(strokes[0]) < 12 else 1
            width, strength = pen * thinner * self.rng.uniform(0.88, 1.12), int(self.rng.integers(215, 256))
            if item.kind in (Symbol.POINT, Symbol.COMMA) and chance(self.rng, 0.4):  # the pen barely touches
                strength = int(strength * self.rng.uniform(0.45, 1))
            for side in (-1, 1) if self.nib.any() else (0,):
                moved = [stroke + side * width * self.nib for stroke in strokes]
                self.stroke(self.pen, moved, width * (0.75 if side else 1), strength)
            box = bounds(strokes) + np.array([-1, -1, 1, 1]) * max(pen, 1) / 2
            end = max(end, float(box[2]))
            if item.kind != JOIN:
                self.labels.append((item.kind, *box))
        return end

    def stroke(self, layer: Grey, strokes: list[Floats], width: float, strength: int = 255) -> None:
        fixed = [((stroke * FINE - 0.5) * 2**_SUBPIXEL).astype(np.int32) for stroke in strokes]
        # An anti-aliased line comes out about a pixel wider than asked.
        cv2.polylines(layer, fixed, False, (strength,), max(1, round(width * FINE - 0.8)), cv2.LINE_AA, _SUBPIXEL)

    def rule(self, start: tuple[float, float], end: tuple[float, float], width: float, dash: float = 0) -> None:
        """Print a line; with `dash`, a dotted one of that period."""
        ends = np.array([start, end], np.float32)
        if not dash:
            self.stroke(self.print, [ends], width)
            return
        count = max(1, int(np.linalg.norm(ends[1] - ends[0]) / dash))
        step = (ends[1] - ends[0]) / count
        starts = ends[0] + np.arange(count, dtype=np.float32)[:, None] * step
        self.stroke(self.print, list(np.stack([starts, starts + step * self.rng.uniform(0.05, 0.6)], axis=1)), width)

    def paste(self, layer: Grey, image: Grey, x: float, y: float, size: float, kind: int | None = None) -> float:
        """Lay a bright image `size` tall on a layer, from `x`, centred on `y`. Return where it ends."""
        height = max(2, round(size * FINE))
        width = max(2, round(image.shape[1] * height / image.shape[0] * self.rng.uniform(0.85, 1.15)))
        scaled = cv2.resize(
            image, (width, height), interpolation=cv2.INTER_AREA if height < len(image) else cv2.INTER_LINEAR
        )
        left, top = round(x * FINE), round(y * FINE - height / 2)
        target = layer[max(top, 0) : max(top + height, 0), max(left, 0) : max(left + width, 0)]
        part = scaled[max(-top, 0) :, max(-left, 0) :][: target.shape[0], : target.shape[1]]
        np.maximum(target, part, out=target)
        if kind is not None:
            self.labels.append((kind, left / FINE, top / FINE, (left + width) / FINE, (top + height) / FINE))
        return x + width / FINE

    def paste_word(self, image: Grey, x: float, y: float, size: float) -> float:
        return self.paste(self.pen, image, x, y, size, LETTER)
