"""A blank page. Only what is sure counts, since nobody will look at it."""

import cv2
import numpy as np

from hdr_worker.recognition.imaging.frame import Frame
from hdr_worker.recognition.imaging.ink import Grey

_SIDE, _GLIMPSE = 1400, 6
_DARKEST_PAPER = 110  # a darker page may be a failed exposure
_FAINTEST, _ROUGHEST = 6, 16  # of 255: the least ink that counts on smooth paper, and on the grainiest
_OVER_GRAIN = 3.5  # times the paper's median darkness
_RIM = 0.012  # of the longer side, where a scanner leaves shadows
_STREAK = 0.9  # of the page's length; dirt on a feeder's glass draws a line all along it
_DUST, _MOST_DUST = 6, 12  # the longest speck in pixels, and how many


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
