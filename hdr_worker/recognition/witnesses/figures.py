"""The line reader, or the skimmer, as a witness to a number in figures."""

import math
import re
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from hdr_worker.pipeline_files.schema import FieldSpec
from hdr_worker.recognition.decoding.decoder import Decoding, Option, read_slots
from hdr_worker.recognition.decoding.slots import Slot, slot
from hdr_worker.recognition.doubts import Doubt, Fact, surprise
from hdr_worker.recognition.ink import Floats
from hdr_worker.recognition.judge import Verdict
from hdr_worker.recognition.placing.frame import Region
from hdr_worker.recognition.symbols import CLASSES, DIGITS, TOKENS, Symbol
from hdr_worker.recognition.witnesses.ctc import spelling_chances
from hdr_worker.recognition.witnesses.hearing import Testimony
from hdr_worker.recognition.witnesses.line_model import ALPHABET, peaks, plain_characters
from hdr_worker.recognition.witnesses.proposals import with_proposal

_DIGITS_SAY, _MARK_SAY, _SKIMMER_SAY = 0.6, 0.8, 0.5  # exponents, as for the digit reader
_LOST = 1e-4  # below this the line reader has not understood the line, and its preferences mean nothing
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
    """Return the (ALPHABET, TOKENS) matrix from the line reader's characters to the grammar's symbols."""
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


def has_free_mark(spec: FieldSpec) -> bool:
    """Whether the mark may stand anywhere. `DecimalMark` then says where."""
    return spec.format == "decimal" and spec.places is None


@dataclass(frozen=True)
class Figures:
    spec: FieldSpec
    verdict: Verdict
    region: Region
    """What the lines show, from left to right."""
    lines: list[Floats]
    """The line reader's (slices, ALPHABET) chances, for one or more cuts of the same number."""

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
        """It takes a handwritten ° for a 0, and a % for a 9 or a 70. Where the finder sees those, it has no say."""
        boxes, middles = self.verdict.row.boxes, self._middles(len(symbols))[:, None]
        signs = self.verdict.chances[:, [Symbol.DEGREE, Symbol.PERCENT]].sum(axis=1)
        solid = self.verdict.digitness > 0.5
        after_digits = middles[:, 0] > self.verdict.row.centres[solid, 0].max(initial=-np.inf)
        muted = (((middles > boxes[:, 0]) & (middles < boxes[:, 2])) * signs).max(axis=1, initial=0) * after_digits
        return np.asarray(
            symbols * (1 - muted[:, None]) + np.outer(muted, np.arange(CLASSES + 1) == CLASSES), np.float32
        )

    @cached_property
    def _readings(self) -> list[list[Option]]:
        return [read_slots(line_slots(symbols), self.spec)[0] for symbols in self._symbols]

    @cached_property
    def text(self) -> str:
        return plain_characters(self.lines[0])[0]

    def propose(self, decoding: Decoding) -> Decoding:
        for symbols, options in zip(self._symbols, self._readings, strict=True):
            for option in options[:_MOST_PROPOSALS]:
                known = any(other.value == option.value for other in decoding.options)
                if option.value and option.share > _LEAST_PROPOSAL and not known:
                    places = [index for index, _ in option.digits]
                    middles = self._middles(len(symbols))[places]
                    decoding = with_proposal(decoding, option, middles, symbols[places], self.region[1::2])
        return decoding

    def testify(self, options: list[Option]) -> list[Testimony]:
        digits, marks = self._mean_chances(options)
        sign = Fact(Doubt.LINE_SIGN, 0.0 if self._with_unit else self._foreign)
        testimonies = []
        for option, spelt, marked in zip(options, digits, marks, strict=True):
            mark = (marked + _LOST) / (spelt + _LOST)
            slip = _INVENTED_MARK if option.point is None else _MISSED_MARK
            read = Fact(Doubt.LINE_READER, surprise(spelt + _LOST), self._disagreement(option))
            option = option.without(Doubt.SIGN) if self._with_unit else option
            facts = (*option.facts, read, Fact(Doubt.LINE_MARK, surprise(mark + slip)), sign)
            support = (spelt + _LOST) ** _DIGITS_SAY * (1 if has_free_mark(self.spec) else mark + slip) ** _MARK_SAY
            testimonies.append(Testimony(support, option._replace(facts=facts)))
        return testimonies

    def mark_chances(self, options: list[Option]) -> list[float]:
        """Return the probability of each option's decimal mark, or lack of one, given its digits."""
        return [marked / (spelt + _LOST) for spelt, marked in zip(*self._mean_chances(options), strict=True)]

    def _mean_chances(self, options: list[Option]) -> tuple[list[float], list[float]]:
        digits, marks = np.mean([self._chances(symbols, options) for symbols in self._symbols], axis=0).tolist()
        return digits, marks

    def _chances(self, symbols: Floats, options: list[Option]) -> tuple[Floats, Floats]:
        """Return the probability of each option's digits; and of its digits with its decimal mark, or lack of one."""
        nothing = symbols[:, DIGITS:].sum(axis=1)
        marks = symbols[:, [Symbol.POINT, Symbol.COMMA, Symbol.EQUALS, Symbol.DASH]].sum(axis=1)
        hidden = _DIGIT_AS_LETTER * symbols[:, Symbol.OTHER]
        slices = np.column_stack([symbols[:, :DIGITS] + hidden[:, None], nothing, nothing - marks])
        texts = [[digit for _, digit in option.digits] for option in options]
        free = [[_ANY_GAP] * (len(text) + 1) for text in texts]
        strict = [
            [_GAP_WITHOUT_MARK if place in self._telling_gaps(option) else _ANY_GAP for place in range(len(gaps))]
            for option, gaps in zip(options, free, strict=True)
        ]
        spelt, unmarked = spelling_chances(slices, texts * 2, free + strict).astype(np.float32).reshape(2, -1)
        return spelt, np.where([option.point is None for option in options], unmarked, (spelt - unmarked).clip(0))

    def _telling_gaps(self, option: Option) -> range:
        """Return the gaps between digits in which a mark would be the decimal mark."""
        count = len(option.digits)
        if option.point is not None:
            return range(option.point, option.point + 1)
        if self.spec.format == "decimal":
            return range(1, count)
        return range(max(count - 2, 1), count) if self.spec.format in ("integer", "amount") else range(0)

    @cached_property
    def _foreign(self) -> float:
        """How surely it sees a sign that the field does not know, whichever cut is asked."""
        return min(
            surprise(sum(option.share * math.exp(-option.strength(Doubt.SIGN)) for option in options) + _NO_SIGN)
            for options in self._readings
        )

    @cached_property
    def _with_unit(self) -> bool:
        """Whether the only letters are the field's unit or label. The finder sees letters, but not which."""
        words = [re.escape(word.replace(" ", "")) for word in (self.spec.unit, *(self.spec.beside or ())) if word]
        word, number = f"(?:{'|'.join(words)})[.:]?", r"[-\d.,/=*#]+"
        text = self.text.replace(" ", "")
        return any(map(str.isalpha, text)) | bool(self.spec.unit) and bool(
            words and re.fullmatch(f"(?i)\\$?{word}{number}|{number}{word}", text)
        )

    def _disagreement(self, option: Option) -> str | None:
        other = self._readings[0][0]
        return f"A second reader sees {other.value}." if other.value and other.value != option.value else None


class SkimmedFigures(Figures):
    """The skimmer learnt from the same generated writing as the finder. So it has less say, and adds no value."""

    def propose(self, decoding: Decoding) -> Decoding:
        return decoding

    def testify(self, options: list[Option]) -> list[Testimony]:
        digits, marks = self._mean_chances(options)
        testimonies = []
        for option, spelt, marked in zip(options, digits, marks, strict=True):
            chance = marked + _MISSED_MARK * spelt + _LOST
            facts = (*option.facts, Fact(Doubt.SKIMMER, surprise(chance)))
            testimonies.append(Testimony(chance**_SKIMMER_SAY, option._replace(facts=facts)))
        return testimonies


def line_slots(symbols: Floats) -> list[Slot]:
    return [slot(symbols[index].tolist(), index) for index in peaks(symbols[:, :CLASSES])]
