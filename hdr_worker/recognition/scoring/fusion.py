"""Join second opinions with the first reader's, into one share for each value."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from hdr_worker.recognition.formats.decoding import Decoding, Hypothesis, Rescorer
from hdr_worker.recognition.formats.doubts import Doubt, Feature, surprise

_UNSEEN = 1e-12  # far below what any second reader can hold against a value, so that none overturns sure figures
_MOST_HYPOTHESES = 12  # rescoring costs by the hypothesis, and no reader lifts a later one to the top


def fuse(decoding: Decoding, rescorers: Sequence[Rescorer], basis: Doubt, weights: Mapping[Doubt, float]) -> Decoding:
    decoding = replace(decoding, hypotheses=decoding.hypotheses[:_MOST_HYPOTHESES])
    for rescorer in rescorers:
        decoding = rescorer.extend(decoding)
    hypotheses = _shared([_with_own_opinion(one, decoding) for one in decoding.hypotheses], weights)
    for rescorer in rescorers:
        hypotheses = _shared(rescorer.score(hypotheses), weights)
    return replace(decoding, hypotheses=sorted(hypotheses, key=lambda hypothesis: -hypothesis.share), basis=basis)


def _with_own_opinion(hypothesis: Hypothesis, decoding: Decoding) -> Hypothesis:
    digits = decoding.share_of_text(hypothesis)
    mark = hypothesis.share / digits if digits else 1
    return hypothesis.noting(
        Feature(Doubt.FIRST_READER, -math.log(max(digits, _UNSEEN))), Feature(Doubt.FIRST_READER_MARK, surprise(mark))
    )


def _shared(hypotheses: list[Hypothesis], weights: Mapping[Doubt, float]) -> list[Hypothesis]:
    costs = [sum(weights.get(one.doubt, 0) * one.strength for one in h.features) for h in hypotheses]
    odds = [math.exp(min(costs) - cost) for cost in costs]
    return [hypothesis._replace(share=own / sum(odds)) for hypothesis, own in zip(hypotheses, odds, strict=True)]
