"""Lines of writing and print with their text, cut as the text detector and the digit reader cut them."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import cv2
import numpy as np
from PIL import Image, ImageDraw, ImageFont

from hdr_worker.errors import UsageError
from hdr_worker.recognition.imaging.ink import Grey
from hdr_worker.recognition.networks.small_recognizer import ROWS
from hdr_worker.recognition.networks.symbols import Symbol
from hdr_worker.training.small_recognizer import phrases
from hdr_worker.training.synth import texts
from hdr_worker.training.synth.canvas import FINE, Canvas
from hdr_worker.training.synth.chance import between, chance, log_between, pick
from hdr_worker.training.synth.fonts import Font, font_files, set_text
from hdr_worker.training.synth.hand import Hand
from hdr_worker.training.synth.paper import clouds
from hdr_worker.training.synth.real_lines import bright_ink, read_lines
from hdr_worker.training.synth.scanner import scan
from hdr_worker.training.synth.sources import StrokeBank, cut_to_ink, load_bank, load_set
from hdr_worker.training.synth.strokes import bounds

WIDTH = 256
_LEAST_PITCH = 6.5  # pixels for a character; each needs a slice, and a doubled one two
_FONT_SUFFIXES = (".ttf", ".otf", ".woff")  # a licence may lie beside them
_TRIES = 3  # at a word that still fits
_TYPE_SIZE, _BASELINE = 56, 70  # pixels, in an image of twice the type's size


@dataclass(frozen=True)
class Sources:
    bank: StrokeBank
    words: list[list[tuple[Grey, str]]]
    """Real ones with their text, by data set."""
    numbers: list[tuple[Grey, str]]
    hands: list[Font]


def load_sources(data: Path) -> Sources:
    fonts = [path for path in sorted((data / "fonts").glob("*")) if path.suffix.lower() in _FONT_SUFFIXES]
    hands = [*font_files("handwriting"), *fonts]
    if not hands:
        raise UsageError(f"{data / 'fonts'} holds no handwriting fonts. docs/models.md says where to get them.")
    sets = [load_set(data, name) for name in ("dhsd_words_train", "dhsd_words_test")]
    german = [(image, str(text)) for images, labels in sets for image, text in zip(images, labels, strict=True)]
    english = [(bright_ink(grey), text) for grey, text in read_lines(data, "csafe_words")]
    numbers = [(bright_ink(grey), text) for grey, text in read_lines(data, "lectaurep_numbers")]
    numbers = [(ink, text) for ink, text in numbers if re.fullmatch(r"[\d.,]+", text)]
    *words, numbers = (
        [(cut, text) for ink, text in some if (cut := cut_to_ink(ink)).size] for some in (german, english, numbers)
    )
    return Sources(load_bank(data, []), words, numbers, hands)


@cache
def _face(font: Font) -> tuple[ImageFont.FreeTypeFont | ImageFont.ImageFont, float]:
    """Return the font, and how tall its tall letters are."""
    face = ImageFont.truetype(font, _TYPE_SIZE) if font else ImageFont.load_default(_TYPE_SIZE)
    return face, float(np.mean([-face.getbbox(letter, anchor="ls")[1] for letter in "hdTE"]))


class _Writer:
    """Writes one line. Each way of writing adds a word or a number at `x`, and returns its text if it fitted."""

    def __init__(self, canvas: Canvas, sources: Sources, size: float, y: float) -> None:
        self.canvas, self.sources, self.size, self.y = canvas, sources, size, y
        rng = self.rng = canvas.rng
        self.x, self.tilt = between(rng, 0, 14), rng.normal(0, 0.008)
        self.pen = size * (log_between(rng, 0.04, 0.11) if chance(rng, 0.88) else between(rng, 0.11, 0.16))
        self.hand = Hand.random(sources.bank, rng, self.pen / size)
        self.font, self.type = pick(rng, sources.hands), pick(rng, font_files("print"))
        self.case = pick(rng, [str.lower, str.lower, str.capitalize, str.capitalize, str.capitalize, str.upper])
        self.stretch = log_between(rng, 0.7, 1.6)

    @property
    def level(self) -> float:
        return self.y + self.tilt * (self.x - WIDTH / 2) + self.rng.normal(0, 0.7)

    def word(self) -> str:
        return (self.case if chance(self.rng, 0.8) else str.lower)(phrases.word(self.rng))

    def word_in_a_font(self) -> str | None:
        return self._set(self.word(), self.font, by_hand=True)

    def number_in_a_font(self) -> str | None:
        return self._set(phrases.typed_number(self.rng), self.font, by_hand=True)

    def printed(self) -> str | None:
        return self._set(self.word() if chance(self.rng, 0.6) else phrases.typed_number(self.rng), self.type)

    def currency_sign(self) -> str | None:
        sign = set_text(pick(self.rng, font_files("currency")), pick(self.rng, "$$₹₹€£"))
        return self._laid(self.canvas.print, sign, "$", self.size * between(self.rng, 0.7, 1.3), self.level)

    def word_in_strokes(self) -> str | None:
        return self._drawn(self.word().replace(":", ""))

    def number(self) -> str | None:
        return self._drawn(texts.number(self.rng) if chance(self.rng, 0.6) else texts.column(self.rng, 4)())

    def real_word(self) -> str | None:
        ink, text = pick(self.rng, pick(self.rng, self.sources.words))
        zones = 0.6 + 0.4 * bool(re.search(r"[^acegmnopqrsuvwxyz.,]", text)) + 0.35 * bool(re.search("[gjpqy]", text))
        return self._laid(self.canvas.pen, self._varied(ink), text, zones * self.size * 1.15, self.level)

    def real_number(self) -> str | None:
        ink, text = pick(self.rng, self.sources.numbers)
        return self._laid(self.canvas.pen, self._varied(ink), text, self.size * 1.3, self.level)

    def _drawn(self, text: str) -> str | None:
        line = self.hand.write(text)
        left, _, right, _ = bounds([stroke for item in line for stroke in item.strokes]) * self.size
        if self.x + right - left > WIDTH or any(item.kind == Symbol.STRUCK for item in line):
            return None
        self.x = self.canvas.write(line, self.x - left, self.level, self.size, self.pen, self.tilt)
        return text

    def _set(self, text: str, font: Font, *, by_hand: bool = False) -> str | None:
        from skimage.morphology import skeletonize

        face, tall = _face(font)
        left, _, right, _ = face.getbbox(text, anchor="ls")
        scale = self.size / tall * (1 if by_hand else 0.9)
        if self.x + 0.8 * (right - left) * scale * self.stretch > WIDTH:
            return None
        image = Image.new("L", (int(right - left) + 4, 2 * _TYPE_SIZE))
        ImageDraw.Draw(image).text((2 - left, _BASELINE), text, fill=255, font=face, anchor="ls")
        ink = np.asarray(image)
        if by_hand and chance(self.rng, 0.6):  # a pen's even stroke in place of the font's
            path = skeletonize(ink > 70).astype(np.float32)  # type: ignore[no-untyped-call]
            spread = 0.4 * self.pen / scale
            ink = (cv2.GaussianBlur(path, (0, 0), spread) * (850 * spread)).clip(0, 255).astype(np.uint8)
        middle = self.level + self.size / 2 - (_BASELINE - _TYPE_SIZE) * scale
        ink = self._warped(ink, 0.9 * _TYPE_SIZE) if by_hand else ink
        return self._laid(self.canvas.pen, ink, text, 2 * _TYPE_SIZE * scale, middle)

    def _varied(self, real: Grey) -> Grey:
        bolder = cv2.dilate(real, np.ones((pick(self.rng, [1, 2, 2]),) * 2, np.uint8))
        return self._warped(cv2.convertScaleAbs(bolder, alpha=1.3).astype(np.uint8), 0.6 * len(real))

    def _warped(self, ink: Grey, unit: float) -> Grey:
        """Slant it, and bend it as no two writings are alike. `unit` is about the size of its letters."""
        rng, slant = self.rng, self.rng.normal(0, 0.17)
        ink = np.pad(ink, ((0, 0), (round(abs(slant) * unit / 2),) * 2))
        ys, xs = np.indices(ink.shape, np.float32)
        shape = len(ink), ink.shape[1]
        across, down = (
            sum(clouds(shape, rng, grain * unit) * (between(rng, 0.03, most) * grain * unit) for grain in (0.25, 0.8))
            for most in (0.13, 0.08)
        )
        places = np.asarray(np.dstack([xs + across + slant * (ys - len(ink) / 2), ys + down]), np.float32)
        return np.asarray(cv2.remap(ink, places, None, cv2.INTER_LINEAR), np.uint8)

    def _laid(self, layer: Grey, ink: Grey, text: str, height: float, y: float) -> str | None:
        width = max(ink.shape[1] * height / len(ink) * self.stretch, _LEAST_PITCH * len(text))
        if self.x + 1.1 * width > WIDTH:
            return None
        fine = cv2.resize(ink, (round(width * FINE), round(height * FINE)), interpolation=cv2.INTER_AREA)
        self.x = self.canvas.paste(layer, np.asarray(fine, np.uint8), self.x, y, height)
        return text

    def fill(self, chief: Callable[["_Writer"], str | None]) -> str:
        rng = self.rng
        parts: list[str] = []
        while True:
            ways = (chief if chance(rng, 0.85) else pick(rng, _ASIDES) for _ in range(_TRIES))
            if (text := next(filter(None, (way(self) for way in ways)), None)) is None:
                return " ".join(parts)
            parts.append(text)
            self.x += self.size * between(rng, 0.8 if chief in _NUMBERS else 0.3, 1.2)


_NUMBERS = {_Writer.number: 0.27, _Writer.real_number: 0.03, _Writer.number_in_a_font: 0.03}
_WAYS = _NUMBERS | {_Writer.word_in_a_font: 0.3, _Writer.word_in_strokes: 0.08, _Writer.real_word: 0.17,
                    _Writer.printed: 0.12}  # fmt: skip
_ASIDES = (_Writer.printed, _Writer.printed, _Writer.number, _Writer.currency_sign, _Writer.word_in_a_font)


def make_line(sources: Sources, seed: int) -> tuple[Grey, str]:
    rng = np.random.default_rng(seed)
    canvas, way = Canvas(WIDTH, ROWS, rng), list(_WAYS)[rng.choice(len(_WAYS), p=list(_WAYS.values()))]
    size = between(rng, 16, 26) if way in _NUMBERS else between(rng, 12, 24)
    writer = _Writer(canvas, sources, size, ROWS / 2 - 0.5 + rng.normal(0, (ROWS - size) / 9))
    text = writer.fill(way)
    if chance(rng, 0.15):  # the tails of the next row
        y = pick(rng, [-1, 1]) * (ROWS / 2 + size * between(rng, 0.3, 0.5)) + ROWS / 2
        _Writer(canvas, sources, size, y).fill(way)
    for side, share in ((1, 0.5), (-1, 0.15)):
        if chance(rng, share):
            y, dash = writer.y + side * size * between(rng, 0.38, 0.8), between(rng, 2.5, 7) * chance(rng, 0.2)
            canvas.rule((0, y), (WIDTH, y + rng.normal(0, 1.5)), between(rng, 0.5, 1.6), dash)
    if way in _NUMBERS and chance(rng, 0.25):  # the walls of cells
        for x in np.arange(between(rng, 0, 30), WIDTH, size * log_between(rng, 0.9, 8)):
            canvas.rule((x, 0), (x, ROWS), between(rng, 0.5, 1.2))
    canvas.labels.append((0, 0, 0, WIDTH, ROWS))  # paper that is written on has a single pattern
    # Small letters bear less blur than digits.
    return scan(canvas, size if way in _NUMBERS else 0.75 * size, writer.pen, plain_paper=chance(rng, 0.45)), text
