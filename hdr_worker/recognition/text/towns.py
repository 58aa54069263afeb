"""The town beside a postcode, as a second opinion on the code."""

from dataclasses import dataclass

import numpy as np

from hdr_worker.recognition.formats.decoding import Decoding, Hypothesis
from hdr_worker.recognition.formats.doubts import Doubt, Feature
from hdr_worker.recognition.text.lines import Line
from hdr_worker.recognition.text.spotting import as_letters, letters, spot

# Scores, on the scale of `spotting`, where a well-read word of five letters gives about 8.
_CHANCE, _CLEAR, _MOST = 4.0, 7.0, 12.0
_LONGEST_NAME, _MOST_NAMES = 24, 400


@dataclass(frozen=True)
class Town:
    towns: dict[str, tuple[str, ...]]
    """The names for each code."""
    lines: list[Line]

    def extend(self, decoding: Decoding) -> Decoding:
        return decoding

    def score(self, hypotheses: list[Hypothesis]) -> list[Hypothesis]:
        """Weigh each value by how well the lines spell its town, and doubt it if they spell a similar code's town."""
        own = [self._listed(hypothesis.value or "") for hypothesis in hypotheses]
        similar = [code for code in _one_digit_off(own[0]) if code in self.towns]
        scores = _scores(self.lines, [name for code in (*own, *similar) for name in self.towns.get(code, ())])
        named = {
            code: max(((scores.get(name, _CHANCE), name) for name in self.towns.get(code, ())), default=(_CHANCE, ""))
            for code in (*own, *similar)
        }
        clearest, town = max(named.values())
        clear, scored = [code for code, (score, _) in named.items() if score > _CLEAR], []
        for hypothesis, code in zip(hypotheses, own, strict=True):
            if clear and named[code][0] <= _CHANCE and code in self.towns:
                reason = f"The town seems to be {town}, but the list has {self.towns[code][0]} for {code}."
                hypothesis = hypothesis._replace(objection=reason)
            # A town says nothing of the digits that follow a short code.
            vouched = clear == [code] and code == hypothesis.value
            scored.append(hypothesis.noting(Feature(Doubt.TOWN, clearest - named[code][0]))._replace(vouched=vouched))
        return scored

    def _listed(self, value: str) -> str:
        """A list may hold only the short form of a code."""
        return next((value[:end] for end in range(len(value), 0, -1) if value[:end] in self.towns), value)


def _one_digit_off(code: str) -> list[str]:
    return [f"{code[:at]}{digit}{code[at + 1 :]}" for at in range(len(code)) for digit in range(10)]


def _scores(lines: list[Line], names: list[str]) -> dict[str, float]:
    spelt = {
        name: as_letters(name)[:_LONGEST_NAME] for name in list(dict.fromkeys(names))[:_MOST_NAMES] if as_letters(name)
    }
    seen = [one for line in lines if len(one := letters(line.chances))]
    if not spelt or not seen:
        return {}
    best = np.max([spot(one, list(spelt.values())).max(axis=(1, 2)) for one in seen], axis=0)
    return dict(zip(spelt, best.clip(_CHANCE, _MOST).tolist(), strict=True))
