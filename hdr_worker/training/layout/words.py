"""Pictures of words and numbers, bright on 0, to fill generated sheets with."""

from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np
from numpy.random import Generator

from hdr_worker.recognition.imaging.ink import Grey
from hdr_worker.training.small_recognizer import phrases
from hdr_worker.training.small_recognizer.lines import load_sources
from hdr_worker.training.synth import texts
from hdr_worker.training.synth.canvas import Canvas
from hdr_worker.training.synth.chance import chance, log_between, pick
from hdr_worker.training.synth.e13b import set_line
from hdr_worker.training.synth.fonts import Font, font_files, set_text
from hdr_worker.training.synth.hand import Hand, scribble
from hdr_worker.training.synth.real_lines import bright_ink, read_lines
from hdr_worker.training.synth.sources import StrokeBank, cut_to_ink

_PICTURES = 5000  # of each generated kind
_SIZE = 22  # pixels, at which strokes are drawn
_SCRIPTS = {"devanagari": (0x915, 0x939), "japanese": (0x3042, 0x3093), "currency": (0x627, 0x63A)}


@dataclass(frozen=True)
class Words:
    printed: list[list[Grey]]
    """By kind; a line keeps to one kind."""
    written: list[list[Grey]]
    code_lines: list[Grey]
    signatures: list[Grey]


def load_words(data: Path, effort: float) -> Words:
    sources, rng, count = load_sources(data), np.random.default_rng(0), max(round(_PICTURES * min(effort, 1)), 20)
    bank, fonts = sources.bank, font_files("print")
    words = [_set(pick(rng, fonts), _word(rng), rng) for _ in range(count)]
    figures = [_set(pick(rng, fonts), pick(rng, [phrases.typed_number, _time])(rng), rng) for _ in range(count // 3)]
    few = [_set(pick(rng, fonts), texts.digits(rng, int(rng.integers(1, 4))), rng) for _ in range(count // 3)]
    scripts = [picture for _ in range(count // 10) if (picture := _in_another_script(rng)).size]
    numbers = [_drawn(bank, rng, texts.number(rng)) for _ in range(count)]
    digits = [_drawn(bank, rng, texts.digits(rng, int(rng.integers(1, 7))), spaced=True) for _ in range(count)]
    letters = [_drawn(bank, rng, pick(rng, [str.upper, str.capitalize])(texts.word(rng))) for _ in range(count // 2)]
    in_fonts = [_set(pick(rng, sources.hands), phrases.word(rng), rng) for _ in range(count // 2)]
    real = [[ink for ink, _ in one] for one in (*sources.words, sources.numbers)]
    for name in ("copiste_numbers", "copiste_words"):
        real.append([ink for grey, _ in read_lines(data, name) if (ink := cut_to_ink(bright_ink(grey))).size])
    code_lines = [set_line("".join(pick(rng, "0123456789" * 2 + "TU  ") for _ in range(40))) for _ in range(50)]
    return Words(
        [words, words, words, words + figures, figures, few, scripts or words],
        [numbers, digits, digits, digits, letters, letters, in_fonts, *real],
        code_lines,
        [_drawn(bank, rng, None) for _ in range(count // 20)],
    )


def _word(rng: Generator) -> str:
    return pick(rng, [str.lower, str.capitalize, str.capitalize, str.upper])(phrases.word(rng))


def _time(rng: Generator) -> str:
    year, month, day, hour, minute = rng.integers((1990, 1, 1, 0, 0), (2040, 13, 32, 24, 60)).tolist()
    mark = pick(rng, "/-.")
    return pick(
        rng, [f"{year}{mark}{month:02}{mark}{day:02}", f"{hour:02}:{minute:02}", f"{day}{mark}{month}{mark}{year}"]
    )


def _set(font: Font, text: str, rng: Generator) -> Grey:
    return set_text(font, text, spacing=int(rng.integers(1, 14)) if chance(rng, 0.12) else 0)


def _in_another_script(rng: Generator) -> Grey:
    family = pick(rng, list(_SCRIPTS))
    if not (fonts := font_files(family)):
        return np.zeros((0, 0), np.uint8)
    return set_text(fonts[0], "".join(chr(rng.integers(*_SCRIPTS[family])) for _ in range(rng.integers(2, 7))))


def _drawn(bank: StrokeBank, rng: Generator, text: str | None, *, spaced: bool = False) -> Grey:
    """Without a text, draw a signature."""
    canvas, pen = Canvas(24 * _SIZE, 3 * _SIZE, rng), log_between(rng, 0.035, 0.14)
    hand = Hand.random(bank, rng, pen)
    if spaced:
        hand.gap, hand.joining, hand.chaining = log_between(rng, 0.12, 0.9), 0, False
    if chance(rng, 0.4):  # a neat hand must not pass for print
        hand.tidy, hand.slant, hand.unevenness, hand.zero_size = True, rng.normal(0.04, 0.06), 0.03, 0.95
    canvas.write(hand.write(text) if text else scribble(rng), _SIZE, 1.5 * _SIZE, _SIZE, pen * _SIZE)
    x, y, width, height = cv2.boundingRect(canvas.pen)
    return canvas.pen[y : y + max(height, 1), x : x + max(width, 1)].copy()
