"""Read a field whose place is known: the whole image, a box, or a row of cells."""

from dataclasses import dataclass

import numpy as np

from hdr_worker.choices import Policy
from hdr_worker.errors import InputError
from hdr_worker.pipeline_files.schema import FieldSpec
from hdr_worker.recognition.decoding.decoder import Decoding, decode
from hdr_worker.recognition.doubts import Doubt, Fact
from hdr_worker.recognition.judge import Judge
from hdr_worker.recognition.locating.choosing import evidence, in_line, most_like_the_field
from hdr_worker.recognition.locating.combs import Comb
from hdr_worker.recognition.locating.leftover import ink_at_number, ink_in_blank
from hdr_worker.recognition.locating.owning import is_on_line, own_part
from hdr_worker.recognition.placing.frame import Frame, Region
from hdr_worker.recognition.segmenting.candidates import Candidates, Segmenter
from hdr_worker.recognition.segmenting.rows import side_by_side_joined, split_numbers

MOST_DIGITS = 5000
_LIKELY = 0.5
_WEAK = 0.25  # of the strongest number's evidence; a rival with less would hardly lower its confidence
_SPECKS, _MOST_FOR_SPECKS = 0.3, 1.2  # of the strongest number's digits, and in digits
_HOPELESS, _SMALLER = 0.3, 0.75  # a reading less plausible than this is tried again, for writing of this size
_USUAL_FILL = 0.56  # of a cut-out field's or a cell's height, by its digits
_LEAST_FILL = 0.25  # smaller writing is not seen well at that guess
_TALLEST_CELL = 0.12  # of the document's longer side; a taller box says nothing of the size of its writing
_LONGEST_STRIP = 40  # of its height
_FIELD_GAP = 2.2  # in digit heights; people leave wide gaps within one amount
_SPILL = np.array([-1.0, -0.4, 1.0, 0.4])  # in digit heights: how far beyond its box a number is followed
_ROOMY = 2.5  # in digit heights: a box this tall needs no pass above and below
_A_DIGIT, _A_NUMBER = 0.6, 1.5  # of evidence


@dataclass(frozen=True)
class Locator:
    frame: Frame
    segmenter: Segmenter
    judge: Judge

    def read(self, number: Candidates, spec: FieldSpec) -> Decoding:
        return decode(self.judge.weigh(number), spec)

    def rows(self, region: Region, digit_height: float | None, core: Region | None = None) -> list[Candidates]:
        rows = self.segmenter.rows(self.frame, region, digit_height, core)
        if sum(float(row.digitness.sum()) for row in rows) > MOST_DIGITS:
            raise InputError(f"The page holds more than {MOST_DIGITS:,} digits. Cut it into parts.")
        return rows

    def nothing(self, spec: FieldSpec) -> Decoding:
        return self.read(Candidates.join([]), spec)

    def whole(self, spec: FieldSpec) -> Decoding:
        frame = self.frame
        guess = _USUAL_FILL * frame.height if frame.width < _LONGEST_STRIP * frame.height else None
        rows = self.rows(frame.region, guess)
        if guess and not any(row.evidence > _A_DIGIT and row.digit_height > _LEAST_FILL * frame.height for row in rows):
            rows = self.rows(frame.region, None) or rows
        return self.accounted(self._strongest(side_by_side_joined(rows), spec), frame.region, rows, spec)

    def in_region(self, spec: FieldSpec, region: Region) -> Decoding:
        """Read the writing in a box, first at the size that the pipeline or the box suggests, then at any."""
        height = region[3] - region[1]
        if spec.digit_height is None:
            if height > _TALLEST_CELL * max(self.frame.width, self.frame.height):
                return self.at_size(spec, region, None)
            found = self.at_size(spec, region, _USUAL_FILL * height)
            if evidence(found) > _A_DIGIT and found.verdict.row.digit_height > _LEAST_FILL * height:
                return found
            return max(found, self.at_size(spec, region, None), key=evidence)
        expected = spec.digit_height * self.frame.height
        found = self.at_size(spec, region, expected)
        if evidence(found) < _A_NUMBER:
            return max(self.at_size(spec, region, None), found, key=evidence)
        if found.plausibility < _HOPELESS and self.judge.policy is not Policy.FAST:
            again = self.at_size(spec, region, _SMALLER * expected)
            if again.best.value and again.plausibility > found.plausibility:
                # The better of two tries that differ looks surer than it is.
                return again.noting(Fact(Doubt.SECOND_TRY, again.best.value != found.best.value))
        return found

    def at_size(self, spec: FieldSpec, box: Region, digit_height: float | None) -> Decoding:
        size = digit_height or _LEAST_FILL * min(box[2] - box[0], box[3] - box[1])
        spill = _SPILL * size * (1, box[3] - box[1] < _ROOMY * size, 1, box[3] - box[1] < _ROOMY * size)
        rows = self.rows(self.frame.clipped(tuple((box + spill).tolist())), digit_height, box)
        parts = [own_part(row, box) for row in rows if is_on_line(row, box)]
        numbers = [number for row, _ in parts if row.tall.any() for number in split_numbers(row, _FIELD_GAP)]
        found = self.accounted(self._strongest(numbers, spec), box, rows, spec)
        touching = max((closeness for row, closeness in parts if row.evidence > _A_DIGIT), default=0.0)
        return found.noting(Fact(Doubt.TOUCHING, touching))

    def in_cells(self, spec: FieldSpec, region: Region) -> Decoding:
        """Read a row of printed cells, whose box is known closely."""
        assert spec.cells
        comb = Comb(region, spec.cells)
        seen = Candidates.join(self.rows(self.frame.clipped(comb.surroundings), comb.digit_height))
        decoding = self.read(comb.own(seen), spec)
        return decoding.noting(*comb.facts(decoding, self.frame))

    def _strongest(self, numbers: list[Candidates], spec: FieldSpec) -> Decoding:
        """Read the numbers, but for mere specks beside a long one, and choose the one most like the field."""
        if not numbers:
            return self.nothing(spec)
        main = max(numbers, key=lambda number: number.evidence)
        least = min(_SPECKS * main.evidence, _MOST_FOR_SPECKS) if main.evidence > _A_DIGIT else 0
        rivals = [
            number
            for number in numbers
            if not least
            or (number.digitness.sum() >= least and (number.evidence >= _WEAK * main.evidence or in_line(main, number)))
        ]
        return most_like_the_field([self.read(number, spec) for number in rivals], spec)

    def accounted(self, decoding: Decoding, box: Region, rows: list[Candidates], spec: FieldSpec) -> Decoding:
        """Report the ink that is neither what was read, nor a symbol outside the box, nor a rule."""
        verdict, seen = decoding.verdict, Candidates.join(rows)
        read = verdict.row.boxes[verdict.chances[:, -1] < _LIKELY]
        apart = np.ones(len(seen), bool) if spec.find == "all" else ~seen.inside(box)
        explained = np.vstack([read, seen.boxes[apart & (seen.presence > _LIKELY)]])
        if spec.format == "date" and decoding.best.value:
            return decoding  # a whole date can have lost no digit
        if decoding.best.digits:
            return decoding.noting(Fact(Doubt.INK, ink_at_number(self.frame, verdict.row, box, explained)))
        usual = spec.digit_height * self.frame.height if spec.digit_height else _USUAL_FILL * (box[3] - box[1])
        size = min(usual, _TALLEST_CELL * max(self.frame.width, self.frame.height)) if spec.box else usual
        return decoding.noting(Fact(Doubt.INK_IN_BLANK, ink_in_blank(self.frame, box, size, explained)))
