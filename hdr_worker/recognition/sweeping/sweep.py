"""Account for all the ink of a page: each patch that no number explains is looked at by itself."""

import re
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from hdr_worker.pipeline_files.schema import FieldSpec
from hdr_worker.recognition.boxes import overlap
from hdr_worker.recognition.decoding.decoder import Decoding
from hdr_worker.recognition.doubts import Doubt, Fact
from hdr_worker.recognition.ink import Floats
from hdr_worker.recognition.labelled.printed import as_printed
from hdr_worker.recognition.labelled.text import Line, holds
from hdr_worker.recognition.locating.choosing import evidence
from hdr_worker.recognition.locating.locator import Locator
from hdr_worker.recognition.locating.numbers import numbers_of
from hdr_worker.recognition.placing.frame import Region, corners
from hdr_worker.recognition.reporting import Found
from hdr_worker.recognition.segmenting.finder import pool
from hdr_worker.recognition.segmenting.learned import LearnedSegmenter
from hdr_worker.recognition.sweeping.impostors import Ink, digits_box, is_part_of_a_word, is_time_stamp
from hdr_worker.recognition.sweeping.order import in_lines
from hdr_worker.recognition.sweeping.patches import Patch, find_patches
from hdr_worker.recognition.witnesses.asking import confidence_of, witnessed

_MOST_PATCHES, _MOST_LINES_READ = 500, 50  # they bound the time for a page of noise or of prose
_HEIGHT = 21  # to which a patch is brought for the finder, in pixels
_AROUND = np.array([-0.8, -0.4, 0.8, 0.4])  # in its heights
_AROUND_A_LINE = np.array([-0.3, -0.2, 0.3, 0.2])
_SAME_INK = 0.4  # of the smaller box
_A_DIGIT, _SEVERAL_DIGITS = 0.6, 1.8  # of evidence
_VERY_SURE, _SURE, _FAIRLY_SURE, _MOSTLY_SURE = 0.97, 0.9, 0.8, 0.65  # of a number's digits
_AGREES = 0.8  # the line reader's surprise
_SOME_WRITING = 0.15
_NO_IMPOSTOR = 0.9  # a confidence
_NUMBER = re.compile(r"(?<![A-Za-z\d])\d(?:[-.,/:]? ?\d)+")
_LEGIBLE = 0.84  # the line reader's chance for each digit
_SMALLEST_JUDGED = 12  # pixels; in less, print cannot be told from a hand
_UNREAD = "This looks like a handwritten number, but it could not be read surely."
_OVERLOOKED = "The number is faint or small, and was found only in a second search."


@dataclass
class Sweep:
    locator: Locator
    spec: FieldSpec
    numbers: list[Decoding] = field(default_factory=list)
    lines_read: int = 0

    def finished(self, first: list[Decoding]) -> list[Decoding]:
        """Return all the page's numbers in reading order, given those of the first pass."""
        frame, judge = self.locator.frame, self.locator.judge
        patches = find_patches(frame) if isinstance(self.locator.segmenter, LearnedSegmenter) else []
        ink = Ink(patches)
        self.numbers = [heard for one in first if not ink.is_in_print(one) and (heard := self._heard(one))]
        known = self._read_boxes()
        unread = [patch for patch in patches if not patch.is_explained(known) and not patch.is_line_of_print]
        for patch in sorted(unread, key=lambda patch: len(patch.glyphs) == 1)[:_MOST_PATCHES]:
            if not patch.is_explained(known) and self._examine(patch):
                known = self._read_boxes()
        written = [one for one in self.numbers if one.witnesses is Doubt.LINE_ALONE or not ink.is_in_print(one)]
        lines = in_lines([one for one in written if not is_time_stamp(one, frame, judge)])
        return [number for line in lines if not ink.is_printed_heading(line) for number in _with_neighbours(line, ink)]

    def _read_boxes(self) -> Floats:
        boxes = [one.verdict.row.boxes[one.verdict.chances[:, -1] < _A_DIGIT] for one in self.numbers]
        return np.vstack([np.empty((0, 4), np.float32), *boxes])

    def _heard(self, decoding: Decoding, *, however_sure: bool = False) -> Decoding | None:
        """Return the number in the light of the line reader, unless that shows it to be letters."""
        frame, judge = self.locator.frame, self.locator.judge
        if not judge.asks_line_reader:
            return decoding
        heard = witnessed(
            Found(self.spec.name, self.spec, frame, frame.region, decoding), judge, however_sure=however_sure
        )
        heard = heard if heard.best.digits else decoding
        doubted = heard.best.strength(Doubt.LINE_READER) > _AGREES or len(heard.best.digits) < 3
        if doubted and confidence_of(heard, judge) < _NO_IMPOSTOR and is_part_of_a_word(heard, frame, judge):
            return None
        return heard

    def _examine(self, patch: Patch) -> bool:
        """Return whether a number was added."""
        frame, judge, scale = self.locator.frame, self.locator.judge, _HEIGHT / patch.height
        region, (left, _, right, _) = self._around(patch, _AROUND), patch.box
        view = judge.model.finder.view(frame, region, scale, scale)
        seen = pool([view])
        seen = seen[seen.inside(patch.box)]
        added, has_digits = False, bool(seen.digitness.sum() > _SEVERAL_DIGITS)
        if seen.digitness.sum() > _A_DIGIT:
            for number in numbers_of(self.locator.rows(region, patch.height, patch.box), self.locator, self.spec):
                added |= self._offer(number, patch)
        is_written = max(view.wordiness(np.array(patch.box)), float(seen.digitness.sum()) / 2) > _SOME_WRITING
        # The finder also passes over a very neat hand, as it does over print.
        may_be_written = not patch.looks_printed and (is_written or len(patch.glyphs) > 2)
        may_be_written &= patch.height > _SMALLEST_JUDGED * patch.pixel and right - left > patch.height
        may_ask = judge.asks_line_reader and self.lines_read < _MOST_LINES_READ
        if may_be_written and may_ask and not patch.is_explained(self._read_boxes()):
            added |= self._ask_line_reader(patch, is_written, fewest=2 if has_digits else 3)
        return added

    def _offer(self, number: Decoding, patch: Patch) -> bool:
        """Take a number of the second pass if it is new, or has more of the digits than those in its place."""
        box, count, sure = digits_box(number), len(number.best.digits), evidence(number)
        same = self._in_place_of(box)
        if not holds(patch.box, ((box[0] + box[2]) / 2, (box[1] + box[3]) / 2)):
            return False
        if same and (sure < sum(map(evidence, same)) + _A_DIGIT or count <= max(len(o.best.digits) for o in same)):
            return False
        is_lone = count == 1 and len(patch.glyphs) == 1
        least = _VERY_SURE if is_lone else _FAIRLY_SURE if patch.within(box).looks_printed else _MOSTLY_SURE
        if sure < least * count or (count == 1 and not is_lone) or _only_strokes(number):
            return False
        if (heard := self._heard(number, however_sure=True)) is None or len(heard.best.digits) < count:
            return False
        agreed = heard.witnesses is Doubt.WITNESSED and heard.best.strength(Doubt.LINE_READER) < _AGREES
        if not agreed and sure < max(_SEVERAL_DIGITS, _FAIRLY_SURE * count):
            return False
        beyond_doubt = agreed and count > 1 and sure > _SURE * count
        self._replace(same, heard if beyond_doubt else _for_review(heard, _OVERLOOKED))
        return True

    def _ask_line_reader(self, patch: Patch, is_written: bool, fewest: int) -> bool:
        """A number that only the line reader sees goes to review. It takes any scribble for a digit or two."""
        self.lines_read += 1
        region = self._around(patch, _AROUND_A_LINE)
        line, added = Line(self.locator.frame, corners(region), self.locator.judge.model), False
        for match in _NUMBER.finditer(line.text):
            chances, place = line.part(*match.span())
            number, own, same = as_printed(chances, place, self.spec), patch.within(place), self._in_place_of(place)
            count = len(number.best.digits)
            if not len(own.glyphs) or own.looks_printed or (len(own.glyphs) < 2 and not is_written):
                continue
            is_legible = number.best.share > _LEGIBLE**count and not _only_strokes(number)
            is_new = count >= fewest and count > sum(len(one.best.digits) for one in same)
            if is_legible and is_new and not is_part_of_a_word(number, self.locator.frame, self.locator.judge):
                self._replace(same, _for_review(number, _UNREAD))
                added = True
        return added

    def _around(self, patch: Patch, margins: np.ndarray) -> Region:
        return self.locator.frame.clipped(tuple((patch.box + margins * patch.height).tolist()))

    def _in_place_of(self, box: Region) -> list[Decoding]:
        return [one for one in self.numbers if overlap(digits_box(one), box) > _SAME_INK]

    def _replace(self, old: list[Decoding], new: Decoding) -> None:
        self.numbers = [one for one in self.numbers if not any(one is other for other in old)] + [new]


def _with_neighbours(line: list[Decoding], ink: Ink) -> list[Decoding]:
    joined = [False, *(ink.are_joined(*pair) for pair in pairwise(line)), False]
    return [one.noting(Fact(Doubt.MORE_DIGITS, any(sides))) for one, sides in zip(line, pairwise(joined), strict=True)]


def _only_strokes(number: Decoding) -> bool:
    """Ruled lines, folds and edges are all read as ones."""
    return set(number.best.text) <= {"1"}


def _for_review(number: Decoding, reason: str) -> Decoding:
    options = [option._replace(objection=reason) for option in number.options]
    return replace(number, options=options).noting(Fact(Doubt.SECOND_TRY))
