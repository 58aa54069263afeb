"""The permitted data sets, as images and as traced strokes for the synthesizer."""

from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from hdr_worker.errors import UsageError
from hdr_worker.recognition.imaging.ink import Grey
from hdr_worker.training.digit_sets import read_mnist
from hdr_worker.training.synth.real_lines import RealNumber, english_words
from hdr_worker.training.synth.strokes import Glyph, draw_form, forms, letter_forms, trace

# Each set's share of the traced digits. Sets that lost their aspect or are very coarse train the classifier only.
TRACED_SHARES = {"mnist": 0.42, "kensanata_writers": 0.28, "pendigits_train": 0.12, "pendigits_test": 0.06,
                 "bhmsds_digits": 0.06, "kensanata_uncategorized": 0.06}  # fmt: skip
DIGIT_SETS = (*TRACED_SHARES, "optdigits_train", "semeion")
_MOST_TRACED = 30_000


@dataclass(frozen=True)
class StrokeBank:
    digits: list[list[list[Glyph]]]
    """By digit, then by data set."""
    shares: list[NDArray[np.float64]]
    """By digit, how often each of its data sets is drawn from."""
    letters: dict[str, list[Glyph]]
    words: list[Grey]
    numbers: list[RealNumber] = field(default_factory=list)


@cache
def drawn_bank() -> StrokeBank:
    """Return a bank that needs no data sets: the project's own letters, and its plainest form of each digit."""
    rng = np.random.default_rng(0)
    letters = {letter: [draw_form(form, rng) for _ in range(20)] for letter, form in letter_forms().items()}
    digits = [[[draw_form(forms()[str(digit)][0], rng) for _ in range(40)]] for digit in range(10)]
    letters["x"] = [draw_form(forms()["x"][0], rng) for _ in range(20)]  # the cross that fills a cell
    return StrokeBank(digits, [np.ones(1)] * 10, letters, [])


def load_set(data: Path, name: str) -> tuple[Grey, NDArray[np.generic]]:
    """Return the (n, h, w) images and the labels of one training set under `data`."""
    if name == "mnist":
        digits = read_mnist(data / "mnist", "train")
        return digits.images, digits.labels
    path = data / "glyphs" / "train" / f"{name}.npz"
    try:
        with np.load(path) as archive:
            return archive["images"], archive["labels"]
    except (OSError, KeyError, ValueError) as error:
        raise UsageError(
            f"{path}: cannot read this data set ({error}). docs/models.md lists what --data holds."
        ) from error


def load_bank(data: Path, numbers: list[RealNumber]) -> StrokeBank:
    """Trace the digit and letter sets, and cut the words to their ink."""
    digits: list[list[list[Glyph]]] = [[] for _ in range(10)]
    shares: list[list[float]] = [[] for _ in range(10)]
    for name, share in TRACED_SHARES.items():
        images, labels = load_set(data, name)
        for digit in range(10):
            if glyphs := _trace_all(images[labels == digit][: _MOST_TRACED // 10]):
                digits[digit].append(_upright(glyphs))
                shares[digit].append(share)
    images, labels = load_set(data, "chars74k_letters")
    letters = {str(letter): _trace_all(images[labels == letter]) for letter in np.unique(labels)}
    for letter, drawn in drawn_bank().letters.items():
        letters[letter] = letters.get(letter, []) + drawn
    words = [
        word
        for name in ("dhsd_words_train", "dhsd_words_test")
        for image, label in zip(*load_set(data, name), strict=True)
        if not any(char.isdigit() for char in str(label)) and (word := cut_to_ink(image)).size
    ]
    words += [word for image in english_words(data) if (word := cut_to_ink(image)).size]
    letters = {letter: glyphs for letter, glyphs in letters.items() if glyphs}
    return StrokeBank(digits, [np.array(s) / sum(s) for s in shares], letters, words, numbers)


def _trace_all(images: Grey) -> list[Glyph]:
    return [glyph for image in images if (glyph := trace(image))]


def _upright(glyphs: list[Glyph]) -> list[Glyph]:
    """Take most of each writer's own slant out, so that one slant can be given to a whole string."""
    leans = np.array([np.polyfit(points[:, 1], points[:, 0], 1)[0] for points in map(np.concatenate, glyphs)])
    shears = 0.7 * (leans - np.median(leans)) - 0.08
    return [[s @ np.array([[1, 0], [-k, 1]], np.float32) for s in g] for g, k in zip(glyphs, shears, strict=True)]


def cut_to_ink(image: Grey) -> Grey:
    ink = image > 0.4 * image.max()
    rows, columns = np.flatnonzero(ink.sum(axis=1) > 1), np.flatnonzero(ink.any(axis=0))
    if len(rows) < 12:
        return image[:0]
    word = image[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
    return np.asarray(np.clip(word * (300 / word.max()), 0, 255), np.uint8)
