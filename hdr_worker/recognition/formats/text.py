"""The texts that a line may spell, guided by the field's pattern, list of values and check digit."""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache

import regex

from hdr_worker.pipeline_files.check_digits import SCHEMES
from hdr_worker.pipeline_files.schema import FieldSpec
from hdr_worker.pipeline_files.values import violation
from hdr_worker.recognition.formats.decoder import BROKEN_RULE, LEAST_PLAUSIBLE
from hdr_worker.recognition.formats.decoding import Hypothesis
from hdr_worker.recognition.formats.doubts import Doubt, Feature, surprise

Characters = dict[str, float]
"""The chances of what stands at one place of a line; "" is nothing."""

_BEAM = 24
_LOOKALIKES = ("0OoDQ", "1Il|i", "2Zz", "5Ss", "6G", "8B")
_AS_LOOKALIKE = 0.8  # without its neighbours' help, a recognizer cannot tell them apart
_LESS_ALIKE = 0.02  # for each that comes later in its group
_STRAY, _STRAY_SIGNS = 0.3, "|_.,'`:-"  # rules and specks
_LOST_SPACE = 0.5


def read_characters(places: list[Characters], spec: FieldSpec) -> tuple[list[Hypothesis], float]:
    """Return the hypotheses, the likeliest first, and the probability that a value fits."""
    plain = " ".join("".join(max(place, key=place.__getitem__) for place in places).split())
    if not plain:
        return [Hypothesis("", math.prod(place.get("", 0) + place.get(" ", 0) for place in places), ())], 0
    # Texts that differ only in their spaces are one value, spelt the likeliest way.
    spellings: dict[str, dict[str, float]] = defaultdict(dict)
    for text, chance in _likeliest_texts(places, spec).items():
        if (value := text.strip()) and not violation(spec, value):
            ways = spellings[value.replace(" ", "")]
            ways[value] = ways.get(value, 0) + chance
    shares = {max(ways, key=ways.__getitem__): sum(ways.values()) for ways in spellings.values()}
    total, likeliest = sum(shares.values()), math.prod(max(place.values()) for place in places)
    if total < LEAST_PLAUSIBLE * likeliest:
        return [Hypothesis(plain, 0, (), objection=violation(spec, plain), spelling=plain)], 0
    fit = min(total, 1)
    complaint = violation(spec, plain)
    reason = f"It may not be written as the field expects. {complaint}" if complaint else None
    misfit = Feature(Doubt.MISFIT, surprise(fit / (fit + BROKEN_RULE * (1 - fit))), reason)
    # With no rule to narrow them, the texts that fell out of the beam are rivals too.
    total = total if _is_guided(spec) else max(total, 1)
    ranked = sorted(shares, key=lambda value: -shares[value])
    return [Hypothesis(value, shares[value] / total, (), (misfit,), spelling=value) for value in ranked], fit


def could_be(text: str, spec: FieldSpec) -> bool:
    """Whether a text keeps the field's rules, as it stands or with lookalikes exchanged."""
    return any(not violation(spec, one.strip()) for one in _likeliest_texts([{sign: 1} for sign in text], spec))


def _is_guided(spec: FieldSpec) -> bool:
    return bool(spec.pattern or spec.allowed or spec.check_digit)


def _likeliest_texts(places: list[Characters], spec: FieldSpec) -> dict[str, float]:
    beam = {"": 1.0}
    for place in places:
        longer: dict[str, float] = defaultdict(float)
        for text, chance in beam.items():
            for character, own in place.items():
                for added, weight in _ways_on(text, character, spec):
                    longer[text + added] += chance * own * weight
        beam = dict(sorted(longer.items(), key=lambda pair: -pair[1])[:_BEAM])
    return beam


def _ways_on(text: str, character: str, spec: FieldSpec) -> Iterator[tuple[str, float]]:
    """Yield what a character may add to a text. It stands for another only where the rules leave it no place."""
    if not character.strip():
        is_space = character and text[-1:].strip() and _may_begin(f"{text} ", spec)
        yield character if is_space else "", 1
        return
    spaces = {"": 1.0, " ": _LOST_SPACE} if _is_guided(spec) and text[-1:].strip() else {"": 1.0}
    for space, weight in spaces.items():
        if space and not _may_begin(text + space, spec):
            continue
        if same := [one for one in (character, character.swapcase()) if _may_begin(text + space + one, spec)]:
            yield space + same[0], weight
        elif group := next((group for group in _LOOKALIKES if character in group), None):
            others = [one for one in group if _may_begin(text + space + one, spec)]
            yield from ((space + one, weight * _AS_LOOKALIKE * _LESS_ALIKE**rank) for rank, one in enumerate(others))
    if character in _STRAY_SIGNS and not _may_begin(text + character, spec):
        yield "", _STRAY


def _may_begin(text: str, spec: FieldSpec) -> bool:
    pattern = spec.pattern or (SCHEMES[spec.check_digit].shape if spec.check_digit else None)
    if pattern and not _compiled(pattern).fullmatch(text, partial=True):
        return False
    if spec.allowed is None:
        return True
    values = _in_order(spec.allowed)
    place = bisect_left(values, text)
    return place < len(values) and values[place].startswith(text)


_compiled = lru_cache(maxsize=64)(regex.compile)


@lru_cache(maxsize=16)
def _in_order(values: frozenset[str]) -> list[str]:
    return sorted(values)
