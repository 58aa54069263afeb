"""Put the witnesses' word together with the digit reader's."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, Protocol

from hdr_worker.recognition.decoding.decoder import Decoding, Option
from hdr_worker.recognition.doubts import Doubt, Fact, surprise

_DIGIT_READER_SAY = 0.9  # an exponent under 1, as every reader is surer than it should be; chosen on real scans
_MOST_OPTIONS = 12


class Testimony(NamedTuple):
    support: float
    """In proportion to how likely the witness finds the option, tempered by how far it can be trusted."""
    option: Option
    """With the witness's facts added."""


class Witness(Protocol):
    def propose(self, decoding: Decoding) -> Decoding:
        """Return the decoding with the witness's own values added, each with the digit reader's share for it."""

    def testify(self, options: list[Option]) -> list[Testimony]:
        """The options' shares are the joint word of those who spoke before."""


def _shared(options: list[Option], weights: list[float]) -> list[Option]:
    total = sum(weights) or 1.0
    return [option._replace(share=weight / total) for option, weight in zip(options, weights, strict=True)]


def hear(decoding: Decoding, witnesses: Sequence[Witness], heard: Doubt = Doubt.WITNESSED) -> Decoding:
    decoding = replace(decoding, options=decoding.options[:_MOST_OPTIONS])
    for witness in witnesses:
        decoding = witness.propose(decoding)
    options = [o._replace(facts=(*o.facts, Fact(Doubt.DIGIT_READER, surprise(o.share)))) for o in decoding.options]
    options = _shared(options, [option.share**_DIGIT_READER_SAY for option in options])
    for witness in witnesses:
        testimonies = witness.testify(options)
        options = _shared([t.option for t in testimonies], [t.option.share * t.support for t in testimonies])
    heard = heard if decoding.witnesses is Doubt.ALONE else decoding.witnesses
    return replace(decoding, options=sorted(options, key=lambda option: -option.share), witnesses=heard)
