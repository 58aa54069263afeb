"""The legal amount as a second opinion on the figures."""

import math
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property
from statistics import fmean

from hdr_worker.pipeline_files.schema import FieldSpec
from hdr_worker.pipeline_files.values import violation
from hdr_worker.recognition.formats.decoding import Decoding, Hypothesis
from hdr_worker.recognition.formats.doubts import Doubt, Feature
from hdr_worker.recognition.imaging.boxes import overlap
from hdr_worker.recognition.imaging.frame import Region
from hdr_worker.recognition.text.legal_amount.decoder import Said, Words
from hdr_worker.recognition.text.legal_amount.in_digits import InDigits
from hdr_worker.recognition.text.proposals import lay_on

# Scores, on the scale of `spotting`, where a well-read word of five letters gives about 8.
_VOUCHES = 8.0
_CLEAR, _CLEAR_PER_LETTER = 12.0, 0.9
_AGREES = 2.0  # within this of the best reading, the words say the value too
_OTHERWISE = 7.0
_CLOSE_CALL = 0.15  # the share that a value must have among the figures, for the words to choose it unasked
_NO_AMOUNT = 0.001  # the probability that the figures fit the format
_MOST_HELD_AGAINST = 12.0  # a word may have been missed, or the writer may have erred


@dataclass(frozen=True)
class LegalAmount:
    spec: FieldSpec
    words: Words | InDigits
    said: Said
    region: Region
    others: tuple[Words | InDigits, ...] = ()
    """Further readings of the same lines."""

    @property
    def value(self) -> str:
        return f"{self.said.value:.{self.spec.amount_places}f}"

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

    def may_be(self, figures: Decoding) -> bool:
        """Whether it is in digits and on the same ink as these figures, which cannot vouch for themselves."""
        return isinstance(self.words, InDigits) and figures.box is not None and overlap(figures.box, self.region) > 0.5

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

    def extend(self, decoding: Decoding) -> Decoding:
        """Their value is offered to the clerk. It comes first only if the figures can be read so, or not at all."""
        if (
            not self.clear
            or violation(self.spec, self.value)
            or any(o.value == self.value for o in decoding.hypotheses)
        ):
            return decoding
        spelt = [int(digit) for digit in self.value.removesuffix("." + "0" * self.spec.amount_places).replace(".", "")]
        share = min(lay_on(decoding.glyphs, spelt)[0], math.exp(-2 * _MOST_HELD_AGAINST))
        share = 1 if decoding.fit < _NO_AMOUNT else share
        hypothesis = Hypothesis(
            self.value, share, (), objection=f"Only the words could be read. They say {self.value}."
        )
        return replace(decoding, hypotheses=[*decoding.hypotheses, hypothesis])

    def score(self, hypotheses: list[Hypothesis]) -> list[Hypothesis]:
        figures = max(hypotheses, key=lambda hypothesis: hypothesis.share)
        differ = self.clear and figures.value and self.shortfall(figures.value) > _OTHERWISE
        scored = []
        for hypothesis in hypotheses:
            shortfall = min(self.shortfall(hypothesis.value), _MOST_HELD_AGAINST)
            reason = (
                f"The figures say {hypothesis.value}, but the words {'' if self.clear else 'seem to '}say {self.value}."
            )
            hypothesis = hypothesis.noting(Feature(Doubt.LEGAL_AMOUNT, shortfall, reason))
            if self.clear and hypothesis.value and shortfall > _OTHERWISE:
                hypothesis = hypothesis._replace(objection=reason)
            # Words may settle a close digit. But where they overturn sure figures, the writer may have erred.
            overturns = differ and hypothesis.share < _CLOSE_CALL
            if overturns and hypothesis.digits:
                hypothesis = hypothesis._replace(
                    objection=f"The words say {self.value}, but the figures look like {figures.value}."
                )
            hypothesis = hypothesis._replace(
                vouched=self.agrees(hypothesis.value) and not overturns and self._has_its_cents(hypothesis),
                worded=self.clear and hypothesis.value == self.value,
            )
            scored.append(hypothesis)
        return scored

    def _has_its_cents(self, hypothesis: Hypothesis) -> bool:
        """Where cents are usual, words without them do not vouch for figures without them: both may have lost them."""
        whole = (hypothesis.value or "").partition(".")[0]
        return len(hypothesis.digits) > (len(whole) if self.spec.cents else 0)
