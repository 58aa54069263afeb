"""Find a page's items: by the pipeline's reference image, by its shape, or else as the page was scanned."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hdr_worker.pipeline_files.schema import Pipeline
from hdr_worker.recognition.imaging.frame import Frame
from hdr_worker.recognition.imaging.ink import Floats
from hdr_worker.recognition.imaging.lines import Lines
from hdr_worker.recognition.layout.backs import is_back
from hdr_worker.recognition.layout.blank import is_blank
from hdr_worker.recognition.layout.items import Item, Layout, in_reading_order
from hdr_worker.recognition.layout.orientation import upright
from hdr_worker.recognition.layout.phrases import phrase_in
from hdr_worker.recognition.layout.reference.forms import find_forms, why_unaligned
from hdr_worker.recognition.layout.reference.landmarks import load_reference
from hdr_worker.recognition.layout.ruling.grids import on_its_rules
from hdr_worker.recognition.layout.sheets import Aspect, find_sheets, turns_that_fit
from hdr_worker.recognition.networks.bundle import Networks

BLANK = "The page is blank."
BACK = "The page is the back of a document."
_ITEM_PIXELS, _PAGE_PIXELS = 120_000, 480_000  # at which lines are looked for; a page may hold small writing
_SMALLEST_PAGE = 200  # pixels each way; less is a field that was cut out, and a required field may not be empty
_WHOLE_CODE_LINE = 15  # characters in step; print that is upside down can give a few
_TITLES = 6  # the tallest printed lines, of which one is the title
_MOST_OF_IT = 0.5
_MUCH_TEXT, _FEW_LINES = 0.3, 3  # of an item's text, and in lines: less is a note, a logo or a scanner's stamp
_NO_CODE_LINE = "This document lies beside another and shows no code line. It may be a stub."


@dataclass(frozen=True)
class PageAnalysis:
    page: Frame
    pipeline: Pipeline
    networks: Networks
    quick: bool
    """Whether to do without the large recognizer."""

    def layout(self) -> Layout:
        page, pipeline = self.page, self.pipeline
        is_placed = pipeline.reference_image or pipeline.aspect
        if (is_placed or min(page.width, page.height) >= _SMALLEST_PAGE) and is_blank(page):
            return Layout(absent=BLANK)
        if pipeline.reference_image:
            layout = self._by_reference(pipeline.reference_image)
        elif pipeline.aspect:
            layout = self._by_shape(pipeline.aspect)
        elif any(spec.find == "box" or (spec.find == "whole" and spec.format != "barcode") for spec in pipeline.fields):
            layout = Layout([Item(page)])
        else:
            layout = Layout([self._upright_page()])
        items = [item if item.misfit else on_its_rules(item, pipeline) for item in layout.items]
        if any(spec.find in ("search", "all") for spec in pipeline.fields):
            items = [self._with_lines(item) if item.lines is None else item for item in items]
        return replace(layout, items=in_reading_order(items))

    def _with_lines(self, item: Item) -> Item:
        return replace(item, lines=self._page_lines[self._page_lines.inside(item.outline)])

    def _by_reference(self, image: bytes) -> Layout:
        reference = load_reference(image)
        items, failed = find_forms(self.page, self.pipeline, reference, self._has_writing_outside)
        return Layout(items, failed is not None) if items else self._misfit(why_unaligned(self.page, reference, failed))

    def _by_shape(self, aspect: Aspect) -> Layout:
        page, own_turns = self.page, turns_that_fit(self.page, aspect)
        sheets = find_sheets(page, aspect, self.networks.sheet_detector)
        other_writing = bool(sheets) and self._has_writing_outside([Item(sheet).outline for sheet, _ in sheets])
        # A page of that shape has no room for a second document beside a large one, so the writing is its own.
        is_large = any(sheet.width * sheet.height > _MOST_OF_IT * page.width * page.height for sheet, _ in sheets)
        if own_turns and (not sheets or (other_writing and is_large)):
            sheets, other_writing = [(page, own_turns)], False
        items = [self._upright(*sheet) for sheet in sheets]
        if not items:
            return self._misfit("no document of its shape was found")
        items = [self._on_its_foot(item) for item in items]
        if not other_writing and all(map(self._is_back, items)):
            return Layout(absent=BACK)
        # The ruled end of a back can look like a small sheet on a white page.
        is_small = own_turns and not is_large and sheets[0][0] is not page and not any(item.known for item in items)
        if is_small and self._is_back(self._upright(page, own_turns)):
            return Layout(absent=BACK)
        if any(item.known for item in items):  # a stub repeats the amount, which must not count twice
            doubts = {spec.name: _NO_CODE_LINE for spec in self.pipeline.fields}
            items = [item if item.known else replace(item, doubts=doubts) for item in items]
        return Layout([self._titled(item) for item in items], other_writing or any(map(_may_be_four, items)))

    def _titled(self, item: Item) -> Item:
        if not item.lines or not self.pipeline.other_titles:
            return item
        lines = item.lines.seen_in(item.frame)
        lines = lines[(lines.printed > 0.5) & (lines.lengths > 3 * lines.heights)]
        largest = lines[np.argsort(-lines.heights)[:_TITLES]]
        title = phrase_in(item.frame, largest, self.pipeline.other_titles, self.networks.small_recognizer.read)
        return replace(item, misfit=f'it is headed "{title}"') if title else item

    def _upright(self, sheet: Frame, turns: list[int]) -> Item:
        lines = self.networks.line_detector.detect(sheet, _ITEM_PIXELS)
        return Item(upright(sheet, lines, self.networks.small_recognizer, turns), lines)

    def _on_its_foot(self, item: Item) -> Item:
        """A code line along the head outvotes the writing, of which a sparse cheque has little."""
        at_foot = self.networks.micr_detector.at_foot
        item, turned = replace(item, foot=at_foot(item.frame)), item.frame.turned(2)
        if not item.known and (head := at_foot(turned)).steps >= _WHOLE_CODE_LINE:
            return replace(item, frame=turned, foot=head)
        return item

    def _upright_page(self) -> Item:
        return Item(upright(self.page, self._page_lines, self.networks.small_recognizer), self._page_lines)

    def _misfit(self, why: str) -> Layout:
        return Layout([replace(self._upright_page(), misfit=why)])

    def _is_back(self, item: Item) -> bool:
        if item.known or not item.lines or not self.pipeline.back:
            return False
        recognizer = self.networks.small_recognizer if self.quick else self.networks.recognizer
        return is_back(item.frame, item.lines, self.pipeline.back, recognizer.read)

    def _has_writing_outside(self, outlines: list[Floats]) -> bool:
        lines = self._page_lines
        inside = np.array([lines.inside(outline) for outline in outlines])
        outside = ~inside.any(axis=0)
        return bool(
            outside.sum() >= _FEW_LINES and lines.lengths @ outside > _MUCH_TEXT * (inside @ lines.lengths).min()
        )

    @cached_property
    def _page_lines(self) -> Lines:
        return self.networks.line_detector.detect(self.page, _PAGE_PIXELS)


def _may_be_four(item: Item) -> bool:
    """Four documents that touch in a square have the shape of one. Then each quarter has lines, and none leaves it."""
    if not item.lines:
        return False
    halves = item.lines.seen_in(item.frame).corners > (item.frame.width / 2, item.frame.height / 2)
    quarters = halves @ np.array([1, 2])
    return bool((quarters == quarters[:, :1]).all() and np.bincount(quarters[:, 0], minlength=4).min() >= _FEW_LINES)
