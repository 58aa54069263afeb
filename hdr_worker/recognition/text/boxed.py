"""The one line that a box or a comb holds, cut free of its rules for the recognizer."""

from itertools import pairwise
from typing import NamedTuple

import cv2
import numpy as np

from hdr_worker.recognition.imaging.frame import Frame, Region
from hdr_worker.recognition.imaging.ink import Grey, darkness
from hdr_worker.recognition.networks.recognizer import HEIGHT, WIDEST

_ROWS = 56  # to which the box is brought; the lengths below are in those pixels
_LEVEL_RULE, _WALL = np.ones((1, 61), np.uint8), 0.9  # longer than any stroke; and of the box's height
_WALL_REACH = 5
_FAINTEST, _AS_DARK_AS_THE_PEN = 30, 0.4
_SPECK, _SMALL = 12, 0.5  # an area; and of the line's height, a part that does not say where the line lies
_ABOVE, _BETWEEN = 0.3, 0.18  # of the line's height: the margin, and the room between a comb's characters


class BoxedLine(NamedTuple):
    picture: Grey
    region: Region
    """What the picture shows, but for a comb's gaps."""
    ink_outside: float
    """The share of the box's ink that lies above or below the line."""

    @property
    def core(self) -> Region:
        """The same without its margin."""
        left, top, right, bottom = self.region
        margin = (bottom - top) * _ABOVE / (1 + 2 * _ABOVE)
        return left + margin, top + margin, right - margin, bottom - margin


def line_in(frame: Frame, box: Region, cells: int | None) -> BoxedLine | None:
    """Return None if the box is empty."""
    scale = min(_ROWS / max(box[3] - box[1], 1), WIDEST / max(box[2] - box[0], 1))
    dark = _without_rules(darkness(frame.cut(box, scale, scale)), cells or 1)
    ink = (dark > max(_FAINTEST, _AS_DARK_AS_THE_PEN * int(dark.max()))).astype(np.uint8)
    parts = np.asarray(cv2.connectedComponentsWithStats(ink)[2][1:], np.int64)
    parts = parts[parts[:, cv2.CC_STAT_AREA] > _SPECK]
    if not len(parts):
        return None
    starts, ends, areas = parts[:, :2], parts[:, :2] + parts[:, 2:4], parts[:, cv2.CC_STAT_AREA]
    middles, height = (starts[:, 1] + ends[:, 1]) / 2, float(np.percentile(np.repeat(parts[:, 3], areas), 70))
    level = np.median(np.repeat(middles, areas))
    own = np.abs(middles - level) <= max(0.75 * height, np.abs(middles - level).min())
    tall = own & (parts[:, 3] >= _SMALL * min(height, parts[own, 3].max()))
    margin = round(_ABOVE * height)
    left, right = int(starts[own, 0].min()) - margin, int(ends[own, 0].max()) + margin
    top, bottom = int(starts[tall, 1].min()) - margin, int(ends[tall, 1].max()) + margin
    padded = np.pad(dark, margin)[top + margin : bottom + margin]
    if cells:
        line = _packed(padded[:, margin : margin + dark.shape[1]], starts[own, 0], ends[own, 0], cells, height)
    else:
        line = padded[:, left + margin : right + margin]
    size = min(max(round(line.shape[1] * HEIGHT / len(line)), HEIGHT), WIDEST), HEIGHT
    picture = 255 - cv2.convertScaleAbs(cv2.resize(line, size), alpha=230 / int(dark.max()))
    region = box[0] + left / scale, box[1] + top / scale, box[0] + right / scale, box[1] + bottom / scale
    return BoxedLine(np.asarray(picture, np.uint8), region, float(areas[~own].sum() / areas.sum()))


def _without_rules(dark: Grey, cells: int) -> Grey:
    thick = cv2.dilate(dark, np.ones((3, 3), np.uint8))
    level = cv2.morphologyEx(thick, cv2.MORPH_OPEN, _LEVEL_RULE)
    upright = cv2.morphologyEx(thick, cv2.MORPH_OPEN, np.ones((round(_WALL * len(dark)) | 1, 1), np.uint8))
    walls = np.linspace(0, dark.shape[1], cells + 1)
    upright[:, np.abs(np.arange(dark.shape[1])[:, None] - walls).min(axis=1) > _WALL_REACH * (1 + (cells == 1))] = 0
    return np.where(np.maximum(level, upright) > dark // 2, 0, dark).astype(np.uint8)


def _packed(dark: Grey, lefts: np.ndarray, rights: np.ndarray, cells: int, height: float) -> Grey:
    """Set a comb's characters as close as in a word. An empty cell becomes a space."""
    gap, pieces = round(_BETWEEN * height), []
    for start, end in pairwise(np.linspace(0, dark.shape[1], cells + 1).tolist()):
        own = ((lefts + rights) / 2 >= start) & ((lefts + rights) / 2 < end)
        piece = dark[:, lefts[own].min() : rights[own].max()] if own.any() else np.zeros((len(dark), 3 * gap), np.uint8)
        pieces.append(np.pad(piece, ((0, 0), (gap, 0))))
    return np.pad(np.hstack(pieces), ((0, 0), (gap, 2 * gap)))
