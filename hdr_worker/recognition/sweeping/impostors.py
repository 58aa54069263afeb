"""What the digit reader takes for a number, and is none: letters, print, or a camera's time stamp."""

import re

import cv2
import numpy as np

from hdr_worker.recognition.boxes import areas, around, overlap, shared_areas
from hdr_worker.recognition.decoding.decoder import Decoding
from hdr_worker.recognition.judge import Judge
from hdr_worker.recognition.labelled.text import Line
from hdr_worker.recognition.locating.choosing import evidence
from hdr_worker.recognition.placing.frame import Frame, Region, corners
from hdr_worker.recognition.sweeping.patches import Patch, patches_in

_HEIGHT = 24  # of a digit, in the pixels in which a stamp is looked at
_MARGIN = 0.15  # of the picture, at its top or foot
_LIGHTER, _LIGHT_SHARE = 40, 0.04  # of 255, than what lies around; and of the pixels
_STAMP_LENGTH, _STAMP_GLYPHS = 14, 6  # in digit heights to either side; and the least in a stamp
_CLOCK_GLYPHS = 12
_NO_STROKE, _ALIKE = 0.45, 0.93  # a glyph's width in its heights; a correlation
_DATE = re.compile(r"\d{1,4}([-/.: ]) ?\d\d?\1 ?'?\d{1,4}|\d:\d\d")
_CONTEXT = np.array([-3, -0.25, 3, 0.25])  # in digit heights
_SURE, _SURE_DIGITS = 0.8, 2.5  # a number with this share of sure digits, and so many, is never taken for a word
_FEW_LETTERS, _FEW_GLYPHS, _HEADING = 2, 4, 6
_UNLIKE_PRINT = 0.98  # of its digits; the finder is taught to pass over print, and is seldom so sure of it
_MOST_OF_IT = 0.6
_TOUCHING, _CLOSE = 0.2, 0.9  # in digit heights
_LIKE_DIGITS = "OoIlSZzbgqB"


def digits_box(decoding: Decoding) -> Region:
    return around(decoding.verdict.row.boxes[[index for index, _ in decoding.best.digits]])


class Ink:
    """A page's patches, by which print is known. A few digits alone may be as regular by chance, and are kept."""

    def __init__(self, patches: list[Patch]) -> None:
        self._patches = patches
        self._boxes = np.array([patch.box for patch in patches], np.float32).reshape(-1, 4)

    def _patch_of(self, box: Region) -> Patch | None:
        """Return the most exact of those that hold most of the box."""
        own = np.array([box], np.float32)
        holding = np.flatnonzero(shared_areas(own, self._boxes)[0] > _MOST_OF_IT * areas(own))
        return min((self._patches[index] for index in holding), key=lambda patch: patch.pixel, default=None)

    def are_joined(self, left: Decoding, right: Decoding) -> bool:
        """Whether two neighbours may be the halves of one number: they touch, or are close with no wall between."""
        one, other = digits_box(left), digits_box(right)
        gap = (other[0] - one[2]) / max(one[3] - one[1], other[3] - other[1])
        patch = self._patch_of(one)
        return gap < _TOUCHING or (gap < _CLOSE and patch is not None and patch is self._patch_of(other))

    def is_in_print(self, number: Decoding) -> bool:
        """Whether it stands among letters on one exact line, as in 2:30 a.m."""
        box = digits_box(number)
        if (patch := self._patch_of(box)) is None:
            return False
        own, count = patch.within(box), len(number.best.digits)
        among_letters = len(patch.glyphs) > max(_FEW_GLYPHS, len(own.glyphs))
        is_sure = evidence(number) > _UNLIKE_PRINT * count
        return among_letters and not is_sure and patch.looks_printed and (count == 1 or own.looks_printed)

    def is_printed_heading(self, line: list[Decoding]) -> bool:
        """Whether many numbers stand on one exact line, as those of a table's columns do."""
        boxes = [digits_box(number) for number in line]
        parts = [patch.within(box) for box in boxes if (patch := self._patch_of(box))]
        if len(parts) < max(_HEADING, _MOST_OF_IT * len(line)):
            return False
        return Patch(np.vstack([part.glyphs for part in parts]), max(part.pixel for part in parts)).looks_printed


def is_part_of_a_word(decoding: Decoding, frame: Frame, judge: Judge) -> bool:
    """Whether its line, read with what stands beside it, has letters and no digit there."""
    box, sure = digits_box(decoding), evidence(decoding)
    if sure > max(_SURE * len(decoding.best.digits), _SURE_DIGITS):
        return False
    region = frame.clipped(tuple((box + _CONTEXT * (box[3] - box[1])).tolist()))
    line = Line(frame, corners(region), judge.model)
    own = line.text_in(box)
    if re.search(r"\d", own):
        return False
    if sure < _SURE * len(decoding.best.digits) and re.search(rf"(?![{_LIKE_DIGITS}])[A-Za-z]", own):
        return True
    only_words = sum(map(str.isalpha, line.text)) > _FEW_LETTERS and not re.search(r"\d", line.text)
    return only_words and any(map(str.isalpha, own))


def is_time_stamp(decoding: Decoding, frame: Frame, judge: Judge) -> bool:
    """A stamp stands at the picture's edge. It is lighter than the paper, or else a date in print."""
    left, top, right, bottom = box = digits_box(decoding)
    if _MARGIN * frame.height < (top + bottom) / 2 < (1 - _MARGIN) * frame.height:
        return False
    height = bottom - top
    if _is_light(frame, frame.clipped((left - height, top - height / 2, right + height, bottom + height / 2)), height):
        return True
    reach = _STAMP_LENGTH * height
    strip = frame.clipped((left - reach, top - height / 2, right + reach, bottom + height / 2))
    patches = patches_in(frame, strip, _HEIGHT / height, _HEIGHT // 2)
    if not any(overlap(patch.box, box) for patch in patches):
        return False
    whole = Patch(np.vstack([patch.glyphs for patch in patches]), max(patches[0].pixel, 1))
    if len(whole.glyphs) < _STAMP_GLYPHS or not whole.looks_printed or not _has_twins(whole, frame):
        return False
    if not judge.asks_line_reader:
        return len(whole.glyphs) >= _CLOCK_GLYPHS
    region = frame.clipped(tuple((whole.box + np.array([-1, -1, 1, 1]) * height / 4).tolist()))
    return bool(_DATE.search(Line(frame, corners(region), judge.model).text))


def _has_twins(patch: Patch, frame: Frame) -> bool:
    """Whether two glyphs are alike to the pixel, as in print and not in the neatest hand. Bare strokes always are."""
    scale = _HEIGHT / patch.height
    wide = patch.glyphs[patch.glyphs[:, 2] - patch.glyphs[:, 0] > _NO_STROKE * patch.height]
    slack = np.array([-2, -2, 2, 2]) / scale
    shapes = [frame.cut(tuple(box.tolist()), scale, scale) for box in wide]
    rooms = [frame.cut(tuple((box + slack).tolist()), scale, scale) for box in wide]
    return any(
        cv2.matchTemplate(room, shape, cv2.TM_CCOEFF_NORMED).max() > _ALIKE
        for place, shape in enumerate(shapes)
        for room in rooms[:place]
        if np.greater_equal(room.shape, shape.shape).all()
    )


def _is_light(frame: Frame, region: Region, height: float) -> bool:
    grey = frame.cut(region, _HEIGHT / height, _HEIGHT / height)
    strokes = cv2.morphologyEx(grey, cv2.MORPH_TOPHAT, np.ones((_HEIGHT // 3, _HEIGHT // 3), np.uint8))
    return bool(((strokes > _LIGHTER) & (grey > np.median(grey) + _LIGHTER)).mean() > _LIGHT_SHARE)
