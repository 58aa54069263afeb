"""Find known words in what the recognizer saw, although some of their letters were misread.

A score is a logarithm: how much likelier the letters are if they spell the word than if they are any other text.
"""

import re
import string
import unicodedata
from collections.abc import Sequence

import numpy as np

from hdr_worker.recognition.imaging.ink import Floats
from hdr_worker.recognition.networks.recognizer import ALPHABET, peaks

SIGNS = string.ascii_lowercase + string.digits + "/"
_NOTHING, _UNKNOWN = len(SIGNS), len(SIGNS) + 1
# How the recognizer errs on handwriting, for each letter.
_MISREAD, _MISSED, _ADDED = 0.2, 0.08, 0.06
_TEMPER = 0.5  # an exponent on its chances: its second choice is right far more often than it thinks
_ANY_LETTER = 1 / 16  # about how often a given common letter comes by chance
_MOST_ADDED = 3
_IMPOSSIBLE = -1e3


def _to_signs() -> Floats:
    matrix = np.zeros((len(ALPHABET), len(SIGNS) + 2), np.float32)
    for row, character in zip(matrix, ALPHABET.lower(), strict=True):
        place = SIGNS.find(character)
        row[place if place >= 0 else _UNKNOWN if character == ALPHABET[-1] else _NOTHING] = 1
    return matrix


_TO_SIGNS = _to_signs()


def as_letters(phrase: str) -> str:
    """Return a phrase as `spot` takes it: in small letters, with no accents, spaces or punctuation."""
    return re.sub("[^a-z]", "", unicodedata.normalize("NFKD", phrase.casefold()))


def letters(line: Floats) -> Floats:
    """Return (letters, SIGNS + 2) chances from a line's slices. Spaces and punctuation count as nothing."""
    signs = line @ _TO_SIGNS
    return signs[peaks(np.delete(signs, _NOTHING, axis=1))]


def rough_letters(line: Floats) -> Floats:
    """The same for the small recognizer. Its chances are honest, so the tempering in `spot` is undone first."""
    sharp = letters(line) ** (1 / _TEMPER)
    return np.asarray(sharp / sharp.sum(axis=1, keepdims=True), np.float32)


def written(seen: Floats) -> Floats:
    """Return how surely each of the letters is there at all."""
    return 1 - seen[:, _NOTHING]


def digit_chances(seen: Floats) -> Floats:
    return np.asarray(seen[:, SIGNS.index("0") : SIGNS.index("/")].sum(axis=1), np.float32)


def spot(seen: Floats, words: Sequence[str]) -> Floats:
    """Return (words, starts, lengths): the score of each word on each run of the letters seen."""
    tempered = seen**_TEMPER
    tempered /= tempered.sum(axis=1, keepdims=True)
    longest = max(map(len, words))
    reach = longest + _MOST_ADDED
    padding = ((0, reach + 1), (0, 0))
    matches = np.pad(np.log((1 - _MISREAD) * tempered / _ANY_LETTER + _MISREAD), padding, constant_values=_IMPOSSIBLE)
    extras = np.pad(np.log(tempered[:, _NOTHING] + _ADDED), padding[0], constant_values=_IMPOSSIBLE)
    places = np.arange(reach)[:, None] + np.arange(len(seen) + 1)
    passed = np.pad(extras[places].cumsum(axis=0), ((1, 0), (0, 0)))[:, None].astype(np.float32)
    # Scores are kept less what passing over the letters costs, so that passing over one is a plain maximum.
    gains = np.ascontiguousarray((matches[places] - extras[places][..., None]).transpose(0, 2, 1), np.float32)
    order = sorted(range(len(words)), key=lambda index: -len(words[index]))
    scores = np.full((reach + 1, len(words), len(seen) + 1), -np.inf, np.float32)
    scores[0] = 0
    for place in range(longest):
        signs = [SIGNS.index(words[index][place]) for index in order if len(words[index]) > place]
        going = scores[:, : len(signs)]
        matched = going[:-1] + gains[:, signs]
        going += np.float32(np.log(_MISSED))
        np.maximum(going[1:], matched, out=going[1:])
        for length in range(reach):  # far quicker than maximum.accumulate
            np.maximum(going[length + 1], going[length], out=going[length + 1])
    return np.asarray((scores + passed).transpose(1, 2, 0)[np.argsort(order)], np.float32)
