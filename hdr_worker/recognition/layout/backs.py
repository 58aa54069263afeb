"""The back of a document. Only what is sure counts, since nobody will look at it."""

from collections.abc import Callable

import numpy as np

from hdr_worker.recognition.imaging.frame import Frame
from hdr_worker.recognition.imaging.ink import Floats, Grey
from hdr_worker.recognition.imaging.lines import Lines
from hdr_worker.recognition.layout.phrases import phrase_in

_LITTLE = 1.5  # the lines along a back, end to end, in lengths of the document; any front has more
_FEW_LINES, _MOSTLY, _END = 5, 0.75, 0.4  # an endorsement: so much of it runs across, within so much of the length
_MOST_READ = 7


def is_back(sheet: Frame, lines: Lines, phrases: tuple[str, ...], read: Callable[[Grey], Floats]) -> bool:
    """Whether little is written along the sheet, and that is an endorsement or one of the phrases."""
    lines = lines.seen_in(sheet)
    across = lines.quarters % 2 == (sheet.width > sheet.height)
    if not lines or lines.lengths @ ~across > _LITTLE * max(sheet.width, sheet.height):
        return False
    if len(lines) <= _FEW_LINES and lines.lengths @ across > _MOSTLY * lines.lengths.sum():
        places = (lines.middles[across] / (sheet.width, sheet.height))[:, int(sheet.height > sheet.width)]
        if min(places.max(), 1 - places.min()) < _END:
            return True
    return phrase_in(sheet, lines[np.argsort(-lines.lengths)[:_MOST_READ]], phrases, read) is not None
