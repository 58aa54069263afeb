"""The ways to find a field: the whole image, a region, cells, the one fitting number, or every number."""

from dataclasses import dataclass

import numpy as np

from hdr_worker.choices import Policy
from hdr_worker.errors import InputError
from hdr_worker.recognition.decoding.decoder import Decoding, decode
from hdr_worker.recognition.judge import Judge
from hdr_worker.recognition.locating.choosing import best_placed, evidence, in_line, most_like_the_field
from hdr_worker.recognition.pipelines.schema import FieldSpec
from hdr_worker.recognition.placing.frame import Frame, Region
from hdr_worker.recognition.segmenting.rows import spans_of, split_numbers
from hdr_worker.recognition.segmenting.sighting import Segmenter, Sighting

MOST_DIGITS = 5000
_WEAK = 0.25  # of the strongest number's evidence; a rival with less would hardly lower its confidence
_HOPELESS = 0.3
_USUAL_FILL = 0.56  # of a cut-out field's height, by its digits
_FIELD_GAP = 2.2  # in digit heights; people leave wide gaps within one amount


@dataclass(frozen=True)
class Locator:
    frame: Frame
    segmenter: Segmenter
    judge: Judge

    def read(self, number: Sighting, spec: FieldSpec) -> Decoding:
        return decode(self.judge.weigh(number), spec)

    def _rows(self, region: Region, digit_height: float | None) -> list[Sighting]:
        rows = self.segmenter.rows(self.frame, region, digit_height)
        if sum(float(row.digitness.sum()) for row in rows) > MOST_DIGITS:
            raise InputError(f"The page holds more than {MOST_DIGITS:,} digits. Cut it into parts.")
        return rows

    def nothing(self, spec: FieldSpec) -> Decoding:
        return self.read(Sighting.join([]), spec)

    def whole(self, spec: FieldSpec) -> Decoding:
        frame = self.frame
        guess = _USUAL_FILL * frame.height if frame.width < 40 * frame.height else None
        rows = self._rows(frame.region, guess)
        if guess and not any(row.digitness.sum() > 0.8 and row.digit_height > 0.2 * frame.height for row in rows):
            rows = self._rows(frame.region, None)
        return self._strongest(_lines(rows), spec)

    def in_region(self, spec: FieldSpec, region: Region) -> Decoding:
        """Read the writing in a generous region, first at the size that the pipeline expects, then at any."""
        expected = spec.digit_height and spec.digit_height * self.frame.height
        found = self._in_region(spec, region, expected)
        if expected and evidence(found) < 1.5:
            return self._in_region(spec, region, None)
        if expected and found.best.share < _HOPELESS and self.judge.policy is not Policy.FAST:
            again = self._in_region(spec, region, 0.75 * expected)
            if again.best.value and again.best.share > found.best.share:
                # The better of two tries looks surer than it is.
                return again.discounted(0.8, "A first look at the number read it otherwise.")
        return found

    def _in_region(self, spec: FieldSpec, region: Region, digit_height: float | None) -> Decoding:
        rows = self._rows(region, digit_height)
        return self._strongest([number for row in rows for number in split_numbers(row, _FIELD_GAP)], spec)

    def in_cells(self, spec: FieldSpec, region: Region) -> Decoding:
        """Read a row of printed cells, whose box is known closely."""
        assert spec.cells
        left, top, right, bottom = region
        pitch = (right - left) / spec.cells
        height = 0.62 * min(bottom - top, 1.6 * pitch)
        around = (left - 0.6 * pitch, top - 0.45 * height, right + 0.6 * pitch, bottom + 0.45 * height)
        seen = Sighting.join(self._rows(self.frame.clipped(around), height))
        # A digit may stray out of an end cell, but beside one that is in it, it is the form's own print.
        ends = (left, top, left + pitch, bottom), (right - pitch, top, right, bottom)
        before, after = (0 if (seen.digitness[seen.inside(cell)] > 0.9).any() else 0.2 * pitch for cell in ends)
        seen = seen[seen.inside((left - before, top, right + after, bottom))]
        decoding = self.read(seen[np.argsort(seen.centres[:, 0])], spec)
        row = decoding.verdict.row
        cells = ((row.centres[:, 0] - left) // pitch).clip(0, spec.cells - 1).astype(int)
        filled = {int(cells[index]) for index, _ in decoding.best.digits}
        if filled and len(filled) <= max(filled) - min(filled):
            return decoding.discounted(0.3, "A cell between the digits seems empty.")
        marked = filled | set(cells[decoding.verdict.chances[:, -1] < 0.5].tolist())
        unread = [cell for cell in range(spec.cells) if cell not in marked]
        if any(self._inked((left + cell * pitch, top, left + (cell + 1) * pitch, bottom)) for cell in unread):
            return decoding.discounted(0.5, "A cell holds ink that was not read.")
        return decoding

    def _inked(self, cell: Region) -> bool:
        scale = 30 / (cell[3] - cell[1])
        grey = self.frame.cut(cell, scale, scale)
        middle = grey[7:-7, grey.shape[1] // 4 : -(grey.shape[1] // 4) or None]
        return bool((middle < 0.72 * np.percentile(grey, 75)).any(axis=1).mean() > 0.5)

    def every(self, spec: FieldSpec) -> list[Decoding]:
        rows = self._rows(self.frame.region, None)
        decodings = [self.read(number, spec) for row in rows for number in split_numbers(row)]
        return [decoding for decoding in decodings if decoding.best.digits and _is_number(decoding)]

    def search(self, spec: FieldSpec, likely: Region) -> Decoding:
        """Find the one number that fits the format, going by its place where several do."""
        rows = self._rows(self.frame.region, None)
        least = min(spec.lengths, default=1)
        spans = [
            span for row in rows if row.tall.sum() >= least for span in spans_of(row) if span[0].tall.sum() >= least
        ]
        found = [(self.read(number, spec), apart) for number, apart in spans]
        found = [(decoding, apart) for decoding, apart in found if decoding.best.value]
        return best_placed(found, spec, likely) if found else self.nothing(spec)

    def _strongest(self, numbers: list[Sighting], spec: FieldSpec) -> Decoding:
        """Read the numbers, but for mere specks beside a long one, and choose the one most like the field."""
        if not numbers:
            return self.nothing(spec)
        main = max(numbers, key=lambda number: number.evidence)
        least = min(0.3 * float(main.digitness.sum()), 1.2)
        rivals = [
            number
            for number in numbers
            if number.digitness.sum() >= least and (number.evidence >= _WEAK * main.evidence or in_line(main, number))
        ]
        return most_like_the_field([self.read(number, spec) for number in rivals], spec)


def _lines(rows: list[Sighting]) -> list[Sighting]:
    """Join rows that lie side by side: in an image cut to one number, no gap ends it."""
    lines: list[Sighting] = []
    for row in rows:
        if (
            lines
            and lines[-1].extent[2] <= row.extent[0]
            and lines[-1].extent[1] < row.centres[0, 1] < lines[-1].extent[3]
        ):
            lines[-1] = Sighting.join([lines[-1], row])
        else:
            lines.append(row)
    return lines


def _is_number(decoding: Decoding) -> bool:
    """One doubtful digit alone is more often a letter, a fold or a speck."""
    chances = decoding.verdict.digitness
    return bool(chances.max() > 0.97 or chances.sum() > 1.5)
