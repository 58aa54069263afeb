"""Which of a field's languages some letters may be in."""

from functools import cache

import numpy as np

from hdr_worker.pipeline_files.languages import Language
from hdr_worker.recognition.imaging.ink import Floats
from hdr_worker.recognition.text.spotting import spot

_A_LIKENESS = 6.0  # the score of one word, on the scale of `spotting`
_MOST_OTHERS = 2


def likely_languages(seen: Floats, languages: tuple[Language, ...]) -> list[Language]:
    """Return the first, and those others of which most is seen. Decoding costs too much to try them all."""
    first, *others = languages
    scores = [spot(seen, _common_words(language)).max(axis=(1, 2)) for language in others]
    totals = np.array([(own - _A_LIKENESS).clip(0).sum() for own in scores])
    return [first, *(others[index] for index in np.argsort(-totals)[:_MOST_OTHERS] if totals[index] > 0)]


def has_number_words(seen: Floats, languages: tuple[Language, ...]) -> bool:
    return bool(spot(seen, _telling_words(languages)).max() > _A_LIKENESS)


@cache
def _common_words(language: Language) -> list[str]:
    numbers = {value: word for word, value in language.numbers.items() if value < 10 or value % 10 == 0}
    return [word for word in (*numbers.values(), *language.scales, *language.cents) if len(word) <= 10]


@cache
def _telling_words(languages: tuple[Language, ...]) -> list[str]:
    """Every line of a document is searched for these, so only the first language gives its numbers too."""
    rest = (word for language in languages for word in (*language.scales, *language.endings, *language.cents))
    return list(dict.fromkeys([*languages[0].numbers, *rest, "/100"]))
