"""A tick box or a place to sign, among its captions and its neighbours, as the mark detector is shown it."""

from itertools import product

import cv2
import numpy as np
from numpy.random import Generator

from hdr_worker.recognition.imaging.ink import Grey
from hdr_worker.recognition.networks.mark_detector import EMPTY, MARGIN, MARKED, SIGNATURE_SIDE, TICK_SIDE, UNCLEAR
from hdr_worker.training.layout.words import Words
from hdr_worker.training.marks import pen
from hdr_worker.training.synth.canvas import FINE, Canvas
from hdr_worker.training.synth.chance import between, chance, log_between, pick
from hdr_worker.training.synth.scanner import scan

Scene = tuple[Grey, int]
"""A picture, and its answer."""
_MOST_SCANS, _VISIBLE = 6, 24  # and grey levels
_ANGLES = np.linspace(0, 2 * np.pi, 25)
_CIRCLE = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)]).astype(np.float32)
_SQUARE = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)], np.float32)
_BRACKETS = [_SQUARE[[1, 0, 3, 2]] * (0.2, 1) - (0.8, 0), _SQUARE[:4] * (0.2, 1) + (0.8, 0)]


def tick_box(words: Words, length: int, rng: Generator) -> Scene:
    canvas = Canvas(length + 2 * MARGIN, TICK_SIDE + 2 * MARGIN, rng)
    half = np.full(2, TICK_SIDE / 2 * (between(rng, 0.85, 1.05) if chance(rng, 0.45) else between(rng, 0.4, 0.85)))
    half[0] = min(half[0] * (between(rng, 1, 1.7) if chance(rng, 0.15) else 1), length / 2)
    spare = np.maximum(np.array([length, TICK_SIDE]) / 2 - half, 0)
    middle = np.array([canvas.width, canvas.height]) / 2 + rng.uniform(-1, 1, 2) * spare + rng.normal(0, 1, 2)
    pitch = np.array([length, TICK_SIDE]) * [pick(rng, [1, 1, between(rng, 1, 3)]) for _ in range(2)]
    outline = pick(rng, [[_SQUARE]] * 5 + [[_CIRCLE]] * 4 + [_BRACKETS, []])
    rule, nib = log_between(rng, 0.5, 1.8), log_between(rng, 0.6, 2.6)
    lettered = chance(rng, 0.15) and bool(outline)
    answer = pick(rng, [EMPTY] * 11 + [MARKED] * 9 + [UNCLEAR] * 3)

    def draw(strokes: pen.Strokes, at: np.ndarray, strength: int) -> None:
        off = at + rng.normal(0, 0.13, 2) * half
        canvas.stroke(canvas.pen, [(stroke * half + off).astype(np.float32) for stroke in strokes], nib, strength)

    strength = 255 if chance(rng, 0.7) else int(between(rng, 140, 255))  # or a pencil
    for step in product((-1, 0, 1), repeat=2):
        at = middle + pitch * step
        if any(step) and chance(rng, 0.2):
            continue
        canvas.stroke(canvas.print, [(part * half + at).astype(np.float32) for part in outline], rule)
        if lettered:
            letter = pick(rng, pick(rng, words.printed))
            canvas.paste(canvas.print, letter[:, : len(letter) * 3 // 4], at[0] - 0.4 * half[1], at[1], 1.1 * half[1])
        if (room := pitch[0] - 2 * half[0] - 8) > 10 and chance(rng, 0.75):
            size, word = between(rng, 0.9, 1.7) * half[1], pick(rng, pick(rng, words.printed))
            canvas.paste(canvas.print, word[:, : int(room * len(word) / size) + 1], at[0] + half[0] + 3, at[1], size)
        if any(step) and chance(rng, 0.25):
            draw(pen.any_mark(rng), at, strength)
    if not outline or chance(rng, 0.2):
        _frame(canvas, rule)
    if chance(rng, 0.4):
        _print_row(canvas, words, pick(rng, [1, canvas.height - 1]), between(rng, 7, 14))
    if answer == MARKED:
        draw(pen.any_mark(rng), middle, strength)
    elif answer == UNCLEAR and outline and chance(rng, 0.4):
        side = pick(rng, [(1, 0), (-1, 0), (0, 1), (0, -1)])
        away = np.minimum(pitch / 2, half * between(rng, 1.8, 2.6)) * side
        draw(pick(rng, [pen.tick, pen.cross])(rng), middle + away, strength)
    elif answer == UNCLEAR:
        draw(pick(rng, [pen.struck_out, pen.struck_out, pen.hesitation])(rng), middle, strength)
    return _scanned(canvas, nib), answer


def signature(words: Words, length: int, rng: Generator) -> Scene:
    canvas = Canvas(length + 2 * MARGIN, SIGNATURE_SIDE + 2 * MARGIN, rng)
    nib, rule, foot = log_between(rng, 0.5, 2), log_between(rng, 0.5, 1.6), MARGIN + SIGNATURE_SIDE
    if chance(rng, 0.45):
        _frame(canvas, rule)
    if chance(rng, 0.6):
        y = foot - between(rng, 0, 14)
        canvas.rule((between(rng, 0, 40), y), (canvas.width - between(rng, 0, 30), y), rule, pick(rng, [0, 0, 2, 4]))
    for y in (MARGIN - 5, MARGIN + 5, between(rng, MARGIN, foot), foot - 4, foot + 6):
        if chance(rng, 0.25):
            _print_row(canvas, words, y, log_between(rng, 5, 16))
    for edge, side in ((MARGIN, -1), (foot, 1)):
        if chance(rng, 0.4):  # a neighbour's writing, whose tails come in
            size = between(rng, 14, 40)
            _sign(canvas, words, edge + side * (size / 2 - between(rng, -3, min(8, size / 4))), size, nib)
    answer = pick(rng, [EMPTY] * 10 + [MARKED] * 9 + [UNCLEAR])
    if answer == MARKED:
        _sign(canvas, words, canvas.height / 2 + rng.normal(0, 5), between(rng, 13, 50), nib)
    elif answer == UNCLEAR:  # a cross or a tick may be a signature, or show where to sign
        at = np.array([between(rng, MARGIN + 6, MARGIN + length - 6), canvas.height / 2 + rng.normal(0, 5)])
        mark, size = pick(rng, [pen.tick, pen.cross, pen.slash])(rng), between(rng, 4, 9)
        canvas.stroke(canvas.pen, [(stroke * size + at).astype(np.float32) for stroke in mark], nib)
    return _scanned(canvas, nib), answer


def _sign(canvas: Canvas, words: Words, y: float, size: float, nib: float) -> None:
    rng, room = canvas.rng, canvas.width - 2 * MARGIN
    width = between(rng, 0.25, 0.95) * room
    left = MARGIN + between(rng, 0, room - width)
    if chance(rng, 0.35):
        strokes = [stroke * (width / 2, size / 2) + (left + width / 2, y) for stroke in pen.flourish(rng)]
        canvas.stroke(canvas.pen, [stroke.astype(np.float32) for stroke in strokes], nib)
        return
    x = left
    while x < left + 0.6 * width:
        word = pick(rng, words.signatures if chance(rng, 0.4) else pick(rng, words.written))
        x = canvas.paste(canvas.pen, word, x, y, size) + size / 4


def _print_row(canvas: Canvas, words: Words, y: float, size: float) -> None:
    rng = canvas.rng
    x, end = between(rng, -10, canvas.width / 2), between(rng, 0.3, 1) * canvas.width
    while x < end:
        x = canvas.paste(canvas.print, pick(rng, pick(rng, words.printed)), x, y, size) + size / 3


def _frame(canvas: Canvas, rule: float) -> None:
    middle = np.array([canvas.width, canvas.height]) / 2
    outline = _SQUARE * (middle - MARGIN + canvas.rng.normal(0, 1, 2)) + middle + canvas.rng.normal(0, 1, 2)
    canvas.stroke(canvas.print, [outline.astype(np.float32)], rule)


def _scanned(canvas: Canvas, nib: float) -> Grey:
    rng = canvas.rng
    for _ in range(rng.integers(1, 6) if chance(rng, 0.25) else 0):  # dust
        at = (rng.uniform(0, 1, 2) * canvas.print.shape[::-1]).astype(int).tolist()
        cv2.circle(canvas.print, at, int(rng.integers(0, FINE + 1)), (255,), -1)
    if chance(rng, 0.08):  # a feeder's streak
        x = between(rng, 0, canvas.width)
        canvas.rule((x, 0), (x + rng.normal(0, 1), canvas.height), between(rng, 0.3, 1))
    # A mark that nobody could see would teach that any empty box may be marked.
    for _ in range(_MOST_SCANS):
        grey = scan(canvas, 17, min(nib, 1.2), plain_paper=chance(rng, 0.9))
        if _shows(canvas.pen, grey) and _shows(canvas.print, grey):
            break
    return grey


def _shows(layer: Grey, grey: Grey) -> bool:
    inked = cv2.resize(layer, grey.shape[::-1], interpolation=cv2.INTER_AREA)
    own, paper = grey[inked > 0.6 * inked.max()], grey[inked == 0]
    return not own.size or not paper.size or bool(np.median(paper) - np.median(own) > _VISIBLE)
