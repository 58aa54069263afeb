"""The one number on a page that fits a field's rules, such as a postcode."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hdr_worker.pipeline_files.schema import FieldSpec
from hdr_worker.recognition.boxes import around, overlap
from hdr_worker.recognition.decoding.decoder import Decoding
from hdr_worker.recognition.doubts import Doubt, Fact, surprise
from hdr_worker.recognition.locating.choosing import words_beside
from hdr_worker.recognition.locating.locator import Locator
from hdr_worker.recognition.placing.frame import Region
from hdr_worker.recognition.segmenting.candidates import Candidates
from hdr_worker.recognition.segmenting.rows import between_signs, spans_of
from hdr_worker.recognition.symbols import Symbol

# Priors on which number is the field.
_OUT_OF_PLACE = 0.03
_ONLY_STROKES = 0.01  # no code is all ones
_CUT_SHORT = 0.02  # the first five digits of nine that fit too
_CLOSE_ENOUGH_TO_PREFER = 0.3  # of the best number's weight, for `prefer` to decide
_RIVAL, _HOUSE_NUMBER = 0.4, 0.02  # that the other of two fitting numbers is meant
_LIKELY = 0.5
_SAME_INK = 0.6  # of the smaller box
_MANY_BARS, _BARS_SHARE = 8, 0.8
_SOME_WORDS = 0.15  # of a stretch
# Distances in digit heights.
_SAME_ADDRESS = 6
_NEXT_WORD = 0.3, 1.6
_NOT_A_CODE = "The number may be something else than the code, such as a postmark or a telephone number."


@dataclass(frozen=True, eq=False)
class Code:
    """A number that fits the field's rules."""

    decoding: Decoding
    apart: float
    """The chance that it stands alone, and is no part of a longer one."""
    before_words: bool = False
    likeness: float = 1.0
    """The chance that it is a code at all, by its looks and what stands around it."""
    rank: float = 1.0
    """How likely it is the wanted one, beside others."""

    @cached_property
    def box(self) -> Region:
        return around(self.decoding.verdict.row.boxes[[index for index, _ in self.decoding.best.digits]])

    @property
    def height(self) -> float:
        return self.decoding.verdict.row.digit_height

    @property
    def value(self) -> str:
        return self.decoding.best.value or ""

    def shares_ink(self, other: "Code") -> bool:
        return overlap(self.box, other.box) > _SAME_INK

    def is_astray(self, likely: Region) -> bool:
        return bool(self.decoding.verdict.row.inside(likely).mean() <= _LIKELY)

    def weight(self, likely: Region) -> float:
        place = _OUT_OF_PLACE if self.is_astray(likely) else 1
        return self.decoding.fit * self.apart * self.likeness * self.rank * place


def fitting_numbers(locator: Locator, spec: FieldSpec) -> list[Code]:
    """Return what the digit reader finds, in reading order."""
    rows = [part for row in locator.rows(locator.frame.region, None) for part in between_signs(row)]
    least = min(spec.lengths, default=1)
    spans = [span for row in rows if not _is_bars(row) for span in spans_of(row) if span[0].tall.sum() >= least]
    read = [(locator.read(number, spec), apart) for number, apart in spans]
    return [_as_code(decoding, apart) for decoding, apart in read if decoding.best.value]


def _as_code(decoding: Decoding, apart: float) -> Code:
    digits = decoding.best.text
    strokes = set(digits) == {"1"} and len(digits) > 3
    before_words = words_beside(decoding.verdict.row, 1, *_NEXT_WORD) > _SOME_WORDS
    return Code(decoding, apart, before_words, _ONLY_STROKES if strokes else 1)


def _is_bars(row: Candidates) -> bool:
    """Whether a row is the bars that a post office prints for sorting."""
    kinds = row.kinds[row.tall & (row.presence > _LIKELY)].argmax(axis=1)
    return len(kinds) >= _MANY_BARS and bool(np.isin(kinds, [1, Symbol.SLASH, Symbol.OTHER]).mean() >= _BARS_SHARE)


def preferred(codes: Sequence[Code], spec: FieldSpec, likely: Region) -> Code:
    """Choose among the codes, which are in reading order."""
    weights = _weights(codes, likely)
    order = list(codes)[:: 1 if spec.prefer == "first" else -1]
    first = next(code for code in order if weights[code] >= _CLOSE_ENOUGH_TO_PREFER * max(weights.values()))
    # The order decides between numbers, but not between the ways to cut one row.
    ways = [code for code in codes if code is first or code.shares_ink(first)]
    return max(ways, key=lambda code: weights[code] * code.decoding.plausibility)


def with_doubts(chosen: Code, codes: Sequence[Code], likely: Region) -> Decoding:
    """Return the chosen one's reading, with what speaks against its being the field."""
    weights = _weights(codes, likely)
    rivals = sum(
        weights[other] * _rivalry(other, chosen)
        for other in codes
        if not chosen.value.startswith(other.value)  # the same again, or its short form
    )
    return chosen.decoding.noting(
        Fact(Doubt.RIVAL, surprise(weights[chosen] / (weights[chosen] + rivals + 1e-9))),
        Fact(Doubt.PART, surprise(chosen.apart)),
        Fact(Doubt.MISPLACED, chosen.is_astray(likely)),
        Fact(Doubt.MISPLACED, surprise(chosen.likeness), _NOT_A_CODE),
    )


def best_of(codes: Sequence[Code], spec: FieldSpec, likely: Region) -> Decoding:
    return with_doubts(preferred(codes, spec, likely), codes, likely)


def _weights(codes: Sequence[Code], likely: Region) -> dict[Code, float]:
    def is_cut_short(code: Code) -> bool:
        longer = [other for other in codes if len(other.value) > len(code.value) and other.shares_ink(code)]
        return any(other.decoding.fit * other.apart * other.likeness > _RIVAL for other in longer)

    return {code: code.weight(likely) * (_CUT_SHORT if is_cut_short(code) else 1) for code in codes}


def _rivalry(other: Code, chosen: Code) -> float:
    """A number that opens a nearby line with words after it is a house number, and hardly a rival."""
    near = abs(other.box[1] - chosen.box[1]) < _SAME_ADDRESS * chosen.height
    opens_line = other.box[0] <= chosen.box[0] + chosen.height
    return _HOUSE_NUMBER if near and opens_line and other.before_words else _RIVAL


def reread(code: Code, decoding: Decoding) -> Code:
    """Return the code with another reading of it, if that fits too."""
    return replace(code, decoding=decoding) if decoding.best.value and decoding.best.digits else code
