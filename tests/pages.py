"""Pages of handwriting for tests, laid out from a few MNIST digits (see fixtures/README.md)."""

from functools import cache
from pathlib import Path

import numpy as np
from PIL import Image

SHEET = Path(__file__).parent / "fixtures" / "mnist_digits.png"
TILE = 28
SCALE = 2.5  # digits about 50 pixels tall: ordinary handwriting at 200 dpi
MARGIN = 40
LINE_PITCH = 110


@cache
def digit_images():
    """Return (10, samples, 28, 28) uint8, bright ink on 0, indexed by digit."""
    with Image.open(SHEET) as sheet:
        pixels = np.asarray(sheet)
    return pixels.reshape(10, TILE, -1, TILE).swapaxes(1, 2)


def number_page(*numbers, seed=0):
    """Return a grey page with one number a line, dark on white. A space leaves a gap between two numbers."""
    random = np.random.default_rng(seed)
    strokes, right = [], 0
    for line, number in enumerate(numbers):
        left = MARGIN
        for character in number:
            if character == " ":
                left += 120
                continue
            glyph = _glyph(int(character), random)
            strokes.append((glyph, left, MARGIN + line * LINE_PITCH + int(random.integers(-2, 3))))
            left += glyph.width + int(random.integers(7, 13))
        right = max(right, left)
    height = 2 * MARGIN + max(len(numbers) - 1, 0) * LINE_PITCH + round(TILE * SCALE)
    page = Image.new("L", (max(right, 4 * MARGIN) + MARGIN, height), 255)
    for glyph, left, top in strokes:
        page.paste(25, (left, top), glyph)
    return page


def _glyph(digit, random):
    tile = Image.fromarray(random.choice(digit_images()[digit]))
    tile = tile.resize((round(TILE * SCALE),) * 2, Image.Resampling.BICUBIC)
    left, _, right, _ = tile.point(lambda level: 255 * (level > 40)).getbbox()
    return tile.crop((left, 0, right, tile.height))
