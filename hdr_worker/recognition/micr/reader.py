"""The reader of an item's code line. The line is found by itself, whatever region is asked about."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain

import numpy as np

from hdr_worker.pipeline_files.schema import FieldSpec
from hdr_worker.recognition.formats.decoding import Decoding, Hypothesis
from hdr_worker.recognition.formats.glyphs import Glyphs
from hdr_worker.recognition.imaging.boxes import around
from hdr_worker.recognition.imaging.frame import Frame, Region, corners, transform
from hdr_worker.recognition.micr.code_line import CodeLine, read_line
from hdr_worker.recognition.micr.courses import find_courses
from hdr_worker.recognition.micr.decoding import decode
from hdr_worker.recognition.networks.micr_detector import DOCUMENT_PIXELS, MicrDetector, Votes

_NO_LINE = "No code line in E-13B was found."


@dataclass(frozen=True)
class MicrReader:
    frame: Frame
    foot: Votes | None
    """What the layout stage saw along the foot, if it looked."""
    detector: MicrDetector

    def read(self, spec: FieldSpec, region: Region) -> list[Decoding]:
        return [decode(line, spec) for line in self._lines] or [
            Decoding(Glyphs.none(), [Hypothesis(None, 0, (), objection=_NO_LINE)], 0)
        ]

    @cached_property
    def _lines(self) -> list[CodeLine]:
        """Those at the foot; or else anywhere, and last as if the item were a whole page around a document."""
        frame = self.frame
        scale = DOCUMENT_PIXELS / max(frame.width, frame.height)
        anywhere = (self.detector.detect(frame, frame.region, zoom * scale) for zoom in (1, 2))
        for courses in map(find_courses, chain([self.foot] if self.foot else [], anywhere)):
            if lines := [line for course in courses if (line := read_line(self.detector, frame, course))]:
                return [self._on_the_item(line) for line in lines]
        return []

    def _on_the_item(self, line: CodeLine) -> CodeLine:
        to_item = np.linalg.inv(self.frame.to_page) @ line.frame.to_page
        boxes = np.array([around(transform(corners(box), to_item)) for box in line.boxes], np.float32)
        return replace(line, frame=self.frame, boxes=boxes)
