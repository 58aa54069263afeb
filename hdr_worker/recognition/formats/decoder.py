"""The readings of one number that its format allows, with their shares of the probability."""

from collections import defaultdict

from hdr_worker.pipeline_files.schema import FieldSpec
from hdr_worker.pipeline_files.values import violation
from hdr_worker.recognition.formats.decoding import Decoding, Digits, Hypothesis
from hdr_worker.recognition.formats.doubts import Doubt, Feature, surprise
from hdr_worker.recognition.formats.glyphs import Glyphs
from hdr_worker.recognition.formats.grammar import is_misshapen, mean
from hdr_worker.recognition.formats.habits import STRUCK, Oddity
from hdr_worker.recognition.formats.meaning import Meaning, digits_of
from hdr_worker.recognition.formats.slots import LEAST_CHANCE, Slot, to_slots

BROKEN_RULE = 0.05
"""How much a reading that breaks the format still weighs. People do write impossible dates; with no weight for
that, the likeliest possible one would look certain."""
_MISSHAPEN = 0.1  # of that, for a date of nine digits: a stroke of its label is far likelier than such a slip
_BEAM = 32
_UNEXPLORED = 0.4  # of what falls out of the beam; the rest differs from a kept string only in its marks
LEAST_PLAUSIBLE = 0.003  # of the likeliest string's probability; a format that reached further would invent digits

_String = tuple[str, float, Digits]
"""Symbols, their probability, and the digits among them."""


def decode(glyphs: Glyphs, spec: FieldSpec) -> Decoding:
    return Decoding(glyphs, *read_slots(to_slots(glyphs, spec), spec))


def read_slots(slots: list[Slot], spec: FieldSpec) -> tuple[list[Hypothesis], float]:
    """Return the hypotheses, the likeliest first, and the probability that a value fits."""
    beam = _likeliest_strings(slots)
    _, likeliest, plain_digits = beam[0]
    spellings: dict[str | None, list[tuple[float, Meaning, Digits]]] = defaultdict(list)
    complaints, misshapen = [], 0.0
    for symbols, probability, digits in beam:
        meaning = _within_limits(spec, mean(spec, symbols))
        if meaning is None or (complaint := _complaint(spec, symbols, meaning)):
            misshapen += probability * is_misshapen(spec, symbols)
            complaints.append(complaint if meaning else _nonsense(spec, symbols))
        else:
            spellings[meaning.value].append((probability, meaning, digits))
    fit = sum(p * meaning.usual for value, ways in spellings.items() if value for p, meaning, _ in ways)
    if not any(ways[0][0] > LEAST_PLAUSIBLE * likeliest for ways in spellings.values()):
        return [Hypothesis(None, 0, plain_digits, objection=complaints[0])], fit
    hypotheses = [_pooled(spec, value, ways) for value, ways in spellings.items()]
    unexplored = max(0.0, 1 - sum(probability for _, probability, _ in beam))
    valid = sum(hypothesis.share for hypothesis in hypotheses)
    total = valid * (1 + _UNEXPLORED * unexplored)
    broken = max(0.0, 1 - sum(probability for ways in spellings.values() for probability, _, _ in ways))
    broken -= min(misshapen, broken) * (1 - _MISSHAPEN)
    reason = f"It may not be written as the field expects. {complaints[0]}" if complaints else None
    misfit = Feature(Doubt.MISFIT, surprise(valid / (valid + BROKEN_RULE * broken)), reason)
    hypotheses = [
        hypothesis._replace(share=hypothesis.share / total, features=(*hypothesis.features, misfit))
        for hypothesis in hypotheses
    ]
    return sorted(hypotheses, key=lambda hypothesis: -hypothesis.share), fit


def _pooled(spec: FieldSpec, value: str | None, ways: list[tuple[float, Meaning, Digits]]) -> Hypothesis:
    """Add up the ways to write one value. What is unusual or foreign in them counts by their probabilities."""
    seen = sum(probability for probability, _, _ in ways)
    weight = sum(probability * meaning.usual for probability, meaning, _ in ways)
    _, chief, digits = max(ways, key=lambda way: way[0] * way[1].usual)
    foreign = sum(probability for probability, meaning, _ in ways if meaning.foreign) / seen
    oddest = max(ways, key=lambda way: way[0] * (1 - way[1].usual))[1]
    known = [(probability, meaning.usual) for probability, meaning, _ in ways if not meaning.foreign]
    usual = sum(p * usual**2 for p, usual in known) / sum(p * usual for p, usual in known) if known else 1.0
    features: tuple[Feature, ...] = (
        Feature(Doubt.UNUSUAL, surprise(usual), oddest.doubt),
        Feature(Doubt.SIGN, surprise(1 - foreign)),
    )
    struck = sum(probability for probability, meaning, _ in ways if STRUCK in meaning.oddities) / seen
    features += (Feature(Doubt.ALTERED, surprise(1 - struck), STRUCK.reason),)
    objection = chief.doubt if value is None else violation(spec, value) if value and spec.format == "date" else None
    return Hypothesis(value, weight, digits, features, objection, chief.point)


def _complaint(spec: FieldSpec, symbols: str, meaning: Meaning) -> str | None:
    if spec.cells and len(digits_of(symbols)) > spec.cells:
        return f"There are more digits than the {spec.cells} cells."
    return violation(spec, meaning.value) if meaning.value and spec.format != "date" else None


def _within_limits(spec: FieldSpec, meaning: Meaning | None) -> Meaning | None:
    """A date outside its limits is a stale or post-dated one more often than a misread, so it keeps its value."""
    broken = meaning and meaning.value and spec.format == "date" and violation(spec, meaning.value)
    return meaning.odd(Oddity(BROKEN_RULE, broken)) if meaning and broken else meaning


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
