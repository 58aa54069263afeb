"""Pages that hold no document: blank ones, and backs. Only what is sure counts, since nobody will look at them."""

import cv2
import numpy as np

from hdr_worker.recognition.ink import Grey
from hdr_worker.recognition.placing.code_lines import find_code_lines
from hdr_worker.recognition.placing.frame import Frame
from hdr_worker.recognition.placing.text_lines import Lines, ReadLine

BLANK = "The page is blank."
BACK = "The page is the back of a document."

_SIDE, _GLIMPSE = 1400, 6
_DARKEST_PAPER = 110  # a darker page may be a failed exposure
_FAINTEST, _ROUGHEST = 6, 16  # of 255: the least ink that counts on smooth paper, and on the grainiest
_OVER_GRAIN = 3.5  # times the paper's median darkness
_RIM = 0.012  # of the longer side, where a scanner leaves shadows
_STREAK = 0.9  # of the page's length; dirt on a feeder's glass draws a line all along it
_DUST, _MOST_DUST = 6, 12  # the longest speck in pixels, and how many
_ACROSS = np.radians(60)
_MOSTLY_ACROSS = 0.75
_END = 0.4  # of the length
_STAMP = 0.12  # of the length; figures so near the phrase are the account to be credited
_FEW_LINES, _MANY_LINES = 5, 25
_LITTLE = 1.5  # all the lines end to end, in lengths of the document
_MOST_READ = 7
_LONGEST_PHRASE = 20  # in heights of its line


def is_blank(whole: Frame) -> bool:
    glimpse = whole.pyramid.page.pixels[::_GLIMPSE, ::_GLIMPSE]
    middle = glimpse[
        len(glimpse) // 8 : len(glimpse) * 7 // 8 + 1, glimpse.shape[1] // 8 : glimpse.shape[1] * 7 // 8 + 1
    ]
    # Most pages are settled here, in a fraction of a millisecond. There is room for two streaks.
    if (_darker_than_around(middle, 3) > 3 * _ROUGHEST).sum() > _MOST_DUST + 2 * max(middle.shape):
        return False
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


def is_only_endorsed(document: Frame, lines: Lines) -> bool:
    """Whether the only writing is a few lines across the short side, at one end."""
    lines = lines.seen_in(document)
    across = abs(lines.off(0)) > _ACROSS
    if not 0 < len(lines) <= _FEW_LINES or lines.pointing @ across <= _MOSTLY_ACROSS * lines.pointing.sum():
        return False
    places = lines.middles[across, 0] / document.width
    return bool(min(places.max(), 1 - places.min()) < _END)


def says_little_but(document: Frame, lines: Lines, phrases: tuple[str, ...], read: ReadLine) -> bool:
    """Whether one of the phrases stands there, with no code line and far less written along it than on any front."""
    whole, on_page, lines = Frame.whole(document.pyramid.page), lines, lines.seen_in(document)
    if lines.lengths @ (abs(lines.off(0)) < _ACROSS) > _LITTLE * document.width:
        return False
    for line in lines.corners[np.argsort(-lines.pointing)[:_MOST_READ]]:
        for quarters in (0, 2):
            text = _letters(read(document, np.roll(line, quarters, axis=0), _LONGEST_PHRASE).text)
            if any(_letters(phrase) in text for phrase in phrases if _letters(phrase)):
                far = abs(lines.middles[:, 0] - line[:, 0].mean()) > _STAMP * document.width
                # A front may lie beside it, or across a long photo.
                return len(lines) <= _MANY_LINES and not find_code_lines(whole, on_page[far], read)
    return False


def _letters(text: str) -> str:
    return "".join(filter(str.isalnum, text.casefold()))
