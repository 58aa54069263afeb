"""Put the witnesses' word together with the digit reader's."""

from collections.abc import Sequence
from dataclasses import replace
from math import prod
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

    def testify(self, options: list[Option]) -> list[Testimony]: ...


def hear(decoding: Decoding, witnesses: Sequence[Witness]) -> Decoding:
    decoding = replace(decoding, options=decoding.options[:_MOST_OPTIONS])
    for witness in witnesses:
        decoding = witness.propose(decoding)
    options = [o._replace(facts=(*o.facts, Fact(Doubt.DIGIT_READER, surprise(o.share)))) for o in decoding.options]
    factors = [[option.share**_DIGIT_READER_SAY for option in options]]
    for witness in witnesses:
        testimonies = witness.testify(options)
        options = [testimony.option for testimony in testimonies]
        factors.append([testimony.support for testimony in testimonies])
    weights = [prod(column) for column in zip(*factors, strict=True)]
    total = sum(weights) or 1.0
    options = [option._replace(share=weight / total) for option, weight in zip(options, weights, strict=True)]
    heard = Doubt.WITNESSED if decoding.witnesses is Doubt.ALONE else decoding.witnesses
    return replace(decoding, options=sorted(options, key=lambda option: -option.share), witnesses=heard)
