"""Two witnesses to a code: the same code written again, and the town beside it."""

import math
import re
import unicodedata
from dataclasses import replace

import numpy as np

from hdr_worker.pipeline_files.schema import FieldSpec
from hdr_worker.recognition.decoding.decoder import Decoding, Option
from hdr_worker.recognition.doubts import Doubt
from hdr_worker.recognition.labelled.text import Line
from hdr_worker.recognition.wording.spotting import letters, spot

_SAY = 0.7  # an exponent, as for the other witnesses
_SLIP = 1e-3  # that the writer copied it wrongly
_THE_SAME = 0.02  # the least chance that two readings agree, for them to be taken as one code
# Scores, on the scale of `spotting`, where a well-read word of five letters gives about 8.
_CHANCE, _CLEAR, _MOST = 4.0, 7.0, 12.0
_LONGEST_NAME, _MOST_NAMES = 24, 400
_ONE_READERS_DOUBTS = Doubt.DIGIT_READER, Doubt.LINE_READER, Doubt.LINE_SIGN, Doubt.MISFIT


def is_repeated(one: Decoding, other: Decoding) -> bool:
    shares = {option.value: option.share for option in other.options if option.value}
    return sum(option.share * shares.get(option.value or "", 0) for option in one.options) > _THE_SAME


def with_repeat(decoding: Decoding, again: Decoding) -> Decoding:
    """Where each alone reads the same value, that outweighs what one reader doubts in one of them."""
    shares = {option.value: option.share for option in again.options}
    agreed = decoding.best.value if decoding.best.value == again.best.value else None
    options = [o.without(*_ONE_READERS_DOUBTS) if o.value == agreed else o for o in decoding.options]
    return _weighed(decoding, options, [(shares.get(option.value, 0) + _SLIP) ** _SAY for option in options])


def with_town(decoding: Decoding, lines: list[Line], spec: FieldSpec) -> Decoding:
    """Weigh each value by how well the lines spell its town, and doubt it if they spell a similar code's town."""
    towns = dict(spec.towns or ())
    own = [_listed(option.value or "", towns) for option in decoding.options]
    similar = [code for code in _one_digit_off(own[0]) if code in towns]
    scores = _scores(lines, [name for code in (*own, *similar) for name in towns.get(code, ())])
    if not scores:
        return decoding

    def named(code: str) -> tuple[float, str]:
        return max(((scores.get(name, _CHANCE), name) for name in towns.get(code, ())), default=(_CHANCE, ""))

    clearest, town = max(map(named, (*own, *similar)))
    options = []
    for option, code in zip(decoding.options, own, strict=True):
        score = named(code)[0]
        if score > _CLEAR and all(named(other)[0] < _CLEAR for other in (*own, *similar) if other != code):
            options.append(option.without(*_ONE_READERS_DOUBTS))
        elif clearest > _CLEAR and score <= _CHANCE and code in towns:
            reason = f"The town seems to be {town}, but the list has {towns[code][0]} for {code}."
            options.append(option._replace(objection=reason))
        else:
            options.append(option)
    return _weighed(decoding, options, [math.exp(_SAY * named(code)[0]) for code in own])


def _listed(value: str, towns: dict[str, tuple[str, ...]]) -> str:
    """A list may hold only the short form of a code."""
    return next((value[:end] for end in range(len(value), 0, -1) if value[:end] in towns), value)


def _one_digit_off(code: str) -> list[str]:
    return [f"{code[:at]}{digit}{code[at + 1 :]}" for at in range(len(code)) for digit in range(10)]


def _scores(lines: list[Line], names: list[str]) -> dict[str, float]:
    spelt = {name: _plain(name) for name in list(dict.fromkeys(names))[:_MOST_NAMES] if _plain(name)}
    seen = [one for line in lines if len(one := letters(line.chances))]
    if not spelt or not seen:
        return {}
    best = np.max([spot(one, list(spelt.values())).max(axis=(1, 2)) for one in seen], axis=0)
    return dict(zip(spelt, best.clip(_CHANCE, _MOST).tolist(), strict=True))


def _plain(name: str) -> str:
    return re.sub("[^a-z]", "", unicodedata.normalize("NFKD", name.casefold()))[:_LONGEST_NAME]


def _weighed(decoding: Decoding, options: list[Option], supports: list[float]) -> Decoding:
    """What the options leave unexplored keeps the least support."""
    weights = [option.share * support for option, support in zip(options, supports, strict=True)]
    total = sum(weights) + max(1 - sum(option.share for option in options), 0) * min(supports)
    options = [option._replace(share=weight / total) for option, weight in zip(options, weights, strict=True)]
    return replace(decoding, options=sorted(options, key=lambda option: -option.share))
