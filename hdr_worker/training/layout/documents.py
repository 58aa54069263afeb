"""Documents of random design, as they look from afar: cheques, forms, letters and backs."""

from collections.abc import Callable

import cv2
import numpy as np
from numpy.random import Generator

from hdr_worker.recognition.imaging.ink import Grey
from hdr_worker.training.layout.grounds import ground
from hdr_worker.training.layout.sheet import Sheet
from hdr_worker.training.layout.words import Words
from hdr_worker.training.synth.chance import between, chance, log_between, pick
from hdr_worker.training.synth.paper import clouds, pattern

_LENGTH = 440


def cheque(words: Words, rng: Generator) -> Grey:
    fill = _as_cheque if chance(rng, 0.92) else _as_back
    return _document(fill, between(rng, 1.75, 2.95), words, rng, tinted=chance(rng, 0.7))


def printed_cheque(words: Words, rng: Generator) -> Grey:
    """One that an office printed, often on plain paper."""
    return _document(_as_printed_cheque, between(rng, 2.1, 2.7), words, rng, tinted=chance(rng, 0.3))


def other_paper(words: Words, rng: Generator) -> Grey:
    fill = pick(rng, [_as_form, _as_form, _as_prose, _as_envelope])
    return _document(fill, pick(rng, [0.7, 1.4, log_between(rng, 0.4, 3)]), words, rng, tinted=chance(rng, 0.3))


def stub(words: Words, rng: Generator) -> Grey:
    """The rest of a page on which a cheque is printed."""
    return _document(pick(rng, [_as_table, _as_table, _as_prose]), between(rng, 1.5, 2.6), words, rng, tinted=False)


def _document(fill: Callable[[Sheet], None], aspect: float, words: Words, rng: Generator, *, tinted: bool) -> Grey:
    width, height = round(_LENGTH * min(aspect, 1)), round(_LENGTH / max(aspect, 1))
    sheet = Sheet(width, height, words, rng)
    fill(sheet)
    canvas, shape = sheet.canvas, (height, width)
    printed, pen = (
        cv2.resize(one, shape[::-1], interpolation=cv2.INTER_AREA) / 255 for one in (canvas.print, canvas.pen)
    )
    light = (1 - printed * between(rng, 0.35, 1)) * (1 - pen * between(rng, 0.4, 1))
    for _ in range(pick(rng, [0, 0, 0, 1, 2])):  # designs differ in what they leave empty
        top, left = (rng.uniform((0.25, -0.5), (0.85, 0.8)) * shape).clip(0).astype(int).tolist()
        light[
            top : top + round(height * between(rng, 0.15, 0.7)), left : left + round(width * between(rng, 0.2, 1))
        ] = 1
    if tinted:
        tint = log_between(rng, 0.02, 0.35) * (1 + between(rng, 0, 0.5) * clouds(shape, rng, log_between(rng, 30, 300)))
        tint += 0.3 * pattern(shape, rng) + chance(rng, 0.25) * between(rng, 0, 0.3) * ground(shape, rng) / 255
        if chance(rng, 0.45):  # the white band for a code line
            tint[round(height * between(rng, 0.8, 0.88)) :] = 0
        if chance(rng, 0.2):  # a coloured heading or side
            band = (
                np.s_[: round(height * between(rng, 0.05, 0.25))]
                if chance(rng, 0.6)
                else np.s_[:, : rng.integers(8, 60)]
            )
            tint[band] += between(rng, 0.1, 0.6)
        light *= 1 - tint.clip(0, 0.8)
    return np.asarray(light * 255, np.uint8)


def _as_cheque(sheet: Sheet) -> None:
    rng, canvas, width, height = sheet.rng, sheet.canvas, sheet.canvas.width, sheet.canvas.height
    left, right = between(rng, 0.02, 0.08) * width, between(rng, 0.92, 0.985) * width
    small, hand, filled = between(rng, 3, 6), between(rng, 7, 13), pick(rng, [1, 0.8, 0.8, 0.4, 0])
    if chance(rng, 0.35):
        inset = between(rng, 1, 8)
        sheet.box(inset, inset, width - inset, pick(rng, [height - inset, 0.85 * height]), log_between(rng, 0.5, 4))
    _heading(sheet, left, between(rng, 0.05, 0.12) * height)

    def entry(start: float, end: float, y: float, *, boxed: bool = False) -> None:
        start = sheet.line(start, start + between(rng, 15, 50), y, small, printed=True) + 3
        if boxed:
            sheet.box(start, y - 0.9 * hand, end, y + 0.7 * hand, between(rng, 0.4, 1), pick(rng, [1, 1, 8]))
        elif chance(rng, 0.85):
            canvas.rule((start, y + 4), (end, y + 4), between(rng, 0.3, 0.8))
        if chance(rng, filled):
            typed = chance(rng, 0.2)
            sheet.line(start + 5, between(rng, start, end) + 30, y - 2, small + 2 if typed else hand, printed=typed)

    entry(
        between(rng, 0.5, 0.74) * width,
        right - between(rng, 0, 30),
        between(rng, 0.08, 0.26) * height,
        boxed=chance(rng, 0.4),
    )
    rows = between(rng, 0.26, 0.4) + np.arange(pick(rng, [2, 2, 3])) * between(rng, 0.1, 0.15)
    amount, start = int(rng.integers(len(rows))), between(rng, 0.68, 0.78) * width
    for row, y in enumerate((rows * height).tolist()):
        entry(left, start - 5 if row == amount else right, y)
        if row == amount:
            entry(start - 10, right, y, boxed=chance(rng, 0.8))
    if chance(rng, 0.75):
        entry(left, between(rng, 0.3, 0.5) * width, between(rng, 0.68, 0.8) * height, boxed=chance(rng, 0.4))
        _paragraph(sheet, left, 0.5 * width, 0.62 * height, 0.7 * height, small)
    if chance(rng, 0.75):
        x, y = between(rng, 0.55, 0.75) * width, between(rng, 0.72, 0.82) * height
        sheet.line(x + 20, right, y + 4, small, printed=True)
        if chance(rng, filled):
            canvas.paste(canvas.pen, pick(rng, sheet.words.signatures), x, y - 10, between(rng, 12, 30))
    if chance(rng, 0.8):
        x = between(rng, 0.04, 0.3) * width
        sheet.code_line(
            x, x + between(rng, 0.15, 0.65) * width, between(rng, 0.88, 0.95) * height, between(rng, 5.5, 9)
        )


def _as_printed_cheque(sheet: Sheet) -> None:
    if chance(sheet.rng, 0.4):
        _as_cheque(sheet)
        return
    rng, width, height, size = sheet.rng, sheet.canvas.width, sheet.canvas.height, between(sheet.rng, 4, 6.5)
    _heading(sheet, between(rng, 0.03, 0.1) * width, between(rng, 0.08, 0.16) * height)
    for left, right, level in ((0.65, 0.8, 0.3), (0.82, 0.96, 0.38), (0.06, 0.75, 0.46), (0.68, 0.95, 0.78)):
        sheet.line(left * width, right * width, (level + rng.normal(0, 0.03)) * height, size, printed=True)
    _paragraph(sheet, 0.1 * width, 0.45 * width, 0.58 * height, between(rng, 0.6, 0.76) * height, size)
    sheet.canvas.rule((0.62 * width, 0.74 * height), (0.96 * width, 0.74 * height), 0.5)
    sheet.code_line(between(rng, 0.1, 0.25) * width, 0.75 * width, between(rng, 0.9, 0.94) * height, between(rng, 5, 7))


def _as_back(sheet: Sheet) -> None:
    """An endorsement across one end, and the stamps of banks."""
    rng, canvas = sheet.rng, sheet.canvas
    across = Sheet(canvas.height, canvas.width, sheet.words, rng)
    _paragraph(across, 10, canvas.height - 10, 15, between(rng, 40, 400), between(rng, 4, 11), printed=chance(rng, 0.7))
    canvas.print[:] = np.rot90(np.maximum(across.canvas.print, across.canvas.pen))
    _as_envelope(sheet)


def _heading(sheet: Sheet, left: float, y: float) -> None:
    rng, width = sheet.rng, sheet.canvas.width
    if chance(rng, 0.5):  # a logo
        side = between(rng, 10, 30)
        logo = (clouds((24, 24), rng, between(rng, 3, 12)) > between(rng, -1.5, 0)).astype(np.uint8) * 255
        left = sheet.canvas.paste(sheet.canvas.print, logo, left, y + side / 4, side) + 4
    sheet.line(left, left + between(rng, 50, 170), y, between(rng, 5, 13), printed=True)
    _paragraph(sheet, left, left + 130, y + 10, y + between(rng, 8, 30), between(rng, 2.5, 5))
    if chance(rng, 0.7):
        x = between(rng, 0.4, 0.88) * width
        _paragraph(sheet, x, min(x + 110, 0.97 * width), y, y + between(rng, 1, 16), between(rng, 3, 7))


def _paragraph(
    sheet: Sheet, left: float, right: float, top: float, bottom: float, size: float, *, printed: bool = True
) -> None:
    for y in np.arange(top, bottom, size * between(sheet.rng, 1.4, 2.2)).tolist():
        sheet.line(left, right - (right - left) * between(sheet.rng, 0, 0.7) ** 2, y, size, printed=printed)


def _as_prose(sheet: Sheet) -> None:
    rng, width, height = sheet.rng, sheet.canvas.width, sheet.canvas.height
    margin, printed = between(rng, 0.04, 0.12) * width, chance(rng, 0.7)
    size = between(rng, 3.5, 7) * (1 if printed else 2.5)
    _paragraph(
        sheet, margin, width - margin, between(rng, 12, 40), between(rng, 0.4, 0.95) * height, size, printed=printed
    )


def _as_envelope(sheet: Sheet) -> None:
    rng, width, height = sheet.rng, sheet.canvas.width, sheet.canvas.height
    for _ in range(rng.integers(1, 4)):
        x, y, printed = between(rng, 0.03, 0.6) * width, between(rng, 0.05, 0.7) * height, chance(rng, 0.5)
        _paragraph(sheet, x, x + 0.38 * width, y, y + 0.25 * height, 5 if printed else 11, printed=printed)


def _as_table(sheet: Sheet, top: float = 12) -> None:
    rng, width, height = sheet.rng, sheet.canvas.width, sheet.canvas.height
    walls, ruled, size = (
        np.linspace(0.04 * width, 0.96 * width, rng.integers(3, 8)),
        chance(rng, 0.6),
        between(rng, 3.5, 7),
    )
    step, filled = size * between(rng, 1.7, 3.5), between(rng, 0.15, 0.9)
    for y in np.arange(top, between(rng, 0.5, 0.92) * height, step).tolist():
        if y == top and chance(rng, 0.3):
            sheet.canvas.rule((walls[0], y + step / 2), (walls[-1], y + step / 2), step)
        if ruled:
            sheet.box(walls[0], y, walls[-1], y + step, 0.6, len(walls) - 1)
        for left in walls[:-1].tolist():
            if y == top or chance(rng, filled):
                sheet.line(left + 3, left + walls[1] - walls[0] - 3, y + step / 2, size, printed=chance(rng, 0.8))


def _as_form(sheet: Sheet) -> None:
    rng, width, height = sheet.rng, sheet.canvas.width, sheet.canvas.height
    if chance(rng, 0.5):
        sheet.box(8, 8, width - 8, height - 8, between(rng, 0.5, 1.5))
    _heading(sheet, 0.05 * width, 22)
    if chance(rng, 0.4):
        _as_table(sheet, top=55)
        return
    for y in np.arange(65, height - 20, between(rng, 26, 60)).tolist():
        x = sheet.line(0.05 * width, 0.4 * width, y, 5, printed=True) + between(rng, 5, 50)
        sheet.box(x, y - 9, between(rng, 0.7, 0.95) * width, y + 9, 0.7, pick(rng, [1, 1, 6, 10]))
        sheet.line(x + 4, 0.7 * width, y, 11, printed=False)
