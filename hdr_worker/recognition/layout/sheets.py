"""The outlines of the sheets on a page that have a pipeline's shape."""

import cv2
import numpy as np

from hdr_worker.recognition.imaging.frame import Frame, clockwise, corners
from hdr_worker.recognition.imaging.ink import Floats
from hdr_worker.recognition.networks.sheet_detector import INSET, SheetDetector

Aspect = tuple[float, float]

_SMALLEST = 0.02  # of the page; a smaller sheet could not be read
_SURE = 0.8  # the mean probability within an outline
_LEEWAY = 1.2  # by which a tilted camera or an unseen edge may take a shape out of its range
_CUT_TO_THE_PAPER = 0.05  # of the page's length, within which an outline is the page's own border
_STRAIGHT, _MOSTLY = 1.5, 0.85  # pixels from its side, for that share of a contour
_CORNER = 0.12  # of a side, at each end, where the mask is rounded


def turns_that_fit(sheet: Frame, aspect: Aspect, leeway: float = 1) -> list[int]:
    """Return the quarters by which a sheet may be turned to have that shape."""
    shapes = [sheet.width / sheet.height, sheet.height / sheet.width] * 2
    return [quarters for quarters, shape in enumerate(shapes) if aspect[0] / leeway <= shape <= aspect[1] * leeway]


def find_sheets(page: Frame, aspect: Aspect, detector: SheetDetector) -> list[tuple[Frame, list[int]]]:
    """Return each sheet with the turns that fit it; or none, if the page itself is the sheet."""
    outlines = _outlines(page, detector.detect(page))
    own_turns, reach = turns_that_fit(page, aspect), _CUT_TO_THE_PAPER * max(page.width, page.height)
    if own_turns and any(abs(outline - corners(page.region)).max() < reach for outline in outlines):
        return []
    return [(sheet, turns) for sheet in map(page.within, outlines) if (turns := turns_that_fit(sheet, aspect, _LEEWAY))]


def _outlines(page: Frame, chances: Floats) -> list[Floats]:
    contours, _ = cv2.findContours((chances > 0.5).astype(np.uint8), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)
    scale = np.array([page.width / chances.shape[1], page.height / len(chances)], np.float32)
    large = [contour for contour in contours if cv2.contourArea(contour) > _SMALLEST * chances.size]
    outlines = [_quadrilateral(contour[:, 0].astype(np.float32) + 0.5) for contour in large]
    return [outline * scale for outline in outlines if _mean_within(outline, chances) > _SURE]


def _mean_within(outline: Floats, chances: Floats) -> float:
    inside = cv2.fillConvexPoly(np.zeros(chances.shape, np.uint8), outline.round().astype(np.int32), (1,))
    return float(cv2.mean(chances, cv2.erode(inside, np.ones((2 * round(INSET) + 1,) * 2, np.uint8)))[0])


def _quadrilateral(contour: Floats) -> Floats:
    """Fit a straight side to the (n, 2) points nearest to each side of the box around them, and move it outwards."""
    middle, size, angle = cv2.minAreaRect(contour)
    quad, box = (
        clockwise(np.asarray(cv2.boxPoints((middle, np.add(size, 2 * more).tolist(), angle)), np.float32))
        for more in (0, INSET)
    )
    for outwards in (0, 0, INSET + 0.5):
        sides = np.roll(quad, -1, axis=0) - quad
        offsets, lengths = contour[:, None] - quad, np.linalg.norm(sides, axis=1)
        along = (offsets * sides).sum(axis=2) / lengths**2
        distances = abs(offsets[..., 0] * sides[:, 1] - offsets[..., 1] * sides[:, 0]) / lengths
        nearest = distances.argmin(axis=1)
        owned = [contour[(nearest == side) & (abs(along[:, side] - 0.5) < 0.5 - _CORNER)] for side in range(4)]
        if min(map(len, owned)) < 2:
            return box
        lines = np.array([_straight(points, side, outwards) for points, side in zip(owned, sides, strict=True)])
        crossings = np.cross(np.roll(lines, 1, axis=0), lines)
        if abs(crossings[:, 2]).min() < 0.5:  # two sides meet at under 30 degrees, as no sheet's do
            return box
        quad = np.asarray(crossings[:, :2] / crossings[:, 2:], np.float32)
    # Where the detector is unsure of an edge it draws a curve, which would be taken for perspective.
    is_straight = np.quantile(distances.min(axis=1), _MOSTLY) < _STRAIGHT
    return quad if is_straight and cv2.isContourConvex(quad) else box


def _straight(points: Floats, side: Floats, outwards: float) -> list[float]:
    """Return a, b and c of the line ax + by + c = 0. A finger or a torn corner does not move it."""
    across, down, x, y = cv2.fitLine(points, cv2.DIST_L1, 0, 0.01, 0.01).ravel().tolist()
    a, b = np.sign(across * side[0] + down * side[1]) * np.array([down, -across])
    return [a, b, -a * x - b * y - outwards]
