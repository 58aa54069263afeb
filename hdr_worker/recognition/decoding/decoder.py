"""The readings of one number that its format allows, with their shares of the probability."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

from hdr_worker.recognition.decoding.grammar import mean
from hdr_worker.recognition.decoding.slots import LEAST_CHANCE, Slot, to_slots
from hdr_worker.recognition.judge import Verdict
from hdr_worker.recognition.pipelines.schema import FieldSpec
from hdr_worker.recognition.pipelines.values import violation

BROKEN_RULE = 0.05
"""How much a reading that breaks the format still weighs. People do write impossible dates; with no weight for
that, the likeliest possible one would look certain."""
_BEAM = 32
_UNEXPLORED = 0.4
_LEAST_PLAUSIBLE = 0.003  # of the likeliest string's probability; a format that reached further would invent digits

_Digits = tuple[tuple[int, int], ...]
_String = tuple[str, float, _Digits]
"""Symbols, their probability, and the digits among them."""


class Option(NamedTuple):
    value: str | None
    """Empty for a blank field; None where the symbols spell nothing valid."""
    share: float
    digits: _Digits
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
    beam = _likeliest_strings(to_slots(verdict, spec))
    options: dict[str, Option] = {}
    _, likeliest, plain_digits = beam[0]
    broken, plausible = None, False
    for symbols, probability, digits in beam:
        meaning = mean(spec, symbols)
        complaint = (
            _complaint(spec, symbols, meaning.value) if meaning else f"The digits are not a valid {spec.format}."
        )
        if meaning is None or complaint:
            broken = broken or ("The number is struck out." if "!" in symbols and meaning is None else complaint)
            continue
        plausible |= probability > _LEAST_PLAUSIBLE * likeliest
        value, share, digits, doubt = options.get(meaning.value) or (meaning.value, 0, digits, meaning.doubt)
        options[meaning.value] = Option(value, share + probability * meaning.usual, digits, doubt)
    valid = sum(option.share for option in options.values())
    if not plausible:
        return Decoding(verdict, [Option(None, 0, plain_digits, broken)], valid)
    # What fell out of the beam counts against the best reading, less the part that differs from it only in its marks.
    unexplored = max(0.0, 1 - sum(probability for _, probability, _ in beam))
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


def _likeliest_strings(slots: list[Slot]) -> list[_String]:
    """A beam search. Ways that spell the same symbols add up."""
    beam: list[_String] = [("", 1.0, ())]
    for slot in slots:
        # With a full beam, whatever is less likely than its last string's best way on would be dropped.
        floor = max(LEAST_CHANCE / 4, 0.5 * beam[-1][1] * slot[0][0] if len(beam) == _BEAM else 0)
        totals: dict[str, float] = {}
        paths: dict[str, _Digits] = {}
        for symbols, probability, digits in beam:
            for chance, token, index in slot:
                if (joint := probability * chance) < floor and totals:
                    break
                if (longer := symbols + token) in totals:
                    totals[longer] += joint
                else:
                    totals[longer] = joint
                    paths[longer] = (*digits, (index, int(token))) if token.isdigit() else digits
        beam = [(s, totals[s], paths[s]) for s in sorted(totals, key=totals.__getitem__, reverse=True)[:_BEAM]]
    return beam
