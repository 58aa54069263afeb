"""A recognizer's second opinion on a number in figures."""

import math
import re
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from hdr_worker.pipeline_files.schema import FieldSpec
from hdr_worker.recognition.formats.decoder import read_slots
from hdr_worker.recognition.formats.decoding import Decoding, Hypothesis
from hdr_worker.recognition.formats.doubts import Doubt, Feature, surprise
from hdr_worker.recognition.formats.glyphs import Glyphs
from hdr_worker.recognition.formats.slots import Slot, slot
from hdr_worker.recognition.imaging.frame import Region
from hdr_worker.recognition.imaging.ink import Floats
from hdr_worker.recognition.networks.recognizer import ALPHABET, peaks, plain_characters
from hdr_worker.recognition.networks.symbols import CLASSES, DIGITS, TOKENS, Symbol
from hdr_worker.recognition.text.ctc import spelling_chances
from hdr_worker.recognition.text.proposals import with_proposal

_LOST = 1e-4  # below this the recognizer has not understood the line, and its preferences mean nothing
_MISSED_MARK, _INVENTED_MARK = 0.1, 0.005  # it often overlooks a faint mark, and seldom makes one up
_DIGIT_AS_LETTER = 0.04  # for each digit: a crossed 7 becomes a +, and a 5 an r
_SPACE_AS_MARK = 0.8  # within a decimal, where it sees a faint mark only as a gap
_NO_SIGN = 0.02
_MOST_PROPOSALS, _LEAST_PROPOSAL = 3, 0.05
_AS_DIGIT = 0.9  # how much of a letter that looks like a digit is counted as that digit
_LOOKALIKES = {"OoDQ": "0", "i": "1", "Zz": "2", "Ss": "5", "bG": "6", "B": "8", "gq": "9"}
_SIGNS = {"\0 _'`\"": "", "#": "$", "*xX": "x", ":": "=", ";": ",", "~": "-", "lI|": "1"}
_STROKES, _STROKE_AS_ONE = "/\\()[]!", 0.4
_ANY_GAP, _GAP_WITHOUT_MARK = DIGITS, DIGITS + 1


@cache
def to_symbols(unit: str, *, slashes: bool = False) -> Floats:
    """Return the (ALPHABET, TOKENS) matrix from the recognizer's characters to the grammar's symbols."""
    matrix = np.zeros((len(ALPHABET), len(TOKENS)), np.float32)
    signs = {character: token for characters, token in _SIGNS.items() for character in characters}
    digits = {character: digit for characters, digit in _LOOKALIKES.items() for character in characters}
    for row, character in zip(matrix, ALPHABET, strict=True):
        if character.isalpha() and character.lower() in unit.lower():
            row[Symbol.OTHER] = 1
        elif character in digits:
            row[[int(digits[character]), Symbol.OTHER]] = _AS_DIGIT, 1 - _AS_DIGIT
        elif character in _STROKES and not (slashes and character == "/"):
            row[[1, Symbol.SLASH]] = _STROKE_AS_ONE, 1 - _STROKE_AS_ONE
        else:
            row[TOKENS.index(signs.get(character, character if character in TOKENS else "?"))] = 1
    return matrix


def symbols_for(spec: FieldSpec) -> Floats:
    return to_symbols(spec.unit or "", slashes=spec.format == "date")


@dataclass(frozen=True)
class Figures:
    spec: FieldSpec
    glyphs: Glyphs
    region: Region
    """What the lines show, from left to right."""
    lines: list[Floats]
    """The recognizer's (slices, ALPHABET) chances, for one or more cuts of the same number."""

    @cached_property
    def _symbols(self) -> list[Floats]:
        matrix = symbols_for(self.spec)
        if self.spec.format == "decimal":
            matrix = matrix.copy()
            matrix[ALPHABET.index(" "), [Symbol.POINT, CLASSES]] = _SPACE_AS_MARK, 1 - _SPACE_AS_MARK
        return [self._outside_signs(line @ matrix) for line in self.lines]

    def _middles(self, slices: int) -> Floats:
        left, _, right, _ = self.region
        return np.asarray(left + (np.arange(slices) + 0.5) * (right - left) / slices, np.float32)

    def _outside_signs(self, symbols: Floats) -> Floats:
        """It takes a handwritten ° for a 0, and a % for a 9 or a 70. Where the detector sees those, it has no say."""
        boxes, middles = self.glyphs.row.boxes, self._middles(len(symbols))[:, None]
        signs = self.glyphs.chances[:, [Symbol.DEGREE, Symbol.PERCENT]].sum(axis=1)
        solid = self.glyphs.digitness > 0.5
        after_digits = middles[:, 0] > self.glyphs.row.centres[solid, 0].max(initial=-np.inf)
        muted = (((middles > boxes[:, 0]) & (middles < boxes[:, 2])) * signs).max(axis=1, initial=0) * after_digits
        return np.asarray(
            symbols * (1 - muted[:, None]) + np.outer(muted, np.arange(CLASSES + 1) == CLASSES), np.float32
        )

    @cached_property
    def _readings(self) -> list[list[Hypothesis]]:
        return [read_slots(line_slots(symbols), self.spec)[0] for symbols in self._symbols]

    @cached_property
    def text(self) -> str:
        return plain_characters(self.lines[0])[0]

    def extend(self, decoding: Decoding) -> Decoding:
        for symbols, hypotheses in zip(self._symbols, self._readings, strict=True):
            for hypothesis in hypotheses[:_MOST_PROPOSALS]:
                known = any(other.value == hypothesis.value for other in decoding.hypotheses)
                if hypothesis.value and hypothesis.share > _LEAST_PROPOSAL and not known:
                    places = [index for index, _ in hypothesis.digits]
                    middles = self._middles(len(symbols))[places]
                    decoding = with_proposal(decoding, hypothesis, middles, symbols[places], self.region[1::2])
        return decoding

    def score(self, hypotheses: list[Hypothesis]) -> list[Hypothesis]:
        sign = Feature(Doubt.RECOGNIZER_SIGN, 0.0 if self._with_unit else self._foreign)
        return [
            (hypothesis.without(Doubt.SIGN) if self._with_unit else hypothesis).noting(
                Feature(Doubt.RECOGNIZER, digits, self._disagreement(hypothesis)),
                Feature(Doubt.RECOGNIZER_MARK, mark),
                sign,
            )
            for hypothesis, (digits, mark) in zip(hypotheses, self._surprises(hypotheses), strict=True)
        ]

    def _surprises(self, hypotheses: list[Hypothesis]) -> list[tuple[float, float]]:
        """Return how surprised it is at each one's digits; and, given those, at its decimal mark or lack of one."""
        digits, marks = np.mean([self._chances(symbols, hypotheses) for symbols in self._symbols], axis=0).tolist()
        slips = [_INVENTED_MARK if hypothesis.point is None else _MISSED_MARK for hypothesis in hypotheses]
        return [
            (surprise(spelt + _LOST), surprise((marked + _LOST) / (spelt + _LOST) + slip))
            for spelt, marked, slip in zip(digits, marks, slips, strict=True)
        ]

    def _chances(self, symbols: Floats, hypotheses: list[Hypothesis]) -> tuple[Floats, Floats]:
        """Return the probability of each one's digits; and of its digits with its decimal mark, or lack of one."""
        nothing = symbols[:, DIGITS:].sum(axis=1)
        marks = symbols[:, [Symbol.POINT, Symbol.COMMA, Symbol.EQUALS, Symbol.DASH]].sum(axis=1)
        hidden = _DIGIT_AS_LETTER * symbols[:, Symbol.OTHER]
        slices = np.column_stack([symbols[:, :DIGITS] + hidden[:, None], nothing, nothing - marks])
        texts = [[digit for _, digit in hypothesis.digits] for hypothesis in hypotheses]
        free = [[_ANY_GAP] * (len(text) + 1) for text in texts]
        strict = [
            [_GAP_WITHOUT_MARK if place in self._telling_gaps(hypothesis) else _ANY_GAP for place in range(len(gaps))]
            for hypothesis, gaps in zip(hypotheses, free, strict=True)
        ]
        spelt, unmarked = spelling_chances(slices, texts * 2, free + strict).astype(np.float32).reshape(2, -1)
        return spelt, np.where(
            [hypothesis.point is None for hypothesis in hypotheses], unmarked, (spelt - unmarked).clip(0)
        )

    def _telling_gaps(self, hypothesis: Hypothesis) -> range:
        """Return the gaps between digits in which a mark would be the decimal mark."""
        count = len(hypothesis.digits)
        if hypothesis.point is not None:
            return range(hypothesis.point, hypothesis.point + 1)
        if self.spec.format == "decimal":
            return range(1, count)
        return (
            range(max(count - self.spec.amount_places, 1), count)
            if self.spec.format in ("integer", "amount")
            else range(0)
        )

    @cached_property
    def _foreign(self) -> float:
        """How surely it sees a sign that the field does not know, whichever cut is asked."""
        return min(
            surprise(
                sum(hypothesis.share * math.exp(-hypothesis.strength(Doubt.SIGN)) for hypothesis in hypotheses)
                + _NO_SIGN
            )
            for hypotheses in self._readings
        )

    @cached_property
    def _with_unit(self) -> bool:
        """Whether the only letters are the field's unit or label. The detector sees letters, but not which."""
        words = [re.escape(word.replace(" ", "")) for word in (self.spec.unit, *(self.spec.beside or ())) if word]
        word, number = f"(?:{'|'.join(words)})[.:]?", r"[-\d.,/=*#]+"
        text = self.text.replace(" ", "")
        return any(map(str.isalpha, text)) | bool(self.spec.unit) and bool(
            words and re.fullmatch(f"(?i)\\$?{word}{number}|{number}{word}", text)
        )

    def _disagreement(self, hypothesis: Hypothesis) -> str | None:
        other = self._readings[0][0]
        return f"A second reader sees {other.value}." if other.value and other.value != hypothesis.value else None


class SmallFigures(Figures):
    """The small recognizer learnt from the same generated writing as the digit detector, so it adds no value."""

    def extend(self, decoding: Decoding) -> Decoding:
        return decoding

    def score(self, hypotheses: list[Hypothesis]) -> list[Hypothesis]:
        return [
            hypothesis.noting(
                Feature(Doubt.SMALL_RECOGNIZER, digits),
                Feature(Doubt.SMALL_RECOGNIZER_MARK, mark),
                Feature(Doubt.NO_MARK, self.spec.has_free_mark and hypothesis.point is None),
            )
            for hypothesis, (digits, mark) in zip(hypotheses, self._surprises(hypotheses), strict=True)
        ]


def line_slots(symbols: Floats) -> list[Slot]:
    return [slot(symbols[index].tolist(), index) for index in peaks(symbols[:, :CLASSES])]
