"""Digit boxes to the square crops that the classifiers see."""

import cv2
import numpy as np
from numpy.typing import NDArray

from hdr_worker.recognition.imaging.ink import Floats

CROP = 32
_DIGIT = 24
_OUTSIDE = 0.35  # ink beside the box stays visible but dim, so that the crop says which digit is meant
_MOST_STRETCH = 1.5
_MIDDLE = (CROP - 1) / 2
_CENTRES = np.abs(np.arange(CROP, dtype=np.float32) - _MIDDLE)


def cut_crops(ink: Floats, boxes: Floats) -> Floats:
    """Cut (n, 32, 32) crops for (n, 4) boxes. Very narrow and very wide digits are brought nearer to square."""
    crops = np.empty((len(boxes), CROP, CROP), np.float32)
    extents = []
    for crop, (left, top, right, bottom) in zip(crops, boxes.tolist(), strict=True):
        width, height = max(right - left, 1.0), max(bottom - top, 1.0)
        stretch = min(max(width / height, height / width) ** 0.5, _MOST_STRETCH)
        step = max(width, height) / _DIGIT
        step_x, step_y = (step / stretch, step) if width < height else (step, step / stretch)
        x, y = (left + right - 1) / 2 - _MIDDLE * step_x, (top + bottom - 1) / 2 - _MIDDLE * step_y
        to_source = np.array([[step_x, 0, x], [0, step_y, y]])
        cv2.warpAffine(ink, to_source, (CROP, CROP), crop, cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP)
        extents.append((height / step_y, width / step_x))
    ramps = ((np.array(extents, np.float32).reshape(-1, 2, 1) / 2 + 2.5 - _CENTRES) / 2).clip(0, 1)
    within = crops * ramps[:, 0, :, None] * ramps[:, 1, None, :]
    peaks = within.max(axis=(1, 2), keepdims=True, initial=0.25)
    return np.asarray(np.minimum((_OUTSIDE * crops + (1 - _OUTSIDE) * within) / peaks, 1), np.float32)


def lay_out_glyphs(images: NDArray[np.uint8]) -> tuple[Floats, Floats]:
    """Stack (n, h, w) single digits, bright on 0, into one ink map, and return it with their (n, 4) boxes."""
    count, height, width = images.shape
    if height > 40:  # a crop samples without smoothing, which would drop thin strokes
        height, width = 40, max(1, round(width * 40 / height))
        images = np.stack([cv2.resize(image, (width, height), interpolation=cv2.INTER_AREA) for image in images])
    pitch = height + max(height, width) // 2
    ink = np.zeros((count, pitch, width), np.float32)
    ink[:, :height] = images / np.maximum(images.max(axis=(1, 2), keepdims=True), 1)
    rows, columns = ink.max(axis=2) > 0.3, ink.max(axis=1) > 0.3
    offset = np.arange(count) * pitch
    left, right = columns.argmax(axis=1), width - columns[:, ::-1].argmax(axis=1)
    top, bottom = rows.argmax(axis=1), pitch - rows[:, ::-1].argmax(axis=1)
    return ink.reshape(-1, width), np.stack([left, top + offset, right, bottom + offset], axis=1).astype(np.float32)
