"""Place a pipeline that has a reference image: every copy of the form on the page."""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import cv2
import numpy as np

from hdr_worker.pipeline_files.schema import Pipeline
from hdr_worker.recognition.imaging.frame import Frame, Region, corners
from hdr_worker.recognition.imaging.ink import Floats
from hdr_worker.recognition.layout.items import Item
from hdr_worker.recognition.layout.reference.alignment import Alignment, align
from hdr_worker.recognition.layout.reference.landmarks import SIDE, Reference
from hdr_worker.scans import Page

_MOST_COPIES = 12
_ROOM = 0.3  # of a form's area, which must be free for a part of another to be looked for
_TRACE = 0.12  # of the landmarks; unrelated print matches fewer by chance
_BEYOND_THE_BORDER = 0.15  # of a field's height, by which it may pass the scan's border
_CUT_OFF = "A part of this field lies outside the scan."
_ADRIFT = "The form's print was not found near this field, so its box may be misplaced."


class Forms(NamedTuple):
    items: list[Item]
    failed: Alignment | None
    """The best try at a further copy, if it found a trace of one."""


def find_forms(
    whole: Frame, pipeline: Pipeline, reference: Reference, has_writing_outside: Callable[[list[Floats]], bool]
) -> Forms:
    items: list[Item] = []
    while len(items) < _MOST_COPIES:
        taken = [item.outline for item in items]
        areas = [cv2.contourArea(outline) for outline in taken]
        if taken and (whole.width * whole.height - sum(areas) < _ROOM * areas[0] or not has_writing_outside(taken)):
            return Forms(items, None)
        alignment = align(reference, whole, taken)
        if alignment is None or not alignment.holds:
            return Forms(items, alignment if alignment and alignment.share > _TRACE else None)
        items.append(_as_item(alignment, pipeline))
    return Forms(items, alignment)


def _as_item(alignment: Alignment, pipeline: Pipeline) -> Item:
    boxes = {spec.name: spec.box for spec in pipeline.fields if spec.box and spec.find == "box"}
    adrift = alignment.adrift(np.array(list(boxes.values()), np.float32).reshape(-1, 4))
    doubts = {name: _ADRIFT for name, lost in zip(boxes, adrift, strict=True) if lost}
    frame = alignment.frame
    doubts |= {name: _CUT_OFF for name, box in boxes.items() if _is_cut_off(frame, frame.scaled(box))}
    return Item(frame, matched=True, doubts=doubts)


def _is_cut_off(frame: Frame, region: Region) -> bool:
    page, outline = frame.pyramid.page, frame.outline(region)
    beyond = max(float((-outline).max()), float((outline - (page.width, page.height)).max()))
    return beyond > _BEYOND_THE_BORDER * float(np.linalg.norm(outline[3] - outline[0]))


def why_unaligned(whole: Frame, reference: Reference, failed: Alignment | None) -> str:
    """Say whether the reference or the scan is at fault."""
    if not _can_be_aligned_to(reference):
        cause = "the reference is at fault: it shows too little sharp print. Use a clear scan of the whole form"
    elif max(whole.width, whole.height) < SIDE / 2:
        cause = "the scan is too small to show the print"
    elif failed:
        cause = (
            f"only {failed.found.mean():.0%} of its print was found: the scan is cut off, blurred or of another edition"
        )
    else:
        cause = "none of its print was found: the scan shows another document, or is badly blurred"
    return f"it does not match the reference image ({cause})"


@lru_cache(maxsize=8)
def _can_be_aligned_to(reference: Reference) -> bool:
    """Try the reference on a copy of itself that is turned a little."""
    own = Frame.whole(reference.page)
    middle = (own.width / 2, own.height / 2)
    outline = cv2.transform(corners(own.region)[None], cv2.getRotationMatrix2D(middle, 4, 1.15))[0]
    pixels, _ = own.within(np.asarray(outline, np.float32)).thumbnail(SIDE)
    alignment = align(reference, Frame.whole(Page(pixels, pixels.shape[1], len(pixels))), [])
    return alignment is not None and alignment.holds
