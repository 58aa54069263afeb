"""Generated pieces of code lines, under signatures, stamps and rules, and print that only looks like them."""

import string
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np
from numpy.random import Generator

from hdr_worker.recognition.imaging.ink import Floats, Grey
from hdr_worker.recognition.networks.micr_detector import ALPHABET, HEIGHT, PITCH
from hdr_worker.training.synth import e13b, texts
from hdr_worker.training.synth.canvas import FINE, Canvas
from hdr_worker.training.synth.chance import between, chance, log_between, pick
from hdr_worker.training.synth.fonts import font_files, set_text
from hdr_worker.training.synth.paper import clouds
from hdr_worker.training.synth.scanner import scan
from hdr_worker.training.synth.sources import load_set
from hdr_worker.training.synth.strokes import curve

DATA_SET = "micr_e13b"
WIDTH, ROWS = 192, 48
UNKNOWN = -1
"""In a label, what the picture does not tell."""
_DIGIT_ROWS = slice(4, 28)  # of the data set's pictures
_WIDEST = 7 / 9  # of a digit's height
_LOOKALIKES = string.digits * 6 + string.ascii_uppercase + "abdehknoprstx:;|#*"

Glyphs = dict[str, list[Grey]]


class Label(NamedTuple):
    x: float
    y: float
    pitch: float
    kind: int
    foreign: int


def load_glyphs(data: Path) -> Glyphs:
    """Return the real characters, each as tall as a digit and as wide as its ink."""
    glyphs: Glyphs = {name: [] for name in ALPHABET}
    for image, label in zip(*load_set(data, DATA_SET), strict=True):
        name = ALPHABET[int(label)]
        left, top, width, height = cv2.boundingRect((image > 100).astype(np.uint8))
        # The set's dashes stand at any height.
        level = np.roll(image, (len(image) - height) // 2 - top, axis=0) if name == "-" else image
        if width:
            glyphs[name].append(level[_DIGIT_ROWS, left : left + width])
    return glyphs


def make_strip(glyphs: Glyphs, rng: Generator) -> tuple[Grey, list[Label]]:
    canvas = Canvas(WIDTH, ROWS, rng)
    pitch = PITCH * (between(rng, 0.85, 1.2) if chance(rng, 0.65) else log_between(rng, 0.56, 1.5))
    size, middle = pitch * HEIGHT * between(rng, 0.85, 1.15), ROWS / 2 + between(rng, -7, 7)
    labels = []
    if chance(rng, 0.75):
        labels = _code_line(canvas, glyphs, pitch, size, middle)
        labels = _damaged(canvas, labels, size, middle)
    elif chance(rng, 0.7):
        labels = _other_print(canvas, size, middle)
    _surroundings(canvas, size, middle)
    labels = _warped(canvas, labels)
    for _ in range(pick(rng, [0, 0, 0, 1, 1, 2])):
        pick(rng, [_signature, _signature, _handwriting, _stamp])(canvas, size)
    canvas.labels.append(())  # so that the scanner keeps the paper's pattern below the ink
    return _coarsened(scan(canvas, 1.6 * size, size / 9), pitch, rng), labels


def _code_line(canvas: Canvas, glyphs: Glyphs, pitch: float, size: float, middle: float) -> list[Label]:
    rng, labels = canvas.rng, []
    drawn, centred, breadth = chance(rng, 0.3), chance(rng, 0.15), between(rng, 0.88, 1.12) * pitch * HEIGHT / size
    stray, font = pick(rng, [0] * 8 + [0.15, 0.7]), pick(rng, font_files("print"))
    zeros, name = chance(rng, 0.1), " "
    for x in np.arange(between(rng, -1, 0) * pitch, WIDTH + pitch, pitch).tolist():
        blank = chance(rng, 0.55 if name == " " else 0.1)
        name = " " if blank else "0" if zeros and chance(rng, 0.8) else pick(rng, ALPHABET + "0TU")
        if blank:
            continue
        foreign = name.isdigit() and chance(rng, stray)
        image = set_text(font, name) if foreign else e13b.character(name) if drawn else pick(rng, glyphs[name])
        if chance(rng, 0.035):
            image, foreign = _halved(image, rng), True
        width = image.shape[1] / len(image) * size * breadth
        right = x + (width if centred else _WIDEST * size * breadth) / 2 + rng.normal(0, 0.025) * pitch
        y = middle + rng.normal(0, 0.025) * size
        _lay(canvas.pen, image, right - width, y - size / 2, width, size)
        labels.append(Label(x, y, pitch, ALPHABET.index(name), int(foreign)))
    if chance(rng, 0.4):  # ink spreads, or a thin print starves
        soft = cv2.GaussianBlur(canvas.pen, (0, 0), size / 14).astype(np.float32)
        canvas.pen[:] = ((soft - between(rng, 10, 110)) * 2.5).clip(0, 255)
    return labels


def _halved(image: Grey, rng: Generator) -> Grey:
    """What is left of a 0 may look like a 6, and of an 8 like a 3."""
    lost, part = round(image.shape[1] * between(rng, 0.25, 0.6)), image.copy()
    part[:, slice(lost) if chance(rng, 0.4) else slice(-lost, None)] = 0
    return part


def _lay(layer: Grey, image: Grey, left: float, top: float, width: float, height: float) -> None:
    shape = max(1, round(width * FINE)), max(1, round(height * FINE))
    scaled = cv2.resize(image, shape, interpolation=cv2.INTER_AREA if shape[1] < len(image) else cv2.INTER_LINEAR)
    x, y = round(left * FINE), round(top * FINE)
    target = layer[max(y, 0) : max(y + shape[1], 0), max(x, 0) : max(x + shape[0], 0)]
    np.maximum(target, scaled[max(-y, 0) :, max(-x, 0) :][: target.shape[0], : target.shape[1]], out=target)


def _damaged(canvas: Canvas, labels: list[Label], size: float, middle: float) -> list[Label]:
    """Turn the line over, cut it lengthwise, or blot or tear away a part of a character."""
    rng, roll = canvas.rng, canvas.rng.random()
    if roll < 0.05:
        canvas.pen[:] = canvas.pen[::-1, ::-1].copy()
        return [Label(WIDTH - one.x, ROWS - one.y, one.pitch, UNKNOWN, 1 if one.kind else UNKNOWN) for one in labels]
    if roll < 0.08:
        kept = between(rng, -0.1, 0.15) * size
        lost = slice(round((middle + kept) * FINE), None) if chance(rng, 0.7) else slice(round((middle - kept) * FINE))
        canvas.pen[lost] = 0
        return [one._replace(foreign=1) for one in labels]
    if roll < 0.33 and labels:
        index = int(rng.integers(len(labels)))
        x, y = labels[index].x, labels[index].y
        if chance(rng, 0.6):
            spot = np.array([x, y]) + rng.normal(0, 0.14 * size, 2)
            radii = rng.uniform(0.2, 0.5, 2) * size * FINE
            cv2.ellipse(canvas.pen, (tuple(spot * FINE), tuple(2 * radii), between(rng, 0, 180)), (255,), -1)
        else:
            top = y + pick(rng, [-0.6, 0]) * size + between(rng, -0.05, 0.05) * size
            ends = (np.array([[x - 0.48 * size, top], [x + 0.48 * size, top + 0.6 * size]]) * FINE).astype(int).tolist()
            cv2.rectangle(canvas.pen, ends[0], ends[1], (0,), -1)
        labels[index] = labels[index]._replace(foreign=1)
    return labels


def _other_print(canvas: Canvas, size: float, middle: float) -> list[Label]:
    """Figures and letters of another typeface, now and then at a fixed pitch as on a mock cheque."""
    rng, labels = canvas.rng, []
    font, breadth = pick(rng, font_files("print")), between(rng, 0.65, 1.25)
    fixed, gap, zeros = chance(rng, 0.4), between(rng, 0.08, 0.35) * size, chance(rng, 0.15)
    x = between(rng, -size, 2 * size)
    while x < WIDTH:
        name = "0" if zeros and chance(rng, 0.8) else pick(rng, _LOOKALIKES)
        image = set_text(font, name)
        height = size * (0.72 if name in "aenoprsx:;*" else 1)
        width = min(image.shape[1] / len(image) * height * breadth, size)
        step = size / HEIGHT if fixed else max(width + gap, 0.6 * size)
        if chance(rng, 0.88):
            _lay(canvas.pen, image, x + (step - width) / 2, middle + size / 2 - height, width, height)
            labels.append(Label(x + step / 2, middle, size / HEIGHT, int(name) if name.isdigit() else UNKNOWN, 1))
        x += step
    return labels


def _surroundings(canvas: Canvas, size: float, middle: float) -> None:
    """Rules, borders, small print and dust."""
    rng = canvas.rng
    for _ in range(pick(rng, [0, 0, 1, 1, 2])):
        y = middle + pick(rng, [-1, 1]) * size * between(rng, 0 if chance(rng, 0.3) else 0.55, 1.5)
        thick = between(rng, 0.5, 4 if abs(y - middle) > 0.8 * size else 0.1 * size)
        canvas.rule((0, y), (WIDTH, y + rng.normal(0, 1)), thick, pick(rng, [0, 0, 0, between(rng, 3, 14)]))
    if chance(rng, 0.15):
        x = between(rng, 0, WIDTH)
        canvas.rule((x, 0), (x + rng.normal(0, 2), ROWS), between(rng, 0.5, 2.5))
    if chance(rng, 0.3):
        text = set_text(pick(rng, font_files("print")), texts.printed(rng))
        y = middle + pick(rng, [-1, -1, 1]) * size * between(rng, 0.6, 1.5)
        canvas.paste(canvas.print, text, between(rng, -20, WIDTH - 30), y, between(rng, 3, 7))
    for _ in range(pick(rng, [0, 0, 0, 3, 25])):
        spot = int(rng.integers(WIDTH * FINE)), int(rng.integers(ROWS * FINE))
        cv2.circle(canvas.pen, spot, pick(rng, [1, 1, 1, 2, 3]), (pick(rng, [0, 255, 255]),), -1)


def _warped(canvas: Canvas, labels: list[Label]) -> list[Label]:
    rng = canvas.rng
    matrix = cv2.getRotationMatrix2D((WIDTH / 2, ROWS / 2), rng.normal(0, pick(rng, [1, 1, 6])), 1)
    matrix[0] += rng.normal(0, pick(rng, [0.03, 0.03, 0.12])) * (matrix[1] - (0, 0, ROWS / 2))
    for layer in (canvas.pen, canvas.print):
        layer[:] = cv2.warpAffine(layer, matrix * (1, 1, FINE), layer.shape[::-1])
    moved = []
    for one in labels:
        x, y = (matrix @ (one.x, one.y, 1)).tolist()
        whole = min(x, WIDTH - x, y, ROWS - y) > 0.4 * one.pitch
        moved.append(one._replace(x=x, y=y) if whole else Label(x, y, one.pitch, UNKNOWN, UNKNOWN))
    return moved


def _signature(canvas: Canvas, size: float) -> None:
    """Loops that hang down from above, and a flourish."""
    rng, count = canvas.rng, int(canvas.rng.integers(4, 16))
    xs = between(rng, -30, WIDTH - 40) + np.cumsum(rng.normal(0.45, pick(rng, [0.7, 0.7, 2.5]), count)) * size
    ys = between(rng, -5, ROWS / 2) + rng.normal(0, between(rng, 0.5, 1.4), count) * size
    path: Floats = curve(curve(np.column_stack([xs, ys]).astype(np.float32))[::2])
    layer = pick(rng, [canvas.pen, canvas.print])
    stroke = np.zeros_like(layer)
    canvas.stroke(stroke, [path], size * between(rng, 0.04, 0.14), int(rng.integers(130, 256)))
    np.maximum(layer, stroke, out=layer)


def _handwriting(canvas: Canvas, size: float) -> None:
    rng = canvas.rng
    word = set_text(pick(rng, font_files("handwriting") or font_files("print")), texts.word(rng).capitalize())
    x, y = between(rng, -30, WIDTH - 30), between(rng, -10, ROWS / 3)
    canvas.paste(canvas.print, word, x, y, size * between(rng, 1.5, 3))


def _stamp(canvas: Canvas, size: float) -> None:
    rng, stamp = canvas.rng, np.zeros_like(canvas.print)
    text = set_text(pick(rng, font_files("print")), texts.word(rng).upper())
    x, y = between(rng, 0, WIDTH - 40), between(rng, 0, ROWS)
    canvas.paste(stamp, text, x, y, size * between(rng, 0.5, 1.6))
    centre = round(x * FINE), round(y * FINE)
    cv2.circle(stamp, centre, int(rng.integers(40, 140)), (255,), int(rng.integers(2, 5)))
    turn = cv2.getRotationMatrix2D(centre, between(rng, -60, 60), 1)
    patchy = (0.45 + 0.15 * clouds(stamp.shape[:2], rng, 8)).clip(0, 1)
    np.maximum(
        canvas.print, (cv2.warpAffine(stamp, turn, stamp.shape[::-1]) * patchy).astype(np.uint8), out=canvas.print
    )


def _coarsened(grey: Grey, pitch: float, rng: Generator) -> Grey:
    """A small picture of a cheque is enlarged to be read."""
    if chance(rng, 0.7):
        return grey
    scale = min(1, between(rng, 7, 13) / pitch)
    small = cv2.resize(grey, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    _, data = cv2.imencode(".jpg", small, [cv2.IMWRITE_JPEG_QUALITY, int(rng.integers(60, 100))])
    small = np.asarray(cv2.imdecode(data, cv2.IMREAD_GRAYSCALE))
    return np.asarray(cv2.resize(small, (WIDTH, ROWS), interpolation=cv2.INTER_CUBIC), np.uint8)
