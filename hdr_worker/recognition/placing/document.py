"""Find the document in a page: against a dark border or a desk, or by its print on a white bed; and level it."""

from collections.abc import Iterator

import cv2
import numpy as np

from hdr_worker.recognition.ink import Floats, Grey
from hdr_worker.recognition.placing.frame import Frame, clockwise, corners

_THUMBNAIL = 400
_LEAST_SKEW = np.radians(0.6)
_RIM = 2
_SMALLEST, _SMALLEST_OF_SEVERAL = 0.06, 0.03  # a sheet, over the page's area
_FAINTEST_WRITING = 14  # of 255
_FEWEST_MARKS = 12  # hairs, shadows and dust make fewer


def find_document(frame: Frame) -> Frame:
    """Return the frame of the one document that the page shows, level but perhaps not the right way up."""
    grey, scale = frame.thumbnail(_THUMBNAIL)
    if min(grey.shape) < 16:
        return frame
    outline = next(_paper_outlines(grey, _SMALLEST, most=1), None)
    if outline is None:
        outline = _print_outline(grey)
    return frame if outline is None else frame.within(outline / scale)


def sheets(frame: Frame) -> list[Floats]:
    """Return the outline of each sheet that is brighter than its ground."""
    grey, scale = frame.thumbnail(_THUMBNAIL)
    return [] if min(grey.shape) < 16 else [outline / scale for outline in _paper_outlines(grey, _SMALLEST_OF_SEVERAL)]


def has_ink_outside(frame: Frame, outlines: list[Floats]) -> bool:
    """Whether anything like writing lies outside the outlines. The grain of a desk may pass for it."""
    grey, scale = frame.thumbnail(2 * _THUMBNAIL)
    dark = cv2.morphologyEx(cv2.GaussianBlur(grey, (3, 3), 0), cv2.MORPH_BLACKHAT, np.ones((7, 7), np.uint8))
    ink, inside = (dark > _FAINTEST_WRITING).astype(np.uint8), np.zeros_like(grey)
    for outline in outlines:
        cv2.fillConvexPoly(inside, (outline * scale).astype(np.int32), (1,))
    ink[cv2.dilate(inside, np.ones((13, 13), np.uint8)) > 0] = 0
    sizes = cv2.connectedComponentsWithStats(ink)[2][1:, 2:4]
    return bool(np.count_nonzero(sizes.min(axis=1) > 2) >= _FEWEST_MARKS)


def _rim(image: Grey) -> Grey:
    return np.concatenate(
        [image[:_RIM].ravel(), image[-_RIM:].ravel(), image[:, :_RIM].ravel(), image[:, -_RIM:].ravel()]
    )


def _paper_outlines(grey: Grey, smallest: float, most: int | None = None) -> Iterator[Floats]:
    """Yield the corners of bright sheets on a darker ground, the largest first."""
    smooth = cv2.morphologyEx(grey, cv2.MORPH_CLOSE, np.ones((5, 5), np.uint8))
    _, bright = cv2.threshold(smooth, 0, 1, cv2.THRESH_OTSU)
    if _rim(np.asarray(bright, np.uint8)).mean() > 0.6:
        return
    bright = cv2.morphologyEx(bright, cv2.MORPH_OPEN, np.ones((5, 5), np.uint8))
    contours, _ = cv2.findContours(bright, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
    for contour in sorted(contours, key=cv2.contourArea, reverse=True)[:most]:
        hull = np.asarray(cv2.convexHull(contour))
        if cv2.contourArea(hull) >= smallest * grey.size and (outline := _as_sheet(hull, smooth)) is not None:
            yield outline


def _as_sheet(hull: np.ndarray, smooth: np.ndarray) -> Floats | None:
    quad = cv2.approxPolyDP(hull, 0.025 * cv2.arcLength(hull, True), True)
    if len(quad) != 4 or cv2.contourArea(quad) < 0.93 * cv2.contourArea(hull):
        return None
    # A pool of light fades out, where a sheet ends at once.
    edge = np.zeros_like(smooth)
    cv2.polylines(edge, [quad], True, (1,))
    steps = cv2.morphologyEx(smooth, cv2.MORPH_GRADIENT, np.ones((5, 5), np.uint8))[edge > 0]
    if np.median(steps) < 22:
        return None
    return clockwise(quad[:, 0].astype(np.float32) + 0.5)


def _print_outline(grey: Grey) -> Floats | None:
    """Return the level rectangle around all that is printed or tinted, or None where that is the page itself."""
    dark = cv2.morphologyEx(grey, cv2.MORPH_BLACKHAT, np.ones((5, 5), np.uint8))
    found = cv2.findNonZero((dark > max(12, 0.2 * float(dark.max()))).astype(np.uint8))
    if found is None or len(found) < 50:
        return None
    points = found.reshape(-1, 2).astype(np.float32) + 0.5
    angle = _skew(points[:: 1 + len(points) // 2500])
    turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]], np.float32)
    level = np.sort(points @ turn, axis=0)
    stray = len(level) // 500  # dust on the glass
    low, high = level[stray], level[-1 - stray]
    if not angle and np.all(high - low > 0.78 * np.array(grey.shape[::-1])):
        return None
    if (high - low).min() < 4:  # a streak
        return None
    margin = 0.035 * (high - low).min()  # print stops short of the paper's edge
    return corners([*(low - margin), *(high + margin)]) @ turn.T


def _skew(points: Floats) -> float:
    """Return the angle, within 15 degrees, along which the points line up best in rows or in columns."""
    if np.ptp(points[:, 1]) > np.ptp(points[:, 0]):
        points = points[:, ::-1] * np.array([1, -1], np.float32)
    best = 0.0
    for offsets in (np.arange(-15, 16, 1.0), np.arange(-0.75, 0.8, 0.25)):
        angles = best + np.radians(offsets)
        rows = np.array([-np.sin(angles), np.cos(angles)], np.float32).T @ points.T
        bins = (rows - rows.min()).astype(np.intp)
        best = float(angles[np.argmax([counts @ counts for counts in map(np.bincount, bins)])])
    return best if abs(best) > _LEAST_SKEW else 0.0
