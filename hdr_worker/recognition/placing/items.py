"""What placing gives: the documents of a page."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from hdr_worker.recognition.ink import Floats
from hdr_worker.recognition.placing.frame import Frame, corners


@dataclass(frozen=True)
class Item:
    ways: list[Frame]
    """The ways up in which it may lie, the likeliest first."""
    known: bool = False
    """Whether it is plainly the pipeline's kind of document if it lies the first way, whatever its fields hold."""
    doubts: Mapping[str, str] = field(default_factory=dict)
    """Why a field may not be where it is looked for, by its name."""

    @property
    def outline(self) -> Floats:
        return outline_of(self.ways[0])


def outline_of(frame: Frame) -> Floats:
    """Return a frame's (4, 2) corners in the page's pixels."""
    return frame.on_page(corners(frame.region))


def reading_order(outlines: list[Floats]) -> list[int]:
    """Return the outlines' places in the list, row by row and from the left."""
    middles = [outline.mean(axis=0).tolist() for outline in outlines]
    waiting, order = sorted(range(len(outlines)), key=lambda index: middles[index][1]), []
    while waiting:
        foot = middles[waiting[0]][1] + float(np.ptp(outlines[waiting[0]][:, 1])) / 2
        row = [index for index in waiting if middles[index][1] <= foot]
        order += sorted(row, key=lambda index: middles[index][0])
        waiting = waiting[len(row) :]
    return order
