"""First guesses at where a form lies on a page, for `alignment.py` to follow up."""

from collections.abc import Iterator
from typing import NamedTuple

import cv2
import numpy as np

from hdr_worker.recognition.imaging.frame import Frame, clockwise
from hdr_worker.recognition.imaging.ink import Floats, Grey
from hdr_worker.recognition.layout.reference.landmarks import SIDE, Features, Reference, features, print_of

_THOROUGH_SIDE = 1200  # a form that fills half the page is then still near the reference's size
_FEWEST_MATCHES = 10
_MOST_MATCHES = 60
_DISTINCT = 0.82  # Lowe's ratio, of the best match's distance to the next one's
_FAINT_RULE = 30  # of 255; bold writing would lift a threshold of the page's own above it
_FLAT_WITHIN = 5.0  # pixels


class Guess(NamedTuple):
    """Pairs of (n, 2) points that seem to be the same."""

    on_reference: Floats
    on_page: Floats
    by_corners: bool = False


def guesses(reference: Reference, whole: Frame, taken: list[Floats]) -> Iterator[Guess]:
    """Yield guesses outside the outlines that are taken, the cheapest first."""
    for thorough in (False, True):
        grey, scale = whole.thumbnail(_THOROUGH_SIDE if thorough else SIDE)
        if min(grey.shape) < 64:
            return
        free = np.ones_like(grey)
        for outline in taken:
            cv2.fillConvexPoly(free, (outline * scale).astype(np.int32), (0,))
        marks = print_of(grey)
        own = reference.thorough_features if thorough else reference.quick_features
        if guess := _by_features(own, features(marks, thorough, free), thorough):
            yield guess._replace(on_page=(guess.on_page + 0.5) / scale)
    # A bare grid looks the same everywhere, so that no feature is distinct. Its corners still tell where it lies.
    printed, seen = _largest_frame(reference.print), _largest_frame(marks * free)
    if printed is not None and seen is not None:
        for quarters in (0, 1, 3, 2):
            yield Guess(printed, np.roll(seen, quarters, axis=0) / scale, by_corners=True)


def _by_features(own: Features, seen: Features, thorough: bool) -> Guess | None:
    if min(len(own.points), len(seen.points)) < _FEWEST_MATCHES:
        return None
    # From the page to the reference, since the other way two copies of the form would make every match ambiguous.
    pairs = cv2.BFMatcher(cv2.NORM_L2 if thorough else cv2.NORM_HAMMING).knnMatch(seen.descriptors, own.descriptors, 2)
    matches = np.array([(a.trainIdx, a.queryIdx) for a, b in pairs if a.distance < _DISTINCT * b.distance])
    if len(matches) < _FEWEST_MATCHES:
        return None
    on_reference, on_page = own.points[matches[:, 0]] + 0.5, seen.points[matches[:, 1]]
    matrix, inliers = cv2.findHomography(on_reference, on_page, cv2.USAC_MAGSAC, _FLAT_WITHIN)
    if matrix is None or inliers.sum() < _FEWEST_MATCHES:
        return None
    agreeing = np.flatnonzero(inliers)
    _, one_a_place = np.unique(on_reference[agreeing] // 16, axis=0, return_index=True)
    chosen = agreeing[one_a_place][:: 1 + len(one_a_place) // _MOST_MATCHES]
    return Guess(on_reference[chosen], on_page[chosen]) if len(chosen) >= 4 else None


def _largest_frame(marks: Grey) -> Floats | None:
    """Return the corners of the largest four-sided figure that is ruled."""
    ink = (marks > min(cv2.threshold(marks, 0, 1, cv2.THRESH_OTSU)[0], _FAINT_RULE)).astype(np.uint8)
    contours, _ = cv2.findContours(cv2.dilate(ink, np.ones((3, 3), np.uint8)), cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE)
    for contour in sorted(contours, key=cv2.contourArea, reverse=True)[:3]:
        hull = cv2.convexHull(contour)
        quad = cv2.approxPolyDP(hull, 0.02 * cv2.arcLength(hull, True), True)
        if len(quad) == 4 and cv2.contourArea(quad) > 0.03 * marks.size:
            return clockwise(quad[:, 0].astype(np.float32) + 0.5)
    return None
