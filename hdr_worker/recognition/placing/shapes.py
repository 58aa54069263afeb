"""Place a pipeline that has only a shape: the quick way for a clean scan, and a search for a hard page."""

from typing import NamedTuple

import cv2
import numpy as np

from hdr_worker.recognition.ink import Floats
from hdr_worker.recognition.placing.code_lines import CodeLine, find_code_lines
from hdr_worker.recognition.placing.document import find_document, sheets
from hdr_worker.recognition.placing.frame import Frame
from hdr_worker.recognition.placing.items import Item
from hdr_worker.recognition.placing.outlines import Outline, best_together, find_outlines
from hdr_worker.recognition.placing.text_lines import Lines

Aspect = tuple[float, float]

_CUT_TO_THE_PAPER = 0.6  # of the page's area: no other document has room beside it
_SPANNED = 0.88
_MIDDLE = (0.44, 0.02, 0.56, 0.98)
_GUTTER_SIDE, _GUTTER, _FAINTEST_STROKE = 500, 14, 10  # a gutter is wider than the space between words
_WITH_A_CODE_LINE = 1.5  # times an outline's worth
_SAME_TYPE, _ANOTHER_LINE = 0.9, 0.3  # of a code line's pitch, and of the outline's height
_MUCH_TEXT, _FEW_LINES = 0.3, 3  # of a document's text, and in lines: less is a note, a logo or a scanner's stamp


def ways_to_lie(document: Frame, aspect: Aspect) -> list[Frame]:
    shape = document.width / document.height
    turns = [(0, shape), (2, shape), (1, 1 / shape), (3, 1 / shape)]
    return [document.turned(quarters) for quarters, turned in turns if aspect[0] <= turned <= aspect[1]]


def quick_item(whole: Frame, aspect: Aspect) -> Item | None:
    """Return the one document that stands out from the page, or the page itself, if that has the shape."""
    ways = ways_to_lie(find_document(whole), aspect) or ways_to_lie(whole, aspect)
    return Item(ways) if ways else None


def fills(document: Frame, whole: Frame) -> bool:
    return document.width * document.height > _CUT_TO_THE_PAPER * whole.width * whole.height


def has_gutter(document: Frame) -> bool:
    """Whether no print or writing crosses the middle from left to right."""
    scale = _GUTTER_SIDE / max(document.width, document.height)
    grey = document.cut(document.scaled(_MIDDLE), scale, scale)
    strokes = cv2.morphologyEx(grey, cv2.MORPH_BLACKHAT, np.ones((5, 1), np.uint8))
    return bool(cv2.dilate(strokes.max(axis=0)[None], np.ones((1, _GUTTER), np.uint8)).min() < _FAINTEST_STROKE)


def is_quartered(document: Frame) -> bool:
    """Four documents in a square have the shape of one."""
    return has_gutter(document) and has_gutter(document.turned(1))


def is_spanned(document: Frame, lines: Lines) -> bool:
    """Whether text runs from end to end, so that the frame is the paper and shows no desk."""
    return bool(lines) and bool(np.ptp(lines.seen_in(document).corners[..., 0]) > _SPANNED * document.width)


def plain_sheets(whole: Frame, aspect: Aspect) -> list[Item]:
    """Return the sheets of that shape which stand out from their ground. This needs no network."""
    return [Item(ways) for outline in sheets(whole) if (ways := ways_to_lie(whole.within(outline), aspect))]


class Search(NamedTuple):
    """What a hard page shows."""

    items: list[Item]
    lines: Lines
    code_lines: list[CodeLine]

    def leaves_writing(self, kept: list[Floats]) -> bool:
        """Whether what lies outside these outlines may be another document."""
        inside = np.array([self.lines.inside(outline) for outline in kept])
        outside = ~inside.any(axis=0)
        large = [code.corners for code in self.code_lines if code.suits(kept[0])]
        codes = Lines(np.array(large, np.float32).reshape(-1, 4, 2))
        if not np.any([codes.inside(outline) for outline in kept], axis=0).all():
            return True
        lengths = self.lines.lengths
        return bool(outside.sum() >= _FEW_LINES and lengths @ outside > _MUCH_TEXT * (inside @ lengths).min())


def search(whole: Frame, lines: Lines, aspect: Aspect) -> Search:
    code_lines, items = find_code_lines(whole, lines), []
    outlines = [_weighed(one, code_lines) for one in find_outlines(whole, lines, aspect, code_lines)]
    for outline in best_together(outlines):
        frame, quarters = whole.within(outline.corners), _turn(outline.corners, code_lines)
        upright = frame.turned(quarters or 0)
        items.append(Item([upright, upright.turned(2)], known=quarters is not None))
    return Search(items, lines, code_lines)


def _weighed(outline: Outline, code_lines: list[CodeLine]) -> Outline:
    held = [code for code in code_lines if cv2.pointPolygonTest(outline.corners, code.middle, False) > 0]
    if not held:
        return outline
    height = float(np.linalg.norm(outline.corners[3] - outline.corners[0]))
    down = (outline.corners[3] - outline.corners[0]) / height**2
    coarsest = max(code.pitch for code in held)
    if np.ptp([code.middle @ down for code in held if code.pitch > _SAME_TYPE * coarsest]) > _ANOTHER_LINE:
        return outline._replace(worth=outline.worth / _WITH_A_CODE_LINE)  # it reaches into a second document
    has_foot = _turn(outline.corners, held) is not None
    return outline._replace(worth=_WITH_A_CODE_LINE * outline.worth) if has_foot else outline


def _turn(outline: Floats, code_lines: list[CodeLine]) -> int | None:
    turns = {code.turn_of(outline) for code in code_lines} - {None}
    return turns.pop() if len(turns) == 1 else None
