"""Glyphs: digits in MNIST's form, (n, 28, 28) from 0 to 1, with a 20 x 20 box centred by mass."""

from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from hdr_worker.classic.arrays import Floats, Integers, Mask

SIDE = 28
_INNER = 20
_WORKING = 80  # Strokes are thickened at this size, where a pixel is a fine step.
_PEN = 0.115  # MNIST's usual stroke width, as a share of the digit's longer side.
_HAZIEST = 0.45
_STEPS = np.arange(SIDE, dtype=np.float32)


def cut_glyphs(ink: Floats, boxes: NDArray[Any]) -> Floats:
    """Return one glyph for each of the (n, 4) boxes on the ink. A box without ink gives an empty glyph."""
    glyphs = np.zeros((len(boxes), SIDE, SIDE), np.float32)
    for glyph, (left, top, right, bottom) in zip(glyphs, np.rint(boxes).astype(int).clip(0), strict=True):
        crop = ink[top:bottom, left:right]
        if crop.size and (darkest := crop.max()) > 0:
            glyph[:] = _normalize(_without_haze(crop / darkest))
    return glyphs


def _without_haze(crop: Floats) -> Floats:
    """Take off the paper's pattern, which the learned segmenter leaves in its ink. Clean ink stays as it is."""
    paper = crop[crop < _HAZIEST]
    floor = min(3 * float(np.median(paper)), _HAZIEST) if paper.size else 0
    return np.asarray(np.maximum(crop - floor, 0) / (1 - floor))


def _normalize(crop: Floats) -> NDArray[Any]:
    left, top, width, height = cv2.boundingRect((crop > 0.25).astype(np.uint8))
    large = _scaled(crop[top : top + height, left : left + width].astype(np.float32), _WORKING)
    digit = _scaled(_thickened(large), _INNER)
    digit = np.minimum(digit * (1.1 / digit.max()), 1)
    profiles = digit.sum(axis=0), digit.sum(axis=1)
    shift = [SIDE / 2 - np.average(np.arange(len(profile)), weights=profile) for profile in profiles]
    return cv2.warpAffine(digit, np.column_stack([np.eye(2), np.rint(shift)]), (SIDE, SIDE))


def _scaled(image: NDArray[Any], longest: int) -> NDArray[Any]:
    scale = longest / max(image.shape)
    size = [max(1, round(side * scale)) for side in image.shape[::-1]]
    return cv2.resize(image, size, interpolation=cv2.INTER_AREA if scale < 1 else cv2.INTER_LINEAR)


def _thickened(digit: NDArray[Any]) -> NDArray[Any]:
    """Widen a fine pen's strokes to MNIST's, which is all that the classifiers have seen."""
    padded = np.pad(digit, 1)
    outline = np.hypot(np.diff(padded, axis=0)[:, 1:], np.diff(padded, axis=1)[1:]).sum()
    radius = round((_PEN * _WORKING - 2 * float(digit.sum() / outline)) / 2)
    if radius < 1:
        return digit
    return cv2.dilate(np.pad(digit, radius), cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (2 * radius + 1,) * 2))


def deskew(glyphs: Floats) -> Floats:
    """Slide each glyph's rows sideways until its main axis is upright and in the middle."""
    by_row, moment_by_row = glyphs.sum(axis=2), glyphs @ _STEPS
    mass = by_row.sum(axis=1, keepdims=True) + 1e-6
    middle = moment_by_row.sum(axis=1, keepdims=True) / mass
    down = _STEPS - (by_row @ _STEPS)[:, None] / mass
    spread = (by_row * down**2).sum(axis=1, keepdims=True) + 1e-6
    slant = ((moment_by_row - middle * by_row) * down).sum(axis=1, keepdims=True) / spread
    shift = np.clip(slant.clip(-1, 1) * down + middle - (SIDE - 1) / 2, -SIDE, SIDE - 1)
    whole = np.floor(shift)
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(glyphs, ((0, 0), (0, 0), (SIDE, SIDE))), SIDE + 1, 2)
    rows = windows[np.arange(len(glyphs))[:, None], np.arange(SIDE), whole.astype(int) + SIDE]
    return np.asarray(rows[..., :-1] + (shift - whole)[..., None] * np.diff(rows))


def bounds(strokes: Mask) -> tuple[Integers, Integers, Integers, Integers]:
    """Return the left, top, right and bottom of (n, rows, columns) shapes. An empty one spans the whole image."""
    rows, columns = np.asarray(strokes.any(axis=2)), np.asarray(strokes.any(axis=1))
    right, bottom = (profile.shape[1] - profile[:, ::-1].argmax(axis=1) for profile in (columns, rows))
    return columns.argmax(axis=1), rows.argmax(axis=1), right, bottom


def fill_square(glyphs: Floats, side: int) -> Floats:
    """Return (n, side, side): each digit's box scaled to fill the square, with its aspect kept."""
    left, top, right, bottom = bounds(glyphs > 0.25)
    step = (np.maximum(bottom - top, right - left) / side).astype(np.float32)[:, None, None]
    reach = np.maximum(step, 1)

    def weights(middle: Floats) -> Floats:
        places = middle[:, None, None] - 0.5 + (np.arange(side)[:, None] - (side - 1) / 2) * step
        return np.asarray(np.maximum(1 - np.abs(places.astype(np.float32) - _STEPS) / reach, 0) / reach)

    return weights((top + bottom) / 2) @ glyphs @ weights((left + right) / 2).swapaxes(1, 2)
