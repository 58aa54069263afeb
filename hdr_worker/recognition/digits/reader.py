"""The digit reader: the numbers in a box, in a row of cells, or anywhere on an item."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hdr_worker.choices import Policy
from hdr_worker.errors import InputError
from hdr_worker.pipeline_files.schema import FieldSpec
from hdr_worker.recognition.digits.classification import DigitClassifier
from hdr_worker.recognition.digits.combs import Comb
from hdr_worker.recognition.digits.leftover import ink_at_number, ink_in_blank, solidity
from hdr_worker.recognition.digits.ownership import is_on_line, own_part
from hdr_worker.recognition.digits.rows import in_line, side_by_side_joined, split_numbers, words_beside
from hdr_worker.recognition.digits.segmenter import Segmenter
from hdr_worker.recognition.formats.decoder import decode
from hdr_worker.recognition.formats.decoding import Decoding
from hdr_worker.recognition.formats.doubts import Doubt, Feature
from hdr_worker.recognition.imaging.frame import Frame, Region
from hdr_worker.recognition.networks.detections import Detections

MOST_DIGITS = 5000
_LIKELY = 0.5
_WEAK = 0.25  # of the strongest number's evidence; a rival with less would hardly lower its confidence
_HOPELESS, _SMALLER = 0.3, 0.75  # a reading less plausible than this is tried again, for writing of this size
_USUAL_FILL = 0.56  # of a cut-out field's or a cell's height, by its digits
_LEAST_FILL = 0.25  # smaller writing is not seen well at that guess
_TALLEST_CELL = 0.12  # of the document's longer side; a taller box says nothing of the size of its writing
_LONGEST_STRIP = 40  # of its height
_FIELD_GAP = 2.2  # in digit heights; people leave wide gaps within one amount
_SPILL = np.array([-1.0, -0.4, 1.0, 0.4])  # in digit heights: how far beyond its box a number is followed
_ROOMY = 2.5  # in digit heights: a box this tall needs no look above and below
_A_DIGIT, _A_NUMBER = 0.6, 1.5  # of evidence


@dataclass(frozen=True)
class DigitReader:
    frame: Frame
    segmenter: Segmenter
    classifier: DigitClassifier

    def read(self, spec: FieldSpec, region: Region) -> list[Decoding]:
        """Read at the size that the pipeline or the box suggests, and at any if nothing is written at that."""
        if spec.cells and spec.find == "box":
            return [self._in_cells(spec, Comb(region, spec.cells))]
        expected = self._expected_height(spec, region)
        numbers = self.read_at(spec, region, expected)
        strongest = _strongest(numbers)
        if spec.digit_height:
            is_seen = strongest.evidence > _A_NUMBER
        else:
            least = _LEAST_FILL * (region[3] - region[1])
            is_seen = strongest.evidence > _A_DIGIT and strongest.glyphs.row.digit_height > least
        is_hopeless = (
            spec.digit_height and strongest.plausibility < _HOPELESS and self.classifier.policy is not Policy.FAST
        )
        if is_seen and expected and is_hopeless:
            return numbers + self.read_at(spec, region, _SMALLER * expected)
        if is_seen or expected is None:
            return numbers
        return max(numbers, self.read_at(spec, region, None), key=lambda some: _strongest(some).evidence)

    def read_at(self, spec: FieldSpec, box: Region, digit_height: float | None) -> list[Decoding]:
        """Return the numbers that belong to a box, each with the doubts that its surroundings raise."""
        size = digit_height or _LEAST_FILL * min(box[2] - box[0], box[3] - box[1])
        is_tight = box[3] - box[1] < _ROOMY * size
        around = self.frame.clipped(tuple((box + _SPILL * size * (1, is_tight, 1, is_tight)).tolist()))
        rows = self.rows(around, digit_height, box)
        if spec.find == "whole":
            numbers, touching = side_by_side_joined(rows), 0.0
        else:
            parts = [own_part(row, box) for row in rows if is_on_line(row, box)]
            numbers = [number for row, _ in parts if row.tall.any() for number in split_numbers(row, _FIELD_GAP)]
            touching = max((closeness for row, closeness in parts if row.evidence > _A_DIGIT), default=0.0)
        decodings = [self.decoded(number, spec) for number in _without_specks(numbers)] or [Decoding.empty()]
        seen = Detections.join(rows)
        return [
            self.with_leftover_ink(one, spec, box, seen[~seen.inside(box)]).noting(
                Feature(Doubt.TOUCHING, touching), *_beside(one, decodings, spec)
            )
            for one in decodings
        ]

    @cached_property
    def all_rows(self) -> list[Detections]:
        """The rows of writing of any size on the whole item."""
        return self.rows(self.frame.region, None)

    def rows(self, region: Region, digit_height: float | None, core: Region | None = None) -> list[Detections]:
        rows = self.segmenter.rows(self.frame, region, digit_height, core)
        if sum(float(row.digitness.sum()) for row in rows) > MOST_DIGITS:
            raise InputError(f"The page holds more than {MOST_DIGITS:,} digits. Cut it into parts.")
        return rows

    def decoded(self, number: Detections, spec: FieldSpec) -> Decoding:
        return decode(self.classifier.classify(number), spec)

    def with_leftover_ink(self, decoding: Decoding, spec: FieldSpec, box: Region, others: Detections) -> Decoding:
        """Note the ink that is neither what was read, nor another's symbol, nor a rule."""
        if spec.format == "date" and decoding.best.value:
            return decoding  # a whole date can have lost no digit
        glyphs = decoding.glyphs
        explained = np.vstack(
            [glyphs.row.boxes[glyphs.chances[:, -1] < _LIKELY], others.boxes[others.presence > _LIKELY]]
        )
        if len(decoding.best.digits) == 1 and decoding.box:  # among others, a small 0 is often closed up
            decoding = decoding.noting(Feature(Doubt.BLOT, solidity(self.frame, decoding.box)))
        if decoding.best.digits:
            return decoding.noting(Feature(Doubt.INK, ink_at_number(self.frame, glyphs.row, box, explained)))
        size = self._expected_height(spec, box) or _TALLEST_CELL * max(self.frame.width, self.frame.height)
        return decoding.noting(Feature(Doubt.INK_IN_BLANK, ink_in_blank(self.frame, box, size, explained)))

    def _expected_height(self, spec: FieldSpec, box: Region) -> float | None:
        frame, height = self.frame, box[3] - box[1]
        if spec.find == "whole":
            return _USUAL_FILL * height if frame.width < _LONGEST_STRIP * height else None
        if spec.digit_height:
            return spec.digit_height * frame.height
        return _USUAL_FILL * height if height <= _TALLEST_CELL * max(frame.width, frame.height) else None

    def _in_cells(self, spec: FieldSpec, comb: Comb) -> Decoding:
        seen = Detections.join(self.rows(self.frame.clipped(comb.surroundings), comb.digit_height))
        decoding = self.decoded(comb.own(seen), spec)
        return decoding.noting(*comb.features(decoding, self.frame))


def _strongest(numbers: list[Decoding]) -> Decoding:
    return max(numbers, key=lambda number: number.evidence)


def _without_specks(numbers: list[Detections]) -> list[Detections]:
    main = max(numbers, key=lambda number: number.evidence, default=None)
    if main is None or main.evidence <= _A_DIGIT:
        return numbers
    return [
        number
        for number in numbers
        if number.evidence >= _WEAK * main.evidence or (number.digitness.sum() > _A_DIGIT and in_line(main, number))
    ]


def _beside(number: Decoding, others: list[Decoding], spec: FieldSpec) -> list[Feature]:
    row = number.glyphs.row
    if not len(row):
        return []
    more = any(other is not number and other.evidence > _A_DIGIT and in_line(row, other.glyphs.row) for other in others)
    sides = () if spec.format == "date" else (1,) if number.follows_currency_sign else (-1, 1)
    words = max((words_beside(row, side) for side in sides), default=0)
    return [Feature(Doubt.MORE_DIGITS, more), Feature(Doubt.WRITING, words)]
