"""Pages that hold no document: blank ones, and backs. Only what is sure counts, since nobody will look at them."""

import cv2
import numpy as np

from hdr_worker.recognition.ink import Grey
from hdr_worker.recognition.placing.frame import Frame
from hdr_worker.recognition.placing.text_lines import Lines, read_line

BLANK = "The page is blank."
BACK = "The page is the back of a document."

_SIDE = 1400
_DARKEST_PAPER = 110  # a darker page may be a failed exposure
_FAINTEST, _ROUGHEST = 6, 16  # of 255: the least ink that counts on smooth paper, and on the grainiest
_OVER_GRAIN = 3.5  # times the paper's median darkness
_RIM = 0.012  # of the longer side, where a scanner leaves shadows
_STREAK = 0.9  # of the page's length; dirt on a feeder's glass draws a line all along it
_DUST, _MOST_DUST = 6, 12  # the longest speck in pixels, and how many
_ACROSS = np.radians(60)
_MOSTLY_ACROSS = 0.75
_ENDORSED = 0.6  # of the length; a slip that is filled from end to end is a document of its own
_LITTLE = 1.5  # all the lines end to end, in lengths of the document
_MOST_READ = 7


def is_blank(whole: Frame) -> bool:
    grey, _ = whole.thumbnail(min(_SIDE, round(max(whole.width, whole.height))))
    rim = round(_RIM * max(grey.shape))
    if min(grey.shape) < 4 * rim + 8 or np.median(grey[::8, ::8]) < _DARKEST_PAPER:
        return False
    smooth = np.asarray(cv2.GaussianBlur(grey, (3, 3), 0), np.uint8)[rim : -rim or None, rim : -rim or None]
    # Narrow, since what shows through from the other side is blurred, and ink on this side is not.
    fine = _darker_than_around(smooth, 7)
    threshold = max(_FAINTEST, _OVER_GRAIN * float(np.median(fine[::4, ::4])))
    if threshold > _ROUGHEST:
        return False
    ink = (fine > threshold) | (_darker_than_around(smooth, 61) > 3 * _ROUGHEST)
    streaks = (ink.mean(axis=0) > _STREAK) | (ink.mean(axis=1) > _STREAK)[:, None]
    ink &= cv2.dilate(streaks.astype(np.uint8), np.ones((5, 5), np.uint8)) == 0
    sizes = cv2.connectedComponentsWithStats(ink.astype(np.uint8))[2][1:, 2:4].max(axis=1)
    return bool(streaks.mean() < 0.03 and (sizes <= _DUST).all() and (sizes > 2).sum() <= _MOST_DUST)


def _darker_than_around(grey: Grey, width: int) -> Grey:
    return np.asarray(cv2.morphologyEx(grey, cv2.MORPH_BLACKHAT, np.ones((width, width), np.uint8)), np.uint8)


def is_written_across(document: Frame, lines: Lines) -> bool:
    """Whether the only writing runs across the document's short side, in a part of it, as an endorsement does."""
    lines = lines.seen_in(document)
    across = abs(lines.off(0)) > _ACROSS
    if np.count_nonzero(lines.pointing[across]) < 2 or lines.pointing @ across < _MOSTLY_ACROSS * lines.pointing.sum():
        return False
    return bool(np.ptp(lines.corners[across, :, 0]) < _ENDORSED * document.width)


def says_little_but(document: Frame, lines: Lines, phrases: tuple[str, ...]) -> bool:
    """Whether far less is written along the document than on any front, and a long line holds one of the phrases."""
    lines = lines.seen_in(document)
    if lines.lengths @ (abs(lines.off(0)) < _ACROSS) > _LITTLE * document.width:
        return False
    for line in lines.corners[np.argsort(-lines.pointing)[:_MOST_READ]]:
        for quarters in (0, 2):
            text = _letters(read_line(document, np.roll(line, quarters, axis=0), most=20).text)
            if any(_letters(phrase) in text for phrase in phrases if _letters(phrase)):
                return True
    return False


def _letters(text: str) -> str:
    return "".join(filter(str.isalnum, text.casefold()))
