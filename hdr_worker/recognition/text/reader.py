"""The text reader: an item's lines, and what the recognizer makes of a box."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hdr_worker.pipeline_files.schema import FieldSpec
from hdr_worker.recognition.formats.decoding import Decoding
from hdr_worker.recognition.formats.doubts import Doubt, Feature
from hdr_worker.recognition.imaging.boxes import holds
from hdr_worker.recognition.imaging.frame import Region, corners
from hdr_worker.recognition.imaging.ink import Floats
from hdr_worker.recognition.layout.items import Item
from hdr_worker.recognition.networks.bundle import Networks
from hdr_worker.recognition.networks.text_detector import detect_text
from hdr_worker.recognition.text.boxed import line_in
from hdr_worker.recognition.text.characters import as_text
from hdr_worker.recognition.text.lines import Line
from hdr_worker.recognition.text.printed import as_printed

_PIXELS = 260_000  # for a whole document; small print needs them
_COARSE_PIXELS = 130_000  # enough for handwriting and for print of its size
_NARROWEST = 0.8  # of a line's height; less is a speck or a stroke
_ENDS = 0.15  # of a line's height: room for a first or last stroke that the detector cut


@dataclass(frozen=True)
class TextReader:
    item: Item
    networks: Networks
    quick: bool
    """Whether to do without the large recognizer."""

    def read(self, spec: FieldSpec, region: Region) -> list[Decoding]:
        """Read the one line that a box holds, under every policy."""
        recognizer, line = self.networks.recognizer, line_in(self.item.frame, region, spec.cells)
        if line is None:
            return [Decoding.empty()]
        if spec.format == "text":
            characters = recognizer.characters
            decoding = as_text(recognizer.spell(line.picture), characters, line.region, spec)
        else:
            decoding = as_printed(recognizer.read(line.picture), line.region, spec)
        unread = line.ink_outside if decoding.best.text else 1
        return [decoding.noting(Feature(Doubt.UNREADABLE, unread, "Some ink in the box was not read."))]

    @cached_property
    def lines(self) -> list[Line]:
        """As the text detector outlines them."""
        return self._as_lines(detect_text(self.item.frame, _PIXELS))

    def lines_in(self, region: Region, *, small_print: bool = False) -> list[Line]:
        """Return the lines of a region, which is all that is looked at unless the whole is known already."""
        if "lines" in vars(self):
            return [line for line in self.lines if holds(region, line.middle)]
        frame, part = self.item.frame, self.item.frame.within(corners(region))
        pixels = round(
            (_PIXELS if small_print else _COARSE_PIXELS) * part.width * part.height / (frame.width * frame.height)
        )
        return self._as_lines(detect_text(part, pixels) + np.array(region[:2], np.float32))

    @cached_property
    def layout_lines(self) -> list[Line]:
        """As the layout stage saw them: less exactly, but at no cost, and with print told from handwriting."""
        if not self.item.lines:
            return []
        found = self.item.lines.seen_in(self.item.frame)
        # The item's orientation is surer than one line's.
        upright = [np.roll(one, -quarters, axis=0) for one, quarters in zip(found.corners, found.quarters, strict=True)]
        return [self._line(one, printed) for one, printed in zip(upright, found.printed.tolist(), strict=True)]

    def _as_lines(self, outlines: Floats) -> list[Line]:
        return [line for line in map(self._line, outlines) if line.width > _NARROWEST * line.height]

    def _line(self, outline: Floats, printed: float = 0) -> Line:
        along = (outline[3] - outline[0])[::-1] * (_ENDS, -_ENDS)
        longer = np.asarray(outline + np.outer([-1, 1, 1, -1], along), np.float32)
        recognizer = None if self.quick else self.networks.recognizer
        return Line(self.item.frame, longer, printed, self.networks.small_recognizer, recognizer)
