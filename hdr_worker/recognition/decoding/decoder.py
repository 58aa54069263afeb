"""The readings of one number that its format allows, with their shares of the probability."""

import math
from collections import defaultdict
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from hdr_worker.pipeline_files.schema import FieldSpec
from hdr_worker.pipeline_files.values import violation
from hdr_worker.recognition.decoding.grammar import is_misshapen, mean
from hdr_worker.recognition.decoding.habits import STRUCK
from hdr_worker.recognition.decoding.meaning import Meaning, digits_of
from hdr_worker.recognition.decoding.slots import LEAST_CHANCE, Slot, to_slots
from hdr_worker.recognition.doubts import Doubt, Fact, surprise
from hdr_worker.recognition.judge import Verdict

BROKEN_RULE = 0.05
"""How much a reading that breaks the format still weighs. People do write impossible dates; with no weight for
that, the likeliest possible one would look certain."""
_MISSHAPEN = 0.1  # of that, for a date of nine digits: a stroke of its label is far likelier than such a slip
_BEAM = 32
_UNEXPLORED = 0.4  # of what falls out of the beam; the rest differs from a kept string only in its marks
_LEAST_PLAUSIBLE = 0.003  # of the likeliest string's probability; a format that reached further would invent digits
_SHARES = {
    Doubt.ALONE: Doubt.DIGITS,
    Doubt.SKIMMED: Doubt.SKIMMED_DIGITS,
    Doubt.WITNESSED: Doubt.JOINT,
    Doubt.LINE_ALONE: Doubt.LINE,
}
_NOT_SETTLED_BY_WORDS = (Doubt.WORDS, Doubt.ALTERED)

Digits = tuple[tuple[int, int], ...]
_String = tuple[str, float, Digits]
"""Symbols, their probability, and the digits among them."""


class Option(NamedTuple):
    value: str | None
    """Empty for a blank field; None where the symbols spell nothing that the field can hold."""
    share: float
    digits: Digits
    """For each digit, its candidate's index and its value."""
    facts: tuple[Fact, ...] = ()
    objection: str | None = None
    """Why it cannot be accepted, however sure its digits are."""
    point: int | None = None
    """How many of the digits stand before a written decimal mark."""
    worded: bool = False
    """Whether it is the value that clear words say."""
    vouched: bool = False
    """Whether the words say the same. That settles which number is meant, and what its marks mean."""

    @property
    def text(self) -> str:
        return "".join(str(digit) for _, digit in self.digits)

    def strength(self, doubt: Doubt) -> float:
        return sum(fact.strength for fact in self.facts if fact.doubt is doubt)

    def without(self, *doubts: Doubt) -> "Option":
        return self._replace(facts=tuple(fact for fact in self.facts if fact.doubt not in doubts))


@dataclass(frozen=True)
class Decoding:
    verdict: Verdict
    options: list[Option] = field(repr=False)
    """The likeliest first; never empty."""
    fit: float
    """The probability that what is written fits the format at all."""
    facts: tuple[Fact, ...] = ()
    """Doubts about the field, whichever value it has."""
    witnesses: Doubt = Doubt.ALONE
    """Whose word the shares are: a key of _SHARES."""

    @property
    def best(self) -> Option:
        return self.options[0]

    @property
    def plausibility(self) -> float:
        """The best value's share, less for what is unusual or does not fit: a quick guide among numbers."""
        return self.best.share * math.exp(-self.best.strength(Doubt.UNUSUAL) - self.best.strength(Doubt.MISFIT))

    def noting(self, *facts: Fact) -> "Decoding":
        return replace(self, facts=self.facts + facts)

    def all_facts(self, option: Option) -> list[Fact]:
        if option.vouched:
            kept = [fact for fact in option.facts if fact.doubt in _NOT_SETTLED_BY_WORDS]
            return [Fact(Doubt.VOUCHED), Fact(Doubt.JOINT, surprise(option.share)), *kept]
        # A mark is missed in other ways than a digit is misread, so the two have their own weights.
        text, count = option.text, len(option.digits)
        digits = sum(other.share for other in self.options if len(other.digits) == count and other.text == text)
        shares = (
            Fact(_SHARES[self.witnesses], surprise(digits)),
            Fact(Doubt.MARK, surprise(option.share / (digits or 1))),
        )
        return [Fact(self.witnesses), *shares, *option.facts, *self.facts]


def decode(verdict: Verdict, spec: FieldSpec) -> Decoding:
    return Decoding(verdict, *read_slots(to_slots(verdict, spec), spec))


def read_slots(slots: list[Slot], spec: FieldSpec) -> tuple[list[Option], float]:
    """Return the options, the likeliest first, and the probability that a value fits."""
    beam = _likeliest_strings(slots)
    _, likeliest, plain_digits = beam[0]
    spellings: dict[str | None, list[tuple[float, Meaning, Digits]]] = defaultdict(list)
    complaints, misshapen = [], 0.0
    for symbols, probability, digits in beam:
        meaning = mean(spec, symbols)
        if meaning is None or (complaint := _complaint(spec, symbols, meaning)):
            misshapen += probability * is_misshapen(spec, symbols)
            complaints.append(complaint if meaning else _nonsense(spec, symbols))
        else:
            spellings[meaning.value].append((probability, meaning, digits))
    fit = sum(p * meaning.usual for value, ways in spellings.items() if value for p, meaning, _ in ways)
    if not any(ways[0][0] > _LEAST_PLAUSIBLE * likeliest for ways in spellings.values()):
        return [Option(None, 0, plain_digits, objection=complaints[0])], fit
    options = [_pooled(value, ways) for value, ways in spellings.items()]
    unexplored = max(0.0, 1 - sum(probability for _, probability, _ in beam))
    valid = sum(option.share for option in options)
    total = valid * (1 + _UNEXPLORED * unexplored)
    broken = max(0.0, 1 - sum(probability for ways in spellings.values() for probability, _, _ in ways))
    broken -= min(misshapen, broken) * (1 - _MISSHAPEN)
    reason = f"It may not be written as the field expects. {complaints[0]}" if complaints else None
    misfit = Fact(Doubt.MISFIT, surprise(valid / (valid + BROKEN_RULE * broken)), reason)
    options = [option._replace(share=option.share / total, facts=(*option.facts, misfit)) for option in options]
    return sorted(options, key=lambda option: -option.share), fit


def _pooled(value: str | None, ways: list[tuple[float, Meaning, Digits]]) -> Option:
    """Add up the ways to write one value. What is unusual or foreign in them counts by their probabilities."""
    seen = sum(probability for probability, _, _ in ways)
    weight = sum(probability * meaning.usual for probability, meaning, _ in ways)
    _, chief, digits = max(ways, key=lambda way: way[0] * way[1].usual)
    foreign = sum(probability for probability, meaning, _ in ways if meaning.foreign) / seen
    oddest = max(ways, key=lambda way: way[0] * (1 - way[1].usual))[1]
    known = [(probability, meaning.usual) for probability, meaning, _ in ways if not meaning.foreign]
    usual = sum(p * usual**2 for p, usual in known) / sum(p * usual for p, usual in known) if known else 1.0
    facts: tuple[Fact, ...] = (
        Fact(Doubt.UNUSUAL, surprise(usual), oddest.doubt),
        Fact(Doubt.SIGN, surprise(1 - foreign)),
    )
    struck = sum(probability for probability, meaning, _ in ways if STRUCK in meaning.oddities) / seen
    facts += (Fact(Doubt.ALTERED, surprise(1 - struck), STRUCK.reason),)
    objection = chief.doubt if value is None else None
    return Option(value, weight, digits, facts, objection, chief.point)


def _complaint(spec: FieldSpec, symbols: str, meaning: Meaning) -> str | None:
    if spec.cells and len(digits_of(symbols)) > spec.cells:
        return f"There are more digits than the {spec.cells} cells."
    return violation(spec, meaning.value) if meaning.value else None


def _nonsense(spec: FieldSpec, symbols: str) -> str:
    if "!" in symbols:
        return "The number is struck out."
    return f"The digits do not make a valid {'number' if spec.format == 'decimal' else spec.format}."


def _likeliest_strings(slots: list[Slot]) -> list[_String]:
    """A beam search. Ways that spell the same symbols add up."""
    beam: list[_String] = [("", 1.0, ())]
    for slot in slots:
        # With a full beam, whatever is less likely than its last string's best way on would be dropped.
        floor = max(LEAST_CHANCE / 4, 0.5 * beam[-1][1] * slot[0][0] if len(beam) == _BEAM else 0)
        totals: dict[str, float] = {}
        paths: dict[str, Digits] = {}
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
