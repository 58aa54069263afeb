"""What the layout stage gives: the documents of a page."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from hdr_worker.pipeline_files.schema import FieldSpec
from hdr_worker.recognition.imaging.frame import Frame, Region, corners
from hdr_worker.recognition.imaging.ink import Floats
from hdr_worker.recognition.imaging.lines import Lines
from hdr_worker.recognition.networks.micr_detector import Votes


@dataclass(frozen=True)
class Item:
    frame: Frame
    """The document, upright."""
    lines: Lines | None = None
    """Its lines in the page's pixels, if they were needed to place it or a field is searched for."""
    foot: Votes | None = None
    """The E-13B characters along its foot, likewise."""
    matched: bool = False
    """Whether it is aligned to the pipeline's reference image."""
    misfit: str | None = None
    """Why it is plainly another kind of document, or none was found. Then `frame` may be merely the page."""
    regions: Mapping[str, Region] = field(default_factory=dict)
    """Where fields lie by the document's own rules, by name."""
    doubts: Mapping[str, str] = field(default_factory=dict)
    """Why a field may not be where it is looked for, by its name."""

    @property
    def outline(self) -> Floats:
        """(4, 2) corners in the page's pixels."""
        return self.frame.on_page(corners(self.frame.region))

    @property
    def known(self) -> bool:
        """Whether it is plainly the pipeline's kind of document, whatever its fields hold."""
        return self.matched or (self.foot is not None and self.foot.show_a_line)

    def region_of(self, spec: FieldSpec) -> Region:
        if spec.box is None:
            return self.frame.region
        return self.regions.get(spec.name) or self.frame.scaled(spec.box)


@dataclass(frozen=True)
class Layout:
    items: list[Item] = field(default_factory=list)
    other_writing: bool = False
    """Whether what lies outside the items may be another one."""
    absent: str | None = None
    """Why there is no item: the page is blank, or a back."""


def in_reading_order(items: list[Item]) -> list[Item]:
    """Row by row, and from the left."""
    waiting, ordered = sorted(items, key=lambda item: float(item.outline[:, 1].mean())), []
    while waiting:
        foot = waiting[0].outline[:, 1].mean() + np.ptp(waiting[0].outline[:, 1]) / 2
        row = [item for item in waiting if item.outline[:, 1].mean() <= foot]
        ordered += sorted(row, key=lambda item: float(item.outline[:, 0].mean()))
        waiting = waiting[len(row) :]
    return ordered
