"""A document's lines of text. They are found when first asked for, and each is read only if it is needed."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hdr_worker.recognition.boxes import around
from hdr_worker.recognition.ink import Floats, Grey
from hdr_worker.recognition.model import Model
from hdr_worker.recognition.placing.frame import Frame, Region, corners
from hdr_worker.recognition.placing.text_lines import find_lines, from_the_top_left
from hdr_worker.recognition.witnesses.cuts import line_picture
from hdr_worker.recognition.witnesses.line_model import HEIGHT, plain_characters
from hdr_worker.recognition.wording.spotting import digit_chances, letters

_PIXELS = 260_000  # for a whole document; small print needs them
_COARSE_PIXELS = 130_000  # enough for handwriting and for print of its size
_DRAWN_OUT = 1.35
_A_DIGIT, _PLAIN = 0.3, 0.93  # the chances of all digits together, and the mean one of its letters
_ENDS = 0.15  # of a line's height: room for a first or last stroke that the detector cut
_NARROWEST = 0.5  # of a line's height, without that room: less is a speck or a stroke
_SAME_ROW = 0.45  # of the taller line's height


@dataclass(eq=False)
class Line:
    frame: Frame
    corners: Floats
    model: Model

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
    def skimmed(self) -> Floats:
        return self.model.skimmer.read(self._picture)

    @cached_property
    def digits(self) -> float:
        """About how many the skimmer sees."""
        return float(digit_chances(letters(self.skimmed)).sum())

    @cached_property
    def is_plain(self) -> bool:
        """Whether it holds only words of which the skimmer is sure, so that the line reader need not be asked."""
        places = plain_characters(self.skimmed)[1]
        return bool(places) and self.digits < _A_DIGIT and bool(self.skimmed[places].max(axis=1).mean() > _PLAIN)

    @cached_property
    def chances(self) -> Floats:
        return self.skimmed if self.is_plain else self.model.line_reader.read(self._picture)

    @cached_property
    def as_skimmed(self) -> "Line":
        """The same line, with the skimmer's word for its text."""
        line = replace(self)
        line.skimmed = line.chances = self.skimmed
        return line

    @cached_property
    def drawn_out(self) -> Floats:
        """The chances from a wider picture, which costs more and reads cramped handwriting better."""
        level = self.frame.within(self.corners)
        width = _DRAWN_OUT * HEIGHT * level.width / level.height
        return (
            self.skimmed
            if self.is_plain
            else self.model.line_reader.read(line_picture(level, level.region, (width, width)))
        )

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


@dataclass
class Text:
    frame: Frame
    model: Model

    @cached_property
    def lines(self) -> list[Line]:
        return self._found(self.frame, _PIXELS)

    def within(self, region: Region) -> list[Line]:
        """Return the lines of a region, which is all that is searched unless the whole is known already."""
        if "lines" in vars(self):
            return [line for line in self.lines if holds(region, line.middle)]
        part = self.frame.within(corners(region))
        return self._found(
            part, round(_COARSE_PIXELS * part.width * part.height / (self.frame.width * self.frame.height))
        )

    def _found(self, part: Frame, pixels: int) -> list[Line]:
        found = find_lines(part, pixels).seen_in(self.frame).corners
        lines = [Line(self.frame, _lengthened(from_the_top_left(one)), self.model) for one in found]
        return [line for line in lines if line.width > (_NARROWEST + 2 * _ENDS) * line.height]


def _lengthened(points: Floats) -> Floats:
    along = (points[3] - points[0])[::-1] * (_ENDS, -_ENDS)
    return np.asarray(points + np.outer([-1, 1, 1, -1], along), np.float32)


def holds(region: Region, point: tuple[float, float]) -> bool:
    return region[0] <= point[0] <= region[2] and region[1] <= point[1] <= region[3]


def in_rows(lines: list[Line]) -> list[list[Line]]:
    """Return the rows from the top down, each from left to right."""
    rows: list[list[Line]] = []
    for line in sorted(lines, key=lambda line: line.middle[1]):
        row = next((row for row in rows[::-1] if all(_side_by_side(line, other) for other in row)), None)
        if row is None:
            rows.append(row := [])
        row.append(line)
    return [sorted(row, key=lambda line: line.box[0]) for row in rows]


def _side_by_side(one: Line, other: Line) -> bool:
    shared = min(one.box[2], other.box[2]) - max(one.box[0], other.box[0])
    step = abs(one.middle[1] - other.middle[1])
    return shared < min(one.width, other.width) / 2 and step < _SAME_ROW * max(one.height, other.height)
