"""The amount in words, as a witness to the amount in figures."""

import math
from dataclasses import dataclass, replace
from decimal import Decimal

import numpy as np

from hdr_worker.recognition.boxes import around
from hdr_worker.recognition.decoding.decoder import Decoding, Option
from hdr_worker.recognition.doubts import Doubt, Fact
from hdr_worker.recognition.labelled.text import Line, in_rows
from hdr_worker.recognition.pipelines.schema import FieldSpec
from hdr_worker.recognition.pipelines.values import violation
from hdr_worker.recognition.placing.frame import Region
from hdr_worker.recognition.witnesses.hearing import Testimony
from hdr_worker.recognition.witnesses.proposals import lay_on
from hdr_worker.recognition.wording.amounts import Said, Words
from hdr_worker.recognition.wording.spotting import letters, written

# Scores, on the scale of `spotting`, where a well-read word of five letters gives about 8.
_LEGIBLE = 5.0  # chance gives up to about this much on other text
_VOUCHES = 8.0
_CLEAR, _CLEAR_PER_LETTER = 12.0, 0.9
_AGREES = 2.0  # within this of the best reading, the words say the value too
_OTHERWISE = 7.0
_CLOSE_CALL = 0.15  # the share that a value must have among the figures, for the words to choose it unasked
_SAY = 0.7  # an exponent, as for the other witnesses
_MOST_HELD_AGAINST = 12.0  # a word may have been missed, or the writer may have erred
_MOST_LETTERS = 400
_SMALL_PRINT = 0.45  # of the tallest long line's height
_LONG = 2.5  # a line's width over its height


@dataclass(frozen=True)
class InWords:
    spec: FieldSpec
    words: Words
    said: Said
    region: Region

    @property
    def value(self) -> str:
        return f"{self.said.value:.2f}"

    @property
    def clear(self) -> bool:
        """Whether they are read well enough to speak against the figures."""
        return self.said.score > max(_CLEAR, _CLEAR_PER_LETTER * (self.said.end - self.said.start))

    @property
    def vouches(self) -> bool:
        """Whether they are read well enough that agreement is no accident."""
        return self.said.score > _VOUCHES

    @property
    def closed(self) -> bool:
        """Whether they were read to their end, so that no further line need be looked for."""
        return self.vouches and self.words.is_closed(self.said)

    def shortfall(self, value: str | None) -> float:
        return max(self.said.score - self.words.score(Decimal(value)), 0) if value else _MOST_HELD_AGAINST

    def agrees(self, value: str | None) -> bool:
        return self.vouches and self.shortfall(value) < _AGREES

    def propose(self, decoding: Decoding) -> Decoding:
        """Their value is offered to the clerk. It is the field's only if the figures too can be read so."""
        if not self.clear or violation(self.spec, self.value) or any(o.value == self.value for o in decoding.options):
            return decoding
        spelt = [int(digit) for digit in self.value.removesuffix(".00").replace(".", "")]
        share = min(lay_on(decoding.verdict, spelt)[0], math.exp(-2 * _MOST_HELD_AGAINST))
        option = Option(self.value, share, (), objection=f"Only the words could be read. They say {self.value}.")
        return replace(decoding, options=[*decoding.options, option])

    def testify(self, options: list[Option]) -> list[Testimony]:
        figures = max(options, key=lambda option: option.share)
        differ = self.clear and figures.value and self.shortfall(figures.value) > _OTHERWISE
        testimonies = []
        for option in options:
            shortfall = min(self.shortfall(option.value), _MOST_HELD_AGAINST)
            reason = (
                f"The figures say {option.value}, but the words {'' if self.clear else 'seem to '}say {self.value}."
            )
            option = option._replace(facts=(*option.facts, Fact(Doubt.WORDS, shortfall, reason)))
            if self.clear and option.value and shortfall > _OTHERWISE:
                option = option._replace(objection=reason)
            # Words may settle a close digit. But where they overturn sure figures, the writer may have erred.
            overturns = differ and option.share < _CLOSE_CALL
            if overturns and option.digits:
                option = option._replace(
                    objection=f"The words say {self.value}, but the figures look like {figures.value}."
                )
            option = option._replace(
                vouched=self.agrees(option.value) and not overturns and self._has_its_cents(option),
                worded=self.clear and option.value == self.value,
            )
            testimonies.append(Testimony(math.exp(-_SAY * shortfall), option))
        return testimonies

    def _has_its_cents(self, option: Option) -> bool:
        """Where cents are usual, words without them do not vouch for figures without them: both may have lost them."""
        whole = (option.value or "").partition(".")[0]
        return len(option.digits) > (len(whole) if self.spec.cents else 0)


def read_words(lines: list[Line], spec: FieldSpec, *, drawn_out: bool = False) -> InWords | None:
    """Return the amount that some lines say, or None if they cannot be read as one."""
    tallest = max((line.height for line in lines if line.width > _LONG * line.height), default=0)
    ordered = [line for row in in_rows([one for one in lines if one.height > _SMALL_PRINT * tallest]) for line in row]
    seen = [letters(line.drawn_out if drawn_out else line.chances) for line in ordered]
    if not seen or spec.language is None or not written(all_seen := np.vstack(seen)[:_MOST_LETTERS]).any():
        return None
    words = Words(all_seen, spec.language)
    if words.best is None or words.best.score < _LEGIBLE:
        return None
    ends = np.cumsum([len(one) for one in seen])
    first, last = np.searchsorted(ends, [words.best.start, words.best.end - 1], side="right").tolist()
    return InWords(spec, words, words.best, around([line.box for line in ordered[first : last + 1]]))
