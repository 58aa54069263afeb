"""The barcode reader. zxing-cpp decodes, and the field's rules choose among what it finds."""

from dataclasses import dataclass, field
from itertools import product
from typing import NamedTuple

import cv2
import numpy as np
import zxingcpp

from hdr_worker.pipeline_files.schema import FieldSpec
from hdr_worker.pipeline_files.values import LONGEST_TEXT, violation
from hdr_worker.recognition.formats.decoding import Decoding, Hypothesis
from hdr_worker.recognition.formats.doubts import Doubt, Feature
from hdr_worker.recognition.imaging.boxes import around, holds, middle_of
from hdr_worker.recognition.imaging.frame import Frame, Region, corners
from hdr_worker.recognition.imaging.ink import darkness

# zxing-cpp scans rows and columns, so it reads bars only while a row or a column crosses them all.
_ANGLES = (0, 45, 15, 75, 30, 60, 7.5, 82.5, 22.5, 67.5, 37.5, 52.5)
_ENLARGED, _MOST_PIXELS = 2, 2_000_000  # bars of under two pixels need it, and a whole page would take too long
_QUIET_ZONE = 0.15  # of a box's longer side, looked at around it
_DARK, _INKED = 64, 0.1  # of 255; and the share of a box that is so dark under any barcode
_UNREADABLE = "The place holds ink, but no barcode could be read."

_Look = tuple[Region, float, float]
"""A region, an angle and a scale."""


class Barcode(NamedTuple):
    text: str
    box: Region
    may_be_part: bool
    """A scan line that leaves an ITF code at its side can give a valid, shorter one."""


@dataclass(frozen=True)
class BarcodeReader:
    frame: Frame
    _seen: dict[_Look, list[Barcode]] = field(default_factory=dict)

    def read(self, spec: FieldSpec, region: Region) -> list[Decoding]:
        found: dict[str, Barcode] = {}
        for look in _looks(self.frame, region):
            if look not in self._seen:
                self._seen[look] = self.look(*look)
            found = _whole(found | {one.text: one for one in self._seen[look] if holds(region, middle_of(one.box))})
            fitting = [one for one in found.values() if not violation(spec, one.text)]
            if fitting and not any(one.may_be_part for one in fitting):
                break
        if fitting:
            return [_decoding(spec, fitting)]
        if found and not (spec.optional and spec.box is None):  # those elsewhere on the item are not this field
            return [_decoding(spec, list(found.values()))]
        is_inked = spec.box is not None and np.mean(darkness(self.frame.cut(region, 1, 1)) > _DARK) > _INKED
        return [Decoding.empty().noting(Feature(Doubt.UNREADABLE, bool(is_inked), _UNREADABLE))]

    def look(self, region: Region, angle: float, scale: float) -> list[Barcode]:
        turn = cv2.getRotationMatrix2D(middle_of(region), angle, 1)
        outline = corners(around(cv2.transform(corners(region)[None], turn)[0]))
        view = self.frame.within(np.asarray(cv2.transform(outline[None], cv2.invertAffineTransform(turn))[0]))
        back, found = np.linalg.inv(self.frame.to_page) @ view.to_page, []
        for barcode in zxingcpp.read_barcodes(view.cut(view.region, scale, scale)):
            place = barcode.position
            points = [
                (one.x, one.y) for one in (place.top_left, place.top_right, place.bottom_right, place.bottom_left)
            ]
            box = around(cv2.perspectiveTransform(np.array([points], np.float32) / scale, back)[0])
            text = barcode.text.replace("\0", "<NUL>")  # PostgreSQL stores no NUL
            found.append(Barcode(text, box, barcode.format == zxingcpp.BarcodeFormat.ITF))
        return found


def _looks(frame: Frame, box: Region) -> list[_Look]:
    margin = _QUIET_ZONE * max(box[2] - box[0], box[3] - box[1])
    region = frame.clipped((box[0] - margin, box[1] - margin, box[2] + margin, box[3] + margin))
    is_small = (region[2] - region[0]) * (region[3] - region[1]) * _ENLARGED**2 < _MOST_PIXELS
    return [(region, angle, scale) for angle, scale in product(_ANGLES, (1, _ENLARGED) if is_small else (1,))]


def _whole(found: dict[str, Barcode]) -> dict[str, Barcode]:
    return {
        text: one
        for text, one in found.items()
        if not (one.may_be_part and any(text in other and text != other for other in found))
    }


def _decoding(spec: FieldSpec, barcodes: list[Barcode]) -> Decoding:
    several = "There is more than one barcode that could be this field." if len(barcodes) > 1 else None
    hypotheses = [
        Hypothesis(
            text if len(text.encode()) <= LONGEST_TEXT else None,
            1 / len(barcodes),
            (),
            objection=violation(spec, text) or several,
            spelling=text,
        )
        for text, _, _ in barcodes
    ]
    return Decoding.spelt(hypotheses, barcodes[0].box, Doubt.BARCODE)
