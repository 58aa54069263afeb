"""The ways in which a row of a page is filled: a bare number, a box, cells, an address line, print."""

import string
from dataclasses import dataclass

import cv2
import numpy as np

from hdr_worker.recognition.networks.symbols import DIGITS, Symbol
from hdr_worker.training.synth import texts
from hdr_worker.training.synth.canvas import Canvas
from hdr_worker.training.synth.chance import between, chance, log_between, pick
from hdr_worker.training.synth.fonts import font_files, set_text
from hdr_worker.training.synth.hand import CROSSED, LETTER, Hand, Written, flourish, scribble, strike_out
from hdr_worker.training.synth.strokes import bounds

_SCRIPTS = {
    "devanagari": range(0x915, 0x939),
    "japanese": [*range(0x3042, 0x3093), *map(ord, "郵便番号都市区町様東京田中山")],
}


@dataclass
class Row:
    """A row centred on `y`, written by one hand with digits `size` tall and strokes `pen` wide."""

    canvas: Canvas
    hand: Hand
    y: float
    size: float
    pen: float

    def write(self, line: list[Written], x: float, tilt: float = 0) -> float:
        return self.canvas.write(line, x, self.y, self.size, self.pen, tilt)

    def number(self, text: str, x: float, *, may_shift: bool = False) -> float:
        rng = self.canvas.rng
        if self.hand.bank.numbers and chance(rng, 0.08) and (end := self.real_number(x, self.canvas.width)):
            return end
        line = self.hand.write(text)
        overhang = x + self.size * float(bounds(line[-1].strokes)[2]) - self.canvas.width
        if may_shift and overhang > 0 and chance(rng, 0.6):  # or the ends of long numbers would never be seen
            x -= overhang + between(rng, 0, 12)
        if chance(rng, 0.07):
            line = pick(rng, [strike_out, flourish])(line, rng)
        return self.write(line, x, rng.normal(0, 0.022))

    def real_number(self, x: float, right: float) -> float | None:
        """Lay in a number from a real page, and return where it ends; None if it would reach beyond `right`."""
        canvas, number = self.canvas, pick(self.canvas.rng, self.hand.bank.numbers)
        digits = number.labels[number.labels[:, 0] < DIGITS]
        down = min(self.size / np.median(digits[:, 4] - digits[:, 2]), 1.7 * self.size / len(number.ink))
        if x + down * number.ink.shape[1] > right:
            return None
        end = canvas.paste(canvas.pen, number.ink, x, self.y, down * len(number.ink))
        across, top = (end - x) / number.ink.shape[1], self.y - down * len(number.ink) / 2
        canvas.labels += map(tuple, number.labels * (1, across, down, across, down) + (0, x, top, x, top))
        return end

    def caption(self, x: float, y: float, size: float, text: str | None = None) -> float:
        rng = self.canvas.rng
        font, script = pick(rng, font_files("print")), pick(rng, list(_SCRIPTS))
        if text is None and chance(rng, 0.2) and font_files(script):
            font = pick(rng, font_files(script))
            text = "".join(chr(pick(rng, _SCRIPTS[script])) for _ in range(rng.integers(2, 7)))
        image = set_text(font, text or texts.printed(rng), pick(rng, [0, 0, 0, 3, 10]))
        return self.canvas.paste(self.canvas.print, image, x, y, size)

    def words(self, x: float) -> float:
        canvas, rng, roll = self.canvas, self.canvas.rng, self.canvas.rng.random()
        if roll < 0.42 and self.hand.bank.words:
            return canvas.paste_word(pick(rng, self.hand.bank.words), x, self.y, self.size * between(rng, 1.0, 1.6))
        if roll < 0.58 and font_files("handwriting"):
            image = set_text(pick(rng, font_files("handwriting")), texts.word(rng), int(rng.integers(0, 5)))
            return canvas.paste_word(image, x, self.y, self.size * between(rng, 0.9, 1.3))
        return self.write(scribble(rng) if roll > 0.95 else self.hand.write(texts.word(rng)), x)


def bare_numbers(row: Row) -> None:
    rng, x = row.canvas.rng, between(row.canvas.rng, 0, 20)
    while x < row.canvas.width - 3 * row.size:
        x = row.number(texts.number(rng), x, may_shift=x <= 20) + row.size * between(rng, 1, 2.5)
    for side in (1, -1):
        if chance(rng, 0.3 if side == 1 else 0.12):
            y = row.y + side * row.size * between(rng, 0.35, 0.8)
            dash = between(rng, 2.5, 7) if chance(rng, 0.35) else 0
            row.canvas.rule((0, y), (row.canvas.width, y + rng.normal(0, 2)), between(rng, 0.5, 1.8), dash)


def amount_box(row: Row) -> None:
    canvas, rng = row.canvas, row.canvas.rng
    left, half = (
        between(rng, -8, 20) if chance(rng, 0.6) else -between(rng, 20, 110),
        min(row.size * between(rng, 0.7, 1.9), 25 if canvas.height < 60 else 45),
    )
    middle, width = row.y + row.size * between(rng, -0.25, 0.15), log_between(rng, 0.4, 1.8)
    sign = set_text(pick(rng, font_files("currency")), pick(rng, "₹₹₹$$$€£"))
    x = canvas.paste(
        canvas.print, sign, left + between(rng, 2, 10), middle, row.size * between(rng, 0.6, 1.7), Symbol.SIGN
    )
    walls = [left] if chance(rng, 0.7) else []
    if chance(rng, 0.5):
        x += between(rng, 2, 16)
        walls.append(x)
    end = row.number(texts.amount(rng).lstrip("$#₹€£="), x + row.size * between(rng, -0.25, 0.9)) + between(rng, -4, 40)
    dash = between(rng, 2, 5) if chance(rng, 0.2) else 0
    for wall in [*walls, end]:
        canvas.rule((wall, middle - half), (wall, middle + half), width, dash)
    for y in (middle - half, middle + half):
        canvas.rule((min([*walls, x]), y), (end, y), width, dash)
    if chance(rng, 0.3):  # a bar code at the edge
        for y in np.cumsum(rng.uniform(1.5, 5, 14)) + row.y - 24:
            canvas.rule((end + 5, y), (end + 25, y), between(rng, 0.6, 2.5))


def cells(row: Row) -> None:
    canvas, rng = row.canvas, row.canvas.rng
    size = min(row.size, 28)
    pitch, half = size * between(rng, 0.85, 2.2), min(size * log_between(rng, 0.55, 1.3), 26)
    apart = pitch * between(rng, 0.1, 0.3) if chance(rng, 0.25) else 0
    width, dash = log_between(rng, 0.5, 2), between(rng, 2, 4.5) if chance(rng, 0.2) else 0
    wall_top = row.y - half if chance(rng, 0.85) else row.y + half * between(rng, 0, 0.6)  # a comb has short teeth
    x, count, sloppiness = between(rng, -5, 30), pick(rng, [3, 5, 6, 8, 8, 12]), between(rng, 0.03, 0.2)
    unused = int(rng.integers(1, 4)) if chance(rng, 0.3) else 0
    filler, captioned, font = pick(rng, 3 * CROSSED + " -"), chance(rng, 0.4), pick(rng, font_files("print"))
    if x > 12 and chance(rng, 0.3):
        canvas.rule((-20, row.y), (x - half, row.y), 2 * half)
    for index, char in enumerate(filler * unused + texts.digits(rng, count)[unused:]):
        right = x + pitch - apart
        for wall in (x, right):
            canvas.rule((wall, wall_top), (wall, row.y + half), width, dash)
        for y in (row.y + half, row.y - half)[: 1 + (wall_top < row.y)]:
            canvas.rule((x, y), (right, y), width, dash)
        if captioned:
            letter = set_text(font, "DDMMYYYY"[index % 8])
            canvas.paste(canvas.print, letter, x + pitch * 0.3, row.y + half + size * 0.45, size * 0.5)
        if char != " " and chance(rng, 0.96):
            line = row.hand.slanted([row.hand.character(char)])
            left, _, end, _ = bounds(line[0].strokes)
            squeeze = min(1.0, (pitch - apart) * between(rng, 0.7, 1.3) / (size * (end - left) + 1))
            line[0].strokes = [((s - ((left + end) / 2, 0)) * (squeeze, 1)).astype(np.float32) for s in line[0].strokes]
            centre = (x + right) / 2 + rng.normal(0, sloppiness * pitch)
            canvas.write(line, centre, row.y + rng.normal(0, 0.08 * size), size, row.pen)
        x += pitch
    if x < canvas.width - 30:
        row.caption(x + 6, row.y, size * 0.6)


def scattered(row: Row) -> None:
    """Digits or capitals, each standing alone."""
    rng, x = row.canvas.rng, between(row.canvas.rng, 0, 25)
    alphabet = string.ascii_uppercase if chance(rng, 0.35) else texts.digits(rng, 9) + "111"
    spacing = log_between(rng, 0.3, 2.2)
    while x < row.canvas.width - 10:
        x = row.write(row.hand.write(pick(rng, alphabet)), x) + row.size * spacing * between(rng, 0.7, 1.3)


def address_line(row: Row) -> None:
    rng, x = row.canvas.rng, between(row.canvas.rng, -30, 15)
    numeric = chance(rng, 0.35)
    while x < row.canvas.width - 15:
        if numeric:
            x = row.number(texts.date(rng) if chance(rng, 0.15) else texts.digits(rng, int(rng.integers(1, 7))), x)
        elif chance(rng, 0.2):
            x = row.caption(
                x, row.y + 0.1 * row.size, row.size * between(rng, 0.5, 1), texts.word(rng) + pick(rng, " :")
            )
        else:
            x = row.words(x)
        if chance(rng, 0.2):
            x = row.write(row.hand.write(pick(rng, ",,-.")), x)
        x += row.size * between(rng, 0.3, 1.1)
        numeric = not numeric and chance(rng, 0.7)


def print_only(row: Row) -> None:
    rng, x = row.canvas.rng, between(row.canvas.rng, -20, 15)
    while x < row.canvas.width - 15:
        text = texts.digits(rng, int(rng.integers(3, 9))) if chance(rng, 0.35) else None
        x = row.caption(x, row.y, row.size * between(rng, 0.4, 1.1), text) + between(rng, 6, 40)
    if chance(rng, 0.4):  # a frame, or the edge of the sheet
        edge = between(rng, 0, row.canvas.width)
        row.canvas.rule((edge, row.y - 30), (edge + rng.normal(0, 4), row.y + 30), log_between(rng, 0.6, 6))


def post_office_marks(row: Row) -> None:
    """Sorting bars, which look like a run of ones, and a number or a punch hole after them."""
    canvas, rng = row.canvas, row.canvas.rng
    left, step, half = between(rng, -30, 30), row.size * between(rng, 0.2, 0.55), row.size * between(rng, 0.35, 0.6)
    right, gaps, width = left + between(rng, 70, 200), pick(rng, [0, 0, 0.35]), step * between(rng, 0.2, 0.45)
    ends: list[tuple[float, float]] = pick(
        rng, [[(-1, 1)], [(-1, 1), (0.2, 1)], [(-1, 1), (-0.3, 1), (-1, 0.3), (-0.3, 0.3)]]
    )
    for x in np.arange(left, right, step):
        if not chance(rng, gaps):
            top, bottom = pick(rng, ends)
            canvas.rule((x, row.y + top * half), (x, row.y + bottom * half), width)
    canvas.labels.append((LETTER, left, row.y - half, right, row.y + half))
    row.number(texts.digits(rng, 5), right + row.size * between(rng, 0.6, 1.5))


def punched(row: Row) -> None:
    """A number beside a punch hole, which a scanner shows as a dark disc or as a ring."""
    canvas, rng = row.canvas, row.canvas.rng
    disc = cv2.circle(np.zeros((66, 66), np.uint8), (33, 33), 30, (255,), pick(rng, [-1, -1, -1, 3]), cv2.LINE_AA)
    size = row.size * between(rng, 0.7, 1.5)
    x = canvas.paste(canvas.print, np.asarray(disc, np.uint8), between(rng, 0, 50), row.y, size, Symbol.OTHER)
    row.number(texts.number(rng), x + row.size * between(rng, 0, 1.5))


def words_only(row: Row) -> None:
    rng, x = row.canvas.rng, between(row.canvas.rng, -30, 15)
    while x < row.canvas.width - 15:
        x = row.words(x) + row.size * between(rng, 0.4, 1.2)


def out_of_scale(row: Row) -> None:
    """Writing far too large or too small to read here. It is left to a view at another scale."""
    canvas, rng, labelled = row.canvas, row.canvas.rng, len(row.canvas.labels)
    size = log_between(rng, 70, 220) if chance(rng, 0.7) else between(rng, 3.5, 7)
    text = " ".join(pick(rng, [texts.number, texts.word])(rng) for _ in range(1 if size > 20 else 4))
    line, pen = row.hand.write(text), size * log_between(rng, 0.03, 0.13)
    canvas.write(line, between(rng, -0.6, 0.3) * size, row.y + size * between(rng, -0.3, 0.3), size, pen)
    del canvas.labels[labelled:]


def turned(row: Row) -> None:
    """Writing on its side, or words upside down: a page is read only once it has been turned the right way."""
    canvas, rng, labelled = row.canvas, row.canvas.rng, len(row.canvas.labels)
    if chance(rng, 0.35):
        line = row.hand.write(" ".join(texts.word(rng) for _ in range(3)))
        canvas.write(line, canvas.width, row.y, row.size, row.pen, np.pi)
    else:
        way = pick(rng, [1, -1])
        for x in np.arange(row.size, canvas.width, row.size * between(rng, 1.5, 3)):
            text = pick(rng, [texts.word(rng), " ".join(texts.word(rng)), texts.digits(rng, 6)])
            canvas.write(row.hand.write(text), x, row.y * (1 - way), row.size, row.pen, way * np.pi / 2)
    del canvas.labels[labelled:]


def blank(row: Row) -> None:
    """Bare paper, where the ink map darkens whatever pattern there is."""


LAYOUTS = {bare_numbers: 0.385, amount_box: 0.16, cells: 0.15, scattered: 0.1, address_line: 0.12, words_only: 0.03,
           print_only: 0.03, post_office_marks: 0.015, punched: 0.01}  # fmt: skip
DISTRACTIONS = (out_of_scale, out_of_scale, turned, turned, blank, blank)
"""Each of these fills a whole patch."""
