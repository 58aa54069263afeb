"""The readings of one number that its format allows, with their shares of the probability."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hdr_worker.recognition.grammar import mean
from hdr_worker.recognition.judge import Verdict
from hdr_worker.recognition.pipeline_schema import FieldSpec
from hdr_worker.recognition.sighting import Sighting
from hdr_worker.recognition.symbols import DIGITS, Symbol
from hdr_worker.recognition.values import violation

BROKEN_RULE = 0.05
"""How much a reading that breaks the format still weighs. People do write impossible dates; with no weight for
that, the likeliest possible one would look certain."""
_TOKENS = [*"0123456789/x$!.,-", ""]
_BEAM = 32
_UNEXPLORED = 0.4
_LEAST_CHANCE = 2e-4
_LEAST_PLAUSIBLE = 0.003  # of the likeliest string's probability; a format that reached further would invent digits

Slot = list[tuple[float, str, int]]
"""What one place may hold: a probability, a symbol, and the candidate's index."""


class Option(NamedTuple):
    value: str | None
    """Empty for a blank field; None where the symbols spell nothing valid."""
    share: float
    digits: tuple[tuple[int, int], ...]
    """For each digit, its candidate's index and its value."""
    doubt: str | None = None


@dataclass(frozen=True)
class Decoding:
    verdict: Verdict
    options: list[Option] = field(repr=False)
    """The likeliest first; never empty."""
    fit: float
    """The probability that what is written fits the format at all."""

    @property
    def best(self) -> Option:
        return self.options[0]

    def discounted(self, factor: float, doubt: str) -> "Decoding":
        """Return the same with every share lowered, for a doubt that lies outside the number itself."""
        if factor == 1:
            return self
        options = [
            Option(value, share * factor, digits, doubt if factor < min(share, 0.9) else own_doubt)
            for value, share, digits, own_doubt in self.options
        ]
        return replace(self, options=options)


def decode(verdict: Verdict, spec: FieldSpec) -> Decoding:
    beam: dict[str, tuple[float, tuple[tuple[int, int], ...]]] = {"": (1.0, ())}
    for slot in _slots(verdict, spec):
        grown: dict[str, tuple[float, tuple[tuple[int, int], ...]]] = {}
        for symbols, (probability, digits) in beam.items():
            for chance, token, index in slot:
                if probability * chance < _LEAST_CHANCE / 4 and grown:
                    break
                so_far, path = grown.get(symbols + token) or (
                    0.0,
                    (*digits, (index, int(token))) if token.isdigit() else digits,
                )
                grown[symbols + token] = so_far + probability * chance, path
        beam = dict(sorted(grown.items(), key=lambda item: -item[1][0])[:_BEAM])

    options: dict[str, Option] = {}
    likeliest, plain_digits = next(iter(beam.values()))
    broken, plausible = None, False
    for symbols, (probability, digits) in beam.items():
        meaning = mean(spec, symbols)
        complaint = (
            _complaint(spec, symbols, meaning.value) if meaning else f"The digits are not a valid {spec.format}."
        )
        if meaning is None or complaint:
            broken = broken or ("The number is struck out." if "!" in symbols and meaning is None else complaint)
            continue
        plausible |= probability > _LEAST_PLAUSIBLE * likeliest
        known = options.get(meaning.value) or Option(meaning.value, 0, digits, meaning.doubt)
        options[meaning.value] = known._replace(share=known.share + probability * meaning.usual)
    valid = sum(option.share for option in options.values())
    if not plausible:
        return Decoding(verdict, [Option(None, 0, plain_digits, broken)], valid)
    # What fell out of the beam counts against the best reading, less the part that differs from it only in its marks.
    unexplored = max(0.0, 1 - sum(probability for probability, _ in beam.values()))
    total = valid + BROKEN_RULE * max(0.0, 1 - valid - unexplored) + unexplored * max(_UNEXPLORED * valid, BROKEN_RULE)
    ranked = sorted(options.values(), key=lambda option: -option.share)
    passed_over = broken and valid < 0.5 and ranked[0].digits != plain_digits
    doubt = f"A likelier reading does not fit: {broken}" if passed_over else None
    fit = valid - (options[""].share if "" in options else 0)
    return Decoding(verdict, [Option(o.value, o.share / total, o.digits, o.doubt or doubt) for o in ranked], fit)


def _complaint(spec: FieldSpec, symbols: str, value: str) -> str | None:
    if spec.cells and sum(char.isdigit() for char in symbols) > spec.cells:
        return f"There are more digits than the {spec.cells} cells."
    return violation(spec, value) if value else None


def _slots(verdict: Verdict, spec: FieldSpec) -> list[Slot]:
    chances = verdict.chances.astype(np.float64)
    if spec.format in ("amount", "date"):
        _share_strokes(chances, verdict.row, commas=spec.format == "amount")
    order, raised = _cents(verdict) if spec.format == "amount" else (list(range(len(chances))), None)
    slots = []
    for index in order:
        if spec.format == "digits" and not verdict.row.tall[index]:
            continue
        if raised and raised[0] == index:
            slots.append(sorted([(raised[1], "^", index), (1 - raised[1], "", index)], reverse=True))
        kept = [
            (chance, token, index)
            for chance, token in zip(chances[index].tolist(), _TOKENS, strict=True)
            if chance > _LEAST_CHANCE
        ]
        slots.append(sorted(kept, reverse=True))
    return slots


def _share_strokes(chances: NDArray[np.float64], row: Sighting, *, commas: bool) -> None:
    """A bare 1, a slash and a tall comma can be the same stroke; their height, level and the format tell them apart."""
    others = np.flatnonzero(chances[:, :DIGITS].sum(axis=1) - chances[:, 1] > 0.5)
    if not len(others):
        return
    height = float(np.percentile(row.heights[others], 70))
    level = np.interp(row.centres[:, 0], row.centres[others, 0], row.centres[others, 1])
    as_slash = np.interp(row.heights / height, [0.9, 1.15, 1.6], [0.01, 0.08, 0.6])
    if commas:  # `/-` closes far more amounts than `1-` does
        closing = np.flatnonzero(chances[:, :DIGITS].sum(axis=1) > 0.5)[-1]
        as_slash[closing] = max(as_slash[closing], 0.68 * chances[closing + 1 :, Symbol.DASH].max(initial=0))
    elif chances[:, : Symbol.SLASH + 1].sum() > 8.5 or chances[:, Symbol.SLASH].max() > 0.5:
        # This date has slashes, and only their places can tell them from ones. So a 1 offers both at no cost to
        # itself, and the more readily the further it leans beyond the writer's most upright 1.
        widths = (row.boxes[:, 2] - row.boxes[:, 0]) / row.heights
        lean = widths - widths[chances[:, 1] > 0.5].min(initial=1)
        chances[:, Symbol.SLASH] += chances[:, 1] * np.maximum(as_slash, np.interp(lean, [0.02, 0.1], [0.05, 0.9]))
        return
    as_comma = commas * np.interp((row.centres[:, 1] - level) / height, [0.08, 0.2, 0.4], [0, 0.15, 0.9])
    as_comma[: np.argmax(chances[:, :DIGITS].sum(axis=1) > 0.5) + 1] = 0  # no comma opens a number
    ones, slashes = chances[:, 1].copy(), 0.03 * chances[:, Symbol.SLASH]
    chances[:, Symbol.COMMA] += ones * as_comma
    chances[:, Symbol.SLASH] += ones * (1 - as_comma) * as_slash - slashes
    chances[:, 1] = ones * (1 - as_comma) * (1 - as_slash) + slashes


def _cents(verdict: Verdict) -> tuple[list[int], tuple[int, float] | None]:
    """Return the candidates less any bar and denominator under raised cents, and where and how surely those start."""
    row, everything = verdict.row, list(range(len(verdict.row)))
    digits = np.flatnonzero(verdict.chances[:, :DIGITS].sum(axis=1) > 0.5)
    for place in range(max(1, len(digits) - 6), len(digits) - 1):
        whole, rest = digits[:place], digits[place:]
        height, baseline = float(np.median(row.heights[whole])), float(row.boxes[whole[-2:], 3].mean())
        lifts = (baseline - row.boxes[rest, 3]) / height
        upper = rest[lifts > 0.15]
        if len(upper) != 2 or row.heights[rest].max() > 0.9 * height:
            continue
        lift = float(lifts[lifts > 0.15].min())
        floor, start = row.boxes[upper, 3].mean(), row.boxes[whole[-1], 2]
        under = (row.centres[:, 1] > floor - 0.12 * height) & (row.centres[:, 0] > start)
        under[upper] = False
        lower = rest[lifts <= 0.15]
        if (row.boxes[lower, 1] < row.centres[upper, 1].mean() + 0.1 * height).any() or (
            row.boxes[lower, 2] < row.boxes[upper[0], 0] - 0.3 * height
        ).any():
            continue
        odds = 16 * (lift - 0.24) + 2.5 * float(verdict.chances[under, :-1].sum(axis=1).clip(0, 1).sum())
        return [index for index in everything if not under[index] or odds < 0], (
            int(upper[0]),
            float(1 / (1 + np.exp(-odds))),
        )
    return everything, None
