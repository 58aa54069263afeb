"""A code is none of the field's country if its address ends in the name of another."""

import re
from dataclasses import replace
from difflib import get_close_matches
from functools import cache

from hdr_worker.recognition.fields.candidates import Candidate
from hdr_worker.recognition.fields.context import as_read
from hdr_worker.recognition.fields.readers import Readers

_LANGUAGES = ("en", "fr", "de", "es", "pt", "it", "nl")  # French is the language of the Universal Postal Union
_EVERYDAY_NAMES = {"usa": "US", "unitedstatesofamerica": "US", "holland": "NL"} | dict.fromkeys(
    ("uk", "greatbritain", "england", "scotland", "wales"), "GB"
)
_BELOW, _BESIDE = 4.0, 8.0  # in heights of the code
_MOST_WORDS, _SHORTEST_MISREAD, _ALIKE = 4, 7, 0.85


def with_country(candidate: Candidate, readers: Readers) -> Candidate:
    code, own = candidate.decoding.box, candidate.spec.country
    if not (own and code):
        return candidate
    height = code[3] - code[1]
    for line in readers.text.layout_lines:
        is_near = max(line.box[0] - code[2], code[0] - line.box[2]) < _BESIDE * height
        if is_near and code[1] < line.middle[1] < code[3] + _BELOW * height:
            name = _country_at_end(line.roughly_read.text if line.middle[1] < code[3] else line.text)
            if name and _countries()[name] != own:
                reason = f"The address seems to lie in another country ({_countries()[name]})."
                return replace(candidate, decoding=candidate.decoding.objecting(reason))
    return candidate


def _country_at_end(text: str) -> str | None:
    words = re.findall(r"[a-z]+|\d+", text.lower())
    for ending in ("".join(words[-count:]) for count in range(min(len(words), _MOST_WORDS), 0, -1)):
        if ending in _countries():
            return ending
        if len(ending) >= _SHORTEST_MISREAD and (close := get_close_matches(ending, _countries(), 1, _ALIKE)):
            return close[0]
    return None


@cache
def _countries() -> dict[str, str]:
    """The ISO code for each name, in small letters without spaces."""
    from babel import Locale

    return _EVERYDAY_NAMES | {
        re.sub("[^a-z]", "", as_read(name).lower()): code
        for language in _LANGUAGES
        for code, name in Locale(language).territories.items()
        if code.isalpha()
    }
