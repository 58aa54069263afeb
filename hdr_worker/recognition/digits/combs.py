"""A row of printed cells, one for each digit."""

from dataclasses import dataclass

import numpy as np

from hdr_worker.recognition.formats.decoding import Decoding
from hdr_worker.recognition.formats.doubts import Doubt, Feature
from hdr_worker.recognition.imaging.frame import Frame, Region
from hdr_worker.recognition.networks.detections import Detections

_FILL, _TALLEST = 0.62, 1.6  # digits fill this much of a cell's height, or of that many widths
_AROUND = 0.6, 0.45  # how far to look: in cells sideways, and in digit heights up and down
_STRAY = 0.2  # of a cell: how far a digit's middle may lie outside an end cell
_SURE = 0.9
_CELL_HEIGHT, _WALLS = 30, 7  # pixels, when looking for ink in a cell
_INK = 0.72  # of the paper's grey


@dataclass(frozen=True)
class Comb:
    box: Region
    cells: int

    @property
    def pitch(self) -> float:
        return (self.box[2] - self.box[0]) / self.cells

    @property
    def digit_height(self) -> float:
        return _FILL * min(self.box[3] - self.box[1], _TALLEST * self.pitch)

    @property
    def surroundings(self) -> Region:
        (left, top, right, bottom), across, down = self.box, _AROUND[0] * self.pitch, _AROUND[1] * self.digit_height
        return left - across, top - down, right + across, bottom + down

    def cell(self, index: int) -> Region:
        left, top, _, bottom = self.box
        return left + index * self.pitch, top, left + (index + 1) * self.pitch, bottom

    def own(self, seen: Detections) -> Detections:
        """A digit may stray out of an end cell, but beside one that is in it, it is the form's own print."""
        left, top, right, bottom = self.box
        before, after = (
            0 if (seen.digitness[seen.inside(self.cell(end))] > _SURE).any() else _STRAY * self.pitch
            for end in (0, self.cells - 1)
        )
        seen = seen[seen.inside((left - before, top, right + after, bottom))]
        return seen[np.argsort(seen.centres[:, 0])]

    def features(self, decoding: Decoding, frame: Frame) -> list[Feature]:
        glyphs = decoding.glyphs
        cells = ((glyphs.row.centres[:, 0] - self.box[0]) // self.pitch).clip(0, self.cells - 1).astype(int)
        filled = {int(cells[index]) for index, _ in decoding.best.digits}
        marked = filled | set(cells[glyphs.chances[:, -1] < 0.5].tolist())
        unread = any(_inked(frame, self.cell(index)) for index in range(self.cells) if index not in marked)
        gap = bool(filled) and len(filled) <= max(filled) - min(filled)
        return [Feature(Doubt.CELL_GAP, gap), Feature(Doubt.CELL_INK, unread)]


def _inked(frame: Frame, cell: Region) -> bool:
    scale = _CELL_HEIGHT / (cell[3] - cell[1])
    grey = frame.cut(cell, scale, scale)
    middle = grey[_WALLS:-_WALLS, grey.shape[1] // 4 : -(grey.shape[1] // 4) or None]
    return bool((middle < _INK * np.percentile(grey, 75)).any(axis=1).mean() > 0.5)
