"""Decode a page as finely as a pipeline needs."""

from hdr_worker.pipeline_files.schema import Pipeline
from hdr_worker.recognition.imaging.frame import LONGEST_PAGE, Frame
from hdr_worker.recognition.layout.sheets import turns_that_fit
from hdr_worker.scans import Page, Scan

_SMALLEST_DOCUMENT = 0.5  # of the page's length, for which a page is decoded finely enough


def page_for(scan: Scan, number: int, pipeline: Pipeline) -> Page:
    """Decode a page. `longest_side` speaks of the document, so a page that is larger than that needs more pixels."""
    page = scan.page(number, longest_side=pipeline.longest_side)
    shrunk = max(page.pixels.shape) < max(page.width, page.height)
    strips = max(page.width, page.height) / min(page.width, page.height) / LONGEST_PAGE
    if pipeline.longest_side and shrunk and strips > 1 and any(spec.find == "all" for spec in pipeline.fields):
        return scan.page(number, longest_side=round(pipeline.longest_side * strips))
    if pipeline.aspect and pipeline.longest_side and shrunk and not turns_that_fit(Frame.whole(page), pipeline.aspect):
        return scan.page(number, longest_side=round(pipeline.longest_side / _SMALLEST_DOCUMENT))
    return page
