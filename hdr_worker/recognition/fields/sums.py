"""Sums that tie fields together: they choose among close readings, and doubt all of their fields when they fail."""

import heapq
from collections import defaultdict
from dataclasses import replace
from decimal import Decimal
from itertools import accumulate
from math import prod

from hdr_worker.pipeline_files.schema import Check
from hdr_worker.recognition.formats.decoder import BROKEN_RULE
from hdr_worker.recognition.formats.decoding import Decoding, Hypothesis

_CLOSE, _MOST_CLOSE = 0.003, 8  # of the best reading's share
_UNLISTED = 1e-4  # at least: that the true value is none of the close ones
_MOST_SUMS = 200
_MOST_NAMED = 6
_Sums = dict[Decimal, float]


def apply_checks(
    decodings: dict[str, Decoding], checks: tuple[Check, ...]
) -> tuple[dict[str, Decoding], dict[str, str]]:
    """Return the decodings in the light of the checks, and the reason for each field of a check that fails."""
    supports: dict[str, list[list[float]]] = defaultdict(list)
    for check in checks:
        for name, support in _supports(check, decodings):
            supports[name].append(support)
    settled = decodings | {name: _reweighed(decodings[name], supports[name]) for name in supports}
    failures = {
        name: f"The check {_spelt(check)} fails."
        for check in checks
        if not _holds(check, settled)
        for name in (*check.sum, check.equals)
    }
    return settled, failures


def _close(decoding: Decoding) -> list[Hypothesis]:
    least = _CLOSE * decoding.best.share
    return [hypothesis for hypothesis in decoding.hypotheses[:_MOST_CLOSE] if hypothesis.share >= least]


def _supports(check: Check, decodings: dict[str, Decoding]) -> list[tuple[str, list[float]]]:
    """Return, for each close reading of each field, how likely the other fields make the sum come out."""
    names, signs = (*check.sum, check.equals), [1] * len(check.sum) + [-1]
    terms = [
        [(None if o.value is None else sign * Decimal(o.value or 0), o.share) for o in _close(decodings[name])]
        for name, sign in zip(names, signs, strict=True)
    ]
    before, after = ([*accumulate(order, _added, initial={Decimal(0): 1.0})] for order in (terms, terms[::-1]))
    return [
        (name, [BROKEN_RULE + _balancing(value, before[place], after[-2 - place]) for value, _ in terms[place]])
        for place, name in enumerate(names)
    ]


def _added(sums: _Sums, term: list[tuple[Decimal | None, float]]) -> _Sums:
    longer: _Sums = defaultdict(float)
    for value, share in term:
        for total, chance in sums.items() if value is not None else ():
            longer[total + (value or 0)] += chance * share
    return dict(heapq.nlargest(_MOST_SUMS, longer.items(), key=lambda pair: pair[1]))


def _balancing(value: Decimal | None, before: _Sums, after: _Sums) -> float:
    if value is None:
        return 0.0
    return (1 - BROKEN_RULE) * sum(chance * after.get(-value - total, 0) for total, chance in before.items())


def _reweighed(decoding: Decoding, supports: list[list[float]]) -> Decoding:
    close = _close(decoding)
    weights = [hypothesis.share * prod(column) for hypothesis, *column in zip(close, *supports, strict=True)]
    total = sum(weights) + max(1 - sum(hypothesis.share for hypothesis in close), _UNLISTED) * BROKEN_RULE ** len(
        supports
    )
    hypotheses = [hypothesis._replace(share=weight / total) for hypothesis, weight in zip(close, weights, strict=True)]
    return replace(decoding, hypotheses=sorted(hypotheses, key=lambda hypothesis: -hypothesis.share))


def _holds(check: Check, decodings: dict[str, Decoding]) -> bool:
    values = [decodings[name].best.value for name in (*check.sum, check.equals)]
    *terms, result = (Decimal(value or 0) for value in values)
    return None not in values and sum(terms) == result


def _spelt(check: Check) -> str:
    names = check.sum if len(check.sum) <= _MOST_NAMED else (check.sum[0], "...", check.sum[-1])
    return f"{' + '.join(names)} = {check.equals}"
