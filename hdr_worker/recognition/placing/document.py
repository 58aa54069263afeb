"""Find the document in a page: against a dark border or a desk, or by its print on a white bed; and level it."""

import cv2
import numpy as np

from hdr_worker.recognition.ink import Floats, Grey
from hdr_worker.recognition.placing.frame import Frame, clockwise, corners

_THUMBNAIL = 400
_LEAST_SKEW = np.radians(0.6)
_RIM = 2


def find_document(frame: Frame) -> Frame:
    """Return the frame of the one document that the page shows, level but perhaps not the right way up."""
    grey, scale = frame.thumbnail(_THUMBNAIL)
    if min(grey.shape) < 16:
        return frame
    outline = _paper_outline(grey)
    if outline is None:
        outline = _print_outline(grey)
    return frame if outline is None else frame.within(outline / scale)


def _rim(image: Grey) -> Grey:
    return np.concatenate(
        [image[:_RIM].ravel(), image[-_RIM:].ravel(), image[:, :_RIM].ravel(), image[:, -_RIM:].ravel()]
    )


def _paper_outline(grey: Grey) -> Floats | None:
    """Return the corners of a bright sheet on a darker ground."""
    smooth = cv2.morphologyEx(grey, cv2.MORPH_CLOSE, np.ones((5, 5), np.uint8))
    _, bright = cv2.threshold(smooth, 0, 1, cv2.THRESH_OTSU)
    if _rim(np.asarray(bright, np.uint8)).mean() > 0.6:
        return None
    bright = cv2.morphologyEx(bright, cv2.MORPH_OPEN, np.ones((5, 5), np.uint8))
    contours, _ = cv2.findContours(bright, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
    if not contours:
        return None
    hull = cv2.convexHull(max(contours, key=cv2.contourArea))
    quad = cv2.approxPolyDP(hull, 0.025 * cv2.arcLength(hull, True), True)
    area = cv2.contourArea(hull)
    if len(quad) != 4 or area < 0.06 * grey.size or cv2.contourArea(quad) < 0.93 * area:
        return None
    # A pool of light fades out, where a sheet ends at once.
    edge = np.zeros_like(grey)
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
