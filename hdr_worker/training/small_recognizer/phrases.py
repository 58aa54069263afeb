"""What the small recognizer's lines say, and how it is taught to spell that."""

import unicodedata
from functools import cache
from pathlib import Path

from numpy.random import Generator

from hdr_worker.pipeline_files.languages import load_language
from hdr_worker.recognition.networks.small_recognizer import SIGNS
from hdr_worker.training.synth import texts
from hdr_worker.training.synth.chance import chance, pick
from hdr_worker.training.synth.hand import CROSSED

_SPELT = str.maketrans({"^": "", "_": "/", CROSSED: "x", "€": "$", "₹": "$", "£": "$", "ß": "b", ";": ",", "'": ""})
_ONSETS = [*"bcdfghjklmnprstvwyz", *"dhlmnrst", "", "", "", "th", "sh", "ch", "st", "br", "fr", "pl", "tw", "qu", "gr"]
_VOWELS = [*"aaaeeeeiiioouy", "ee", "ou", "ea", "ai"]
_CODAS = [*[""] * 9, *"nnrrsstldmxkgf", "nd", "nt", "ght", "ck", "ll", "ng"]
_LABELS = ["date", "pay", "to the", "order of", "amount", "rs.", "usd", "inr", "no.", "total", "memo", "for", "bank"]


def spelt(text: str) -> list[int]:
    """Return the small recognizer's outputs for a text. What it has no output for is its last, "any other sign"."""
    plain = unicodedata.normalize("NFD", " ".join(text.lower().translate(_SPELT).split()))
    return [SIGNS.find(char) % len(SIGNS) for char in plain if not unicodedata.combining(char)]


@cache
def _known_words() -> list[list[str]]:
    english = load_language("english", Path())
    numbers, others = [*english.numbers], [*english.joiners, *english.cents, *_LABELS]
    months = [month[:length] for month in english.months or () for length in (3, 9)]
    return [numbers, numbers, numbers, numbers, [*english.scales], ["hundred", "thousand", "only"], others, months]


def word(rng: Generator) -> str:
    """Half are made up, and known ones follow each other at random, so that it learns letters and expects no amount."""
    if chance(rng, 0.5):
        text = pick(rng, pick(rng, _known_words()))
    elif chance(rng, 0.8):
        text = "".join(pick(rng, _ONSETS) + pick(rng, _VOWELS) + pick(rng, _CODAS) for _ in range(rng.integers(1, 4)))
    else:
        text = texts.word(rng)
    return text + (pick(rng, ".,-:") if chance(rng, 0.08) else "")


def typed_number(rng: Generator) -> str:
    roll = rng.random()
    if roll < 0.15:
        return f"{texts.digits(rng, 2)}/100"
    if roll < 0.4:
        sign, guard = pick(rng, ["$", "$", "$ ", ""]), "*" * pick(rng, [0, 0, 0, 1, 2, 4])
        return f"{sign}{guard}{int(texts.digits(rng, int(rng.integers(1, 7)))):,}.{texts.digits(rng, 2)}"
    text = texts.number(rng).replace("^", " ").replace("_", "/").replace(CROSSED, "x")
    return "".join(char for char in text if char.isascii() and char != "?") or "0"
