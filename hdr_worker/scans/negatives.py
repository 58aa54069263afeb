"""Turning white writing on black, as microfilm and some fax and bank software give it, into black on white."""

from dataclasses import replace

import numpy as np

from hdr_worker.scans.page import Page

_MID_GREY = 128
_LEAST_DARK_SHARE = 0.35  # of the page; a negative's paper is dark
_SAMPLES_A_SIDE = 48
_LOOKED_AT_SIDE = 640
_WIDER_THAN_A_STROKE = 21  # pixels at that size; twice a stroke, since a median is taken
_GRAIN = 10  # grey levels
_FAINTEST_STROKE = 25  # grey levels above the grain
_LEAST_STROKE_SHARE = 0.001  # of the page; a black page with a speck is no negative
# A cheque on a dark desk has dark strokes of its own. Pages laid on striped black desks reached 6, and negatives of
# cheques had 28 or more.
_LIGHT_TO_DARK = 8


def as_positive(page: Page) -> Page:
    return replace(page, pixels=255 - page.pixels) if _is_negative(page) else page


def _is_negative(page: Page) -> bool:
    step = max(1, min(page.pixels.shape[:2]) // _SAMPLES_A_SIDE)
    if (page.pixels[::step, ::step] < _MID_GREY).mean() < _LEAST_DARK_SHARE:
        return False
    import cv2

    grey = page.pixels if page.pixels.ndim == 2 else cv2.cvtColor(page.pixels, cv2.COLOR_RGB2GRAY)
    if (scale := _LOOKED_AT_SIDE / max(grey.shape)) < 1:
        size = [max(1, round(side * scale)) for side in grey.shape[::-1]]
        grey = cv2.resize(grey, size, interpolation=cv2.INTER_AREA)
    ground = cv2.medianBlur(grey, _WIDER_THAN_A_STROKE)
    lightest_nearby = cv2.dilate(ground, np.ones((_WIDER_THAN_A_STROKE,) * 2, np.uint8))  # a corner is no stroke
    light = cv2.subtract(grey, lightest_nearby)[ground < _MID_GREY].astype(np.float32) - _GRAIN
    dark = cv2.subtract(ground, grey).astype(np.float32) - _GRAIN
    light, dark = light[light > 0], dark[dark > 0]
    has_strokes = np.count_nonzero(light > _FAINTEST_STROKE) > _LEAST_STROKE_SHARE * grey.size
    return bool(has_strokes and light @ light > _LIGHT_TO_DARK * (dark @ dark))
