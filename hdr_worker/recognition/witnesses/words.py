"""The amount in words, as a witness to the amount in figures."""

import math
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property
from statistics import fmean

from hdr_worker.pipeline_files.schema import FieldSpec
from hdr_worker.pipeline_files.values import violation
from hdr_worker.recognition.decoding.decoder import Decoding, Option
from hdr_worker.recognition.doubts import Doubt, Fact
from hdr_worker.recognition.placing.frame import Region
from hdr_worker.recognition.witnesses.hearing import Testimony
from hdr_worker.recognition.witnesses.proposals import lay_on
from hdr_worker.recognition.wording.amounts import Said, Words

# Scores, on the scale of `spotting`, where a well-read word of five letters gives about 8.
_VOUCHES = 8.0
_CLEAR, _CLEAR_PER_LETTER = 12.0, 0.9
_AGREES = 2.0  # within this of the best reading, the words say the value too
_OTHERWISE = 7.0
_CLOSE_CALL = 0.15  # the share that a value must have among the figures, for the words to choose it unasked
_SAY = 0.7  # an exponent, as for the other witnesses
_MOST_HELD_AGAINST = 12.0  # a word may have been missed, or the writer may have erred


@dataclass(frozen=True)
class InWords:
    spec: FieldSpec
    words: Words
    said: Said
    region: Region
    others: tuple[Words, ...] = ()
    """Further readings of the same lines."""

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
        """Return how much better the words say their own value than this one, in the mean of their readings."""
        if not value:
            return _MOST_HELD_AGAINST
        return 0.0 if Decimal(value) == self.said.value else max(self.support - self._score(Decimal(value)), 0)

    @cached_property
    def support(self) -> float:
        return self._score(self.said.value)

    def _score(self, value: Decimal) -> float:
        return fmean(words.score(value) for words in (self.words, *self.others))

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
