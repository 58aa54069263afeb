"""Sums that tie fields together: they choose among close readings, and doubt all of their fields when they fail."""

from collections import defaultdict
from dataclasses import replace
from decimal import Decimal

from hdr_worker.recognition.decoding.decoder import BROKEN_RULE, Decoding, Option
from hdr_worker.recognition.pipelines.schema import Check

_CLOSE = 0.003  # of the best reading's share
_BEAM = 400
_Choice = dict[str, Option]


def apply_checks(
    decodings: dict[str, Decoding], checks: tuple[Check, ...]
) -> tuple[dict[str, Decoding], dict[str, str]]:
    """Return the decodings in the light of the checks, and the reason for each field of a check that fails."""
    names = list(dict.fromkeys(name for check in checks for name in (*check.sum, check.equals)))
    choices: list[tuple[float, _Choice]] = [(1.0, {})]
    for name in names:
        decoding = decodings[name]
        close = [option for option in decoding.options[:8] if option.share >= _CLOSE * decoding.best.share]
        # The true value may be none of those: then no sum can be expected to hold.
        close.append(decoding.best._replace(value=None, share=max(1 - sum(option.share for option in close), 1e-4)))
        grown = [(weight * option.share, {**choice, name: option}) for weight, choice in choices for option in close]
        due = [check for check in checks if max((*check.sum, check.equals), key=names.index) == name]
        grown = [(weight * BROKEN_RULE ** sum(not _holds(c, choice) for c in due), choice) for weight, choice in grown]
        choices = sorted(grown, key=lambda pair: -pair[0])[:_BEAM]

    total, best = sum(weight for weight, _ in choices), choices[0][1]
    settled = dict(decodings)
    for name in names:
        shares: dict[str | None, float] = defaultdict(float)
        for weight, choice in choices:
            shares[choice[name].value] += weight / total
        chosen = decodings[name].best if best[name].value is None else best[name]
        share = 0.0 if chosen.value is None else shares[chosen.value]
        others = [
            o._replace(share=shares[o.value]) for o in decodings[name].options if o.value not in (chosen.value, None)
        ]
        settled[name] = replace(decodings[name], options=[chosen._replace(share=share), *others])
    failures = {
        name: f"The check {' + '.join(check.sum)} = {check.equals} fails."
        for check in checks
        if not _holds(check, best)
        for name in (*check.sum, check.equals)
    }
    return settled, failures


def _holds(check: Check, choice: _Choice) -> bool:
    values = [choice[name].value for name in (*check.sum, check.equals)]
    *terms, result = (Decimal(value or 0) for value in values)
    return None not in values and sum(terms) == result
