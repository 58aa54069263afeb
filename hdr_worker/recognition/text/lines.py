"""One line of an item's text. Each recognizer reads it once at most, and only if that is needed."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import cv2
import numpy as np

from hdr_worker.recognition.imaging.boxes import around
from hdr_worker.recognition.imaging.frame import Frame, Region
from hdr_worker.recognition.imaging.ink import Floats, Grey
from hdr_worker.recognition.networks.recognizer import HEIGHT, Recognizer, line_picture, plain_characters
from hdr_worker.recognition.networks.small_recognizer import SmallRecognizer
from hdr_worker.recognition.text.spotting import digit_chances, letters

_PITCH, _NARROWEST = 16, 0.6  # pixels for a character, which are two slices; and of a line's own width
_A_DIGIT, _PLAIN = 0.3, 0.93  # the chances of all digits together, and the mean one of its letters
_NEXT_LINE, _SAME_MARGIN = 2.2, 6.0  # in heights of a line
_SAME_ROW = 0.45  # of the taller line's height


class Span(NamedTuple):
    """Some characters of a line's text."""

    start: int
    end: int
    value: str | None = None
    """Where the text alone says it, as for a month in words. Figures are left to the decoder."""
    sureness: float = 1.0
    objection: str | None = None


@dataclass(eq=False)
class Line:
    frame: Frame
    corners: Floats
    printed: float
    """The probability that it is print, if its detector can tell."""
    small_recognizer: SmallRecognizer
    recognizer: Recognizer | None

    @cached_property
    def box(self) -> Region:
        return around(self.corners)

    @cached_property
    def middle(self) -> tuple[float, float]:
        x, y = self.corners.mean(axis=0).tolist()
        return x, y

    @cached_property
    def height(self) -> float:
        return float(np.linalg.norm(self.corners[3] - self.corners[0]))

    @property
    def width(self) -> float:
        return self.box[2] - self.box[0]

    @cached_property
    def _picture(self) -> Grey:
        level = self.frame.within(self.corners)
        return line_picture(level, level.region)

    @cached_property
    def rough_chances(self) -> Floats:
        return self.small_recognizer.read(self._picture)

    @cached_property
    def digits(self) -> float:
        """About how many the small recognizer sees."""
        return float(digit_chances(letters(self.rough_chances)).sum())

    @cached_property
    def is_plain(self) -> bool:
        """Whether it holds only words of which the small recognizer is sure, so that the large need not be asked."""
        places = plain_characters(self.rough_chances)[1]
        return bool(places) and self.digits < _A_DIGIT and bool(self.rough_chances[places].max(axis=1).mean() > _PLAIN)

    @cached_property
    def chances(self) -> Floats:
        if self.recognizer is None or self.is_plain:
            return self.rough_chances
        # Its time grows with the width, and wide letters are read as well when they are narrowed.
        count, width = max(len(plain_characters(self.rough_chances)[1]), 4) + 2, self._picture.shape[1]
        size = min(width, max(_PITCH * count, int(_NARROWEST * width))), HEIGHT
        return self.recognizer.read(np.asarray(cv2.resize(self._picture, size, interpolation=cv2.INTER_AREA), np.uint8))

    @cached_property
    def roughly_read(self) -> "Line":
        """The same line, with the small recognizer's word for its text."""
        line = replace(self)
        line.rough_chances = line.chances = self.rough_chances
        return line

    @cached_property
    def _characters(self) -> tuple[str, list[int]]:
        return plain_characters(self.chances)

    @property
    def text(self) -> str:
        return self._characters[0]

    def text_in(self, region: Region) -> str:
        """Return the characters that stand between a region's left and right edge."""
        boxes = [self.part(place, place + 1)[1] for place in range(len(self.text))]
        pairs = zip(self.text, boxes, strict=True)
        return "".join(sign for sign, box in pairs if box[0] < region[2] and box[2] > region[0])

    def part(self, start: int, end: int) -> tuple[Floats, Region]:
        """Return the slices that hold some characters of the text, and where they lie."""
        places, count = self._characters[1], len(self.chances)
        first = (places[start - 1] + places[start]) // 2 + 1 if start else 0
        last = (places[end - 1] + places[end]) // 2 + 1 if end < len(places) else count
        top, bottom = (
            self.corners[a] + np.outer([first / count, last / count], self.corners[b] - self.corners[a])
            for a, b in ((0, 1), (3, 2))
        )
        return self.chances[first:last], around([top, bottom])


def lines_near(box: Region, lines: list[Line]) -> list[Line]:
    """Return the lines at a box and beside it, and those just above and below."""

    def is_near(line: Line) -> bool:
        height, across = max(box[3] - box[1], line.height), max(line.box[0] - box[2], box[0] - line.box[2])
        return abs(line.middle[1] - (box[1] + box[3]) / 2) < _NEXT_LINE * height and across < _SAME_MARGIN * height

    return [line for line in lines if is_near(line)]


def in_rows(lines: list[Line]) -> list[list[Line]]:
    """Return the rows from the top down, each from left to right."""
    rows: list[list[Line]] = []
    for line in sorted(lines, key=lambda line: line.middle[1]):
        row = next((row for row in rows[::-1] if all(side_by_side(line, other) for other in row)), None)
        if row is None:
            rows.append(row := [])
        row.append(line)
    return [sorted(row, key=lambda line: line.box[0]) for row in rows]


def side_by_side(one: Line, other: Line) -> bool:
    shared = min(one.box[2], other.box[2]) - max(one.box[0], other.box[0])
    step = abs(one.middle[1] - other.middle[1])
    return shared < min(one.width, other.width) / 2 and step < _SAME_ROW * max(one.height, other.height)
