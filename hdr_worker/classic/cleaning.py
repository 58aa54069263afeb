"""The first half of the classic page chain: from grey to clean ink."""

from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from hdr_worker.classic.arrays import Mask
from hdr_worker.pipeline_files.classic_options import ClassicOptions

_LEAST_CONTRAST = 20  # Otsu's method splits even blank paper in two; ink is at least this many levels darker.
_PAPER_SIDE = 256


def find_ink(grey: NDArray[np.uint8], options: ClassicOptions) -> tuple[NDArray[np.float32], Mask]:
    """Return the ink's strength from 0 to 1, and where the strokes are; both have the shape of `grey`."""
    page = flatten(grey) if options.flatten else grey
    if options.sharpen:
        page = sharpen(page)
    smooth = cv2.medianBlur(page, options.median) if options.median > 1 else page
    _, binary = cv2.threshold(smooth, 0, 1, cv2.THRESH_BINARY_INV | cv2.THRESH_OTSU)
    pen, paper = cv2.mean(smooth, binary)[0], cv2.mean(smooth, 1 - binary)[0]
    if not binary.any() or paper - pen < _LEAST_CONTRAST:
        return np.zeros(grey.shape, np.float32), np.zeros(grey.shape, bool)
    strokes = drop_specks(drop_rules(binary > 0) if options.drop_rules else binary > 0, options.speck)
    # The soft edge of a stroke is kept, since MNIST's digits have one too.
    near = cv2.dilate(strokes.astype(np.uint8), np.ones((3, 3), np.uint8))
    strength = (paper - page.astype(np.float32)) / (paper - pen)
    return (np.clip(1.25 * strength - 0.25, 0, 1) * near).astype(np.float32), strokes


def flatten(grey: NDArray[np.uint8]) -> NDArray[Any]:
    """Divide by the paper's brightness: what is left when every dark line narrower than a broad pen is closed."""
    scale = min(1.0, _PAPER_SIDE / max(grey.shape))
    small = cv2.resize(grey, [max(1, round(side * scale)) for side in grey.shape[::-1]], interpolation=cv2.INTER_AREA)
    reach = max(15, min(small.shape) // 4) | 1
    paper = cv2.morphologyEx(small, cv2.MORPH_CLOSE, np.ones((reach, reach), np.uint8))
    paper = cv2.resize(paper, grey.shape[::-1], interpolation=cv2.INTER_LINEAR)
    # The offset keeps the grain of a black area from being magnified into ink.
    return np.asarray(np.clip((grey + np.float32(40)) / (paper + np.float32(40)) * 255, 0, 255), np.uint8)


def sharpen(grey: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """Darken each pixel by half of Roberts' cross, the sum of the differences along the two diagonals."""
    padded = np.pad(grey, ((0, 1), (0, 1)), mode="edge").astype(np.int16)
    cross = np.abs(padded[:-1, :-1] - padded[1:, 1:]) + np.abs(padded[:-1, 1:] - padded[1:, :-1])
    return np.asarray(np.clip(grey - cross // 2, 0, 255), np.uint8)


def drop_rules(strokes: Mask) -> Mask:
    """Return the mask without the level lines that are longer than half its width and than any digit could be."""
    length = max(strokes.shape[1] // 2, int(1.5 * strokes.shape[0])) | 1
    thick = cv2.dilate(strokes.astype(np.uint8), np.ones((3, 1), np.uint8))  # A rule is never quite level.
    filled = cv2.boxFilter(thick, cv2.CV_32F, (length, 1), normalize=False, borderType=cv2.BORDER_CONSTANT) >= length
    rules = cv2.boxFilter(filled.astype(np.uint8), cv2.CV_32F, (length, 3), normalize=False) > 0
    return np.asarray(strokes & ~rules)


def drop_specks(strokes: Mask, largest: int) -> Mask:
    """Return the mask without its blots of up to `largest` pixels."""
    _, numbers, stats, _ = cv2.connectedComponentsWithStats(strokes.astype(np.uint8))
    kept = stats[:, cv2.CC_STAT_AREA] > largest
    kept[0] = False
    return np.asarray(kept[np.asarray(numbers, np.int32)])
