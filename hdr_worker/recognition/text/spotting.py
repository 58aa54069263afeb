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
    places = np.arange(len(seen) + 1)[:, None] + np.arange(reach)
    passed = np.pad(extras[places].cumsum(axis=1), ((0, 0), (1, 0)))
    spelt = np.array([[SIGNS.index(letter) for letter in word.ljust(longest, "a")] for word in words])
    lengths = np.array([len(word) for word in words])
    scores = np.full((len(words), *passed.shape), -np.inf, np.float32)
    scores[..., 0] = 0
    for place in range(longest):
        going = lengths > place
        so_far = scores[going]
        onward = so_far + np.float32(np.log(_MISSED))
        onward[..., 1:] = np.maximum(onward[..., 1:], so_far[..., :-1] + matches.T[spelt[going, place]][:, places])
        scores[going] = np.maximum.accumulate(onward - passed, axis=2) + passed
    return scores
