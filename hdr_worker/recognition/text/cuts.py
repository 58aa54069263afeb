"""Cut a number from its page as the recognizer likes to see it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import cv2
import numpy as np

from hdr_worker.recognition.formats.glyphs import Glyphs
from hdr_worker.recognition.imaging.frame import Frame, Region
from hdr_worker.recognition.imaging.ink import Floats, Grey
from hdr_worker.recognition.networks.detections import Detections
from hdr_worker.recognition.networks.recognizer import line_picture
from hdr_worker.recognition.networks.symbols import Symbol

_SPRAWL = 1.4  # of the least width; more only costs time
_SOLID, _SURE_SIGN = 0.3, 0.9
_WALL, _WALL_ENDS, _WIDER_THAN_A_WALL = 0.85, 1, 15  # of the paper's grey; then pixels


class Cut(NamedTuple):
    above: float
    """The margin above and below the writing, in digit heights."""
    pitch: float
    """The least width of a symbol in pixels. The recognizer gives one slice for every eight."""


CUTS = (Cut(0.15, 24), Cut(0.15, 34), Cut(0.06, 28))
"""The best first."""
_BESIDE = 0.6  # in digit heights, for a digit that the detector missed


def _number_region(row: Detections, within: Region, cut: Cut) -> Region:
    """Leave out a currency sign or a cross before the number, which the recognizer would take for a letter."""
    solid = row.presence >= min(_SOLID, row.presence.max())
    digits = row[solid & (row.digitness >= min(_SOLID, row.digitness[solid].max()))].extent
    signs = (
        solid & (row.kinds[:, [Symbol.SIGN, Symbol.CROSS]].sum(axis=1) > _SURE_SIGN) & (row.centres[:, 0] < digits[0])
    )
    start = min(float(row.boxes[signs, 2].max(initial=within[0])), float(digits[0]))
    left, _, right, _ = row[solid & ~signs].extent.tolist()
    above, beside = cut.above * row.digit_height, _BESIDE * row.digit_height
    before, after = min(left, max(left - beside, start)), max(right, min(right + beside, within[2]))
    return before, float(digits[1]) - above, after, float(digits[3]) + above


def number_pictures(frame: Frame, glyphs: Glyphs, within: Region, cuts: Sequence[Cut]) -> tuple[Region, list[Grey]]:
    """Return what the first picture shows, and a picture for each cut."""
    # A digit that only the classifiers believe in must be shown too, or the recognizer would seem to deny it.
    row = replace(glyphs.row, presence=np.maximum(glyphs.row.presence, glyphs.digitness))
    regions = [frame.clipped(_number_region(row, within, cut)) for cut in cuts]
    return regions[0], [_number_picture(frame, row, region, cut) for region, cut in zip(regions, cuts, strict=True)]


def _number_picture(frame: Frame, row: Detections, region: Region, cut: Cut) -> Grey:
    least = (float(row.presence @ row.tall) + 1) * cut.pitch
    grey = line_picture(frame, region, (least, _SPRAWL * least))
    written = row.boxes[row.tall & (row.presence > _SOLID)][:, ::2]
    return _without_walls(grey, (written - region[0]) * grey.shape[1] / (region[2] - region[0]))


def _without_walls(grey: Grey, written: Floats) -> Grey:
    """Lighten the upright lines that would be read as ones, but for those within the (n, 2) spans of the symbols."""
    middle = np.asarray(cv2.erode(grey, np.ones((1, 3), np.uint8)))[_WALL_ENDS:-_WALL_ENDS]
    columns = np.percentile(middle, 95, axis=0).astype(np.float32)
    paper = cv2.dilate(columns[None], np.ones((1, _WIDER_THAN_A_WALL), np.uint8))[0]
    places = np.arange(len(columns))[:, None]
    walls = (columns < _WALL * paper) & ~((places >= written[:, 0]) & (places <= written[:, 1])).any(axis=1)
    cleaned = grey.copy()
    cleaned[:, walls] = paper[walls]
    return cleaned
