"""Lay a pipeline on a page without reading it: where its fields are."""

import numpy as np

from hdr_worker.pipeline_files.schema import FieldSpec, Pipeline
from hdr_worker.recognition.placing.frame import Frame, Region
from hdr_worker.recognition.placing.shapes import ways_to_lie
from hdr_worker.scans import Page, Scan

_SMALLEST_DOCUMENT = 0.5  # of the page's length, for which a page is decoded finely enough
_CUT_OFF = 0.15  # of a field's height, by which it may pass the scan's border


def page_for(scan: Scan, number: int, pipeline: Pipeline) -> Page:
    """Decode a page. `longest_side` speaks of the document, so a page that is larger than that needs more pixels."""
    page = scan.page(number, longest_side=pipeline.longest_side)
    shrunk = max(page.pixels.shape) < max(page.width, page.height)
    if pipeline.aspect and pipeline.longest_side and shrunk and not ways_to_lie(Frame.whole(page), pipeline.aspect):
        return scan.page(number, longest_side=round(pipeline.longest_side / _SMALLEST_DOCUMENT))
    return page


def field_region(frame: Frame, pipeline: Pipeline, spec: FieldSpec) -> Region:
    if spec.box is None:
        return frame.region
    return frame.regions.get(spec.name) or frame.scaled(spec.box)


def is_cut_off(frame: Frame, region: Region) -> bool:
    """Whether a part of the region lies outside the scan."""
    page, outline = frame.pyramid.page, frame.outline(region)
    beyond = max(float((-outline).max()), float((outline - (page.width, page.height)).max()))
    return beyond > _CUT_OFF * float(np.linalg.norm(outline[3] - outline[0]))
