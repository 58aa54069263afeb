"""Patches of writing and print of any size, with the line detector's targets."""

import cv2
import numpy as np

from hdr_worker.recognition.imaging.ink import Grey
from hdr_worker.recognition.networks.line_detector import CORE, SIZES, STRIDE
from hdr_worker.training.layout.grounds import ground
from hdr_worker.training.layout.sheet import Line, Sheet
from hdr_worker.training.layout.words import Words
from hdr_worker.training.synth.chance import between, chance, log_between, pick
from hdr_worker.training.synth.scanner import scan

PATCH = 128
_SHEET = 160  # leaves room to turn it
_EITHER = 1.4  # times beyond SIZES, a line may be marked or not


def make_patch(words: Words, seed: int) -> tuple[Grey, Grey]:
    """Return an upright patch, and (3, cells, cells) shares: of written cores, of printed ones, and of neither."""
    rng = np.random.default_rng(seed)
    sheet, usual = Sheet(_SHEET, _SHEET, words, rng), between(rng, 5, 27)
    if chance(rng, 0.14):
        usual = log_between(rng, 28, 130) if chance(rng, 0.75) else between(rng, 2.5, 5)
    _fill(sheet, usual)
    sheet.canvas.labels.append((0, 0, 0, _SHEET, _SHEET))  # paper that is written on has a single pattern
    smallest = min((line.size for line in sheet.lines), default=usual)
    grey = scan(sheet.canvas, min(smallest, 20), 0.08 * usual + 0.4, plain_paper=usual < 8 or chance(rng, 0.5))
    if all(line.printed for line in sheet.lines) and chance(rng, 0.2):  # light print, such as a camera's stamp
        grey = np.asarray(cv2.add(255 - grey, np.full_like(grey, rng.integers(0, 110))), np.uint8)
    targets = _targets(sheet.lines)
    if chance(rng, 0.25):  # the sheet ends, or is not there at all
        desk = np.zeros_like(grey)
        cv2.circle(desk, rng.integers(-150, _SHEET + 150, 2).tolist(), int(rng.integers(120, 260)), (1,), -1)
        grey = np.where(desk, ground(grey.shape, rng).clip(0, 255), grey).astype(np.uint8)
        targets[desk > 0] = 0
    turn = np.asarray(cv2.getRotationMatrix2D((_SHEET / 2,) * 2, rng.normal(0, pick(rng, [0, 2, 5, 13])), 1), float)
    turn[:, 2] -= (_SHEET - PATCH) / 2
    patch, own = (cv2.warpAffine(one, turn, (PATCH, PATCH), borderMode=cv2.BORDER_REPLICATE) for one in (grey, targets))
    cells = cv2.resize(own, (PATCH // STRIDE,) * 2, interpolation=cv2.INTER_AREA)
    return np.asarray(patch, np.uint8), np.asarray(cells.transpose(2, 0, 1), np.uint8)


def _fill(sheet: Sheet, usual: float) -> None:
    rng, print_share, spacing = sheet.rng, pick(sheet.rng, [0, 0, 0.5, 0.5, 1]), pick(sheet.rng, [0.5, 1, 3])
    y = between(rng, -0.2, 0.6) * usual + between(rng, 0, 40) * chance(rng, 0.5)
    while y < _SHEET:
        x, tallest = between(rng, -30, 50), usual * log_between(rng, 0.7, 1.35)
        y += tallest / 2
        while x < _SHEET - tallest:
            printed = chance(rng, print_share)
            size = tallest * (between(rng, 0.55, 1) if printed and print_share < 1 else 1)
            end = x + size * log_between(rng, 0.8, 20)
            if printed and chance(rng, 0.08):
                sheet.code_line(x, end, y, size)
            else:
                end = max(sheet.line(x, end, y, size, printed=printed), x + size)
            if chance(rng, 0.2):
                sheet.canvas.rule((x - 30, y + 0.55 * size), (end + 40, y + 0.55 * size), 0.7, 3 * chance(rng, 0.2))
            elif chance(rng, 0.15):
                cells = round((end - x) / size) if chance(rng, 0.4) else 1
                sheet.box(x - 3, y - 0.72 * size, end + 3, y + 0.72 * size, between(rng, 0.5, 1.2), max(cells, 1))
            x = end + tallest * between(rng, 2, 7)
        y += tallest * (0.7 + between(rng, 0, spacing))


def _targets(lines: list[Line]) -> Grey:
    targets = np.zeros((_SHEET, _SHEET, 3), np.uint8)
    for left, right, middle, size, printed in lines:
        is_marked = SIZES[0] <= size <= SIZES[1]
        if is_marked or size < SIZES[1] * _EITHER:
            reach = (CORE if is_marked else 1) * size / 2
            rows = slice(max(round(middle - reach), 0), max(round(middle + reach), 0))
            targets[rows, max(round(left), 0) : max(round(right), 0), int(printed) if is_marked else 2] = 255
    return targets
