"""A pipeline's reference image, prepared for pages to be aligned to it."""

from functools import cached_property, lru_cache
from typing import NamedTuple

import cv2
import numpy as np

from hdr_worker.recognition.imaging.frame import Frame
from hdr_worker.recognition.imaging.ink import Floats, Grey
from hdr_worker.scans import open_scan

SIDE = 900
"""The longest side of the reference, in whose pixels all of alignment is measured."""
PATCH = 18
"""How far the print that is compared reaches around a landmark."""
FEWEST_LANDMARKS = 12
_MOST_LANDMARKS = 260
_RULE = np.ones((1, 17), np.uint8)
_WIDER_THAN_PRINT = np.ones((15, 15), np.uint8)


class Features(NamedTuple):
    points: Floats
    descriptors: np.ndarray


def print_of(grey: Grey) -> Grey:
    """Return the printed structure, bright on black, without the light on the paper or the edge of a desk."""
    paper = cv2.morphologyEx(grey, cv2.MORPH_CLOSE, _WIDER_THAN_PRINT)
    return np.asarray(cv2.divide(cv2.subtract(paper, grey), np.maximum(paper, 48), scale=255), np.uint8)


def softened(marks: Grey) -> Grey:
    """Return print in which a bold copy and a faint one, or a sharp one and a blurred one, look alike."""
    return np.asarray(cv2.GaussianBlur(marks, (7, 7), 1.3), np.uint8)


def rules_of(marks: Grey) -> Grey:
    """Return the rules alone, which are all that a crowded table has in common with its blank."""
    level, upright = (cv2.morphologyEx(marks, cv2.MORPH_OPEN, run) for run in (_RULE, _RULE.T))
    return np.asarray(cv2.max(level, upright), np.uint8)


def features(marks: Grey, thorough: bool, mask: Grey | None = None) -> Features:
    """ORB is quick. SIFT takes several times as long, and bears more blur, tilt and difference in size."""
    darkest = max(float(np.percentile(marks[::3, ::3], 99.5)), 40)
    stretched = cv2.convertScaleAbs(marks, alpha=255 / darkest)
    detector = cv2.SIFT.create(3000) if thorough else cv2.ORB.create(2200, fastThreshold=25)
    keypoints, descriptors = detector.detectAndCompute(stretched, mask)
    return Features(np.array([keypoint.pt for keypoint in keypoints], np.float32).reshape(-1, 2), descriptors)


class Reference:
    def __init__(self, image: bytes) -> None:
        with open_scan(image, "reference") as scan:
            self.page = scan.page(1, longest_side=SIDE)
        self.print = print_of(Frame.whole(self.page).thumbnail(SIDE)[0])
        self.height, self.width = self.print.shape
        self.soft, self.rules = softened(self.print), softened(rules_of(self.print))
        self.landmarks = _landmarks(self.soft)
        """(n, 2) corners in the print, spread over the whole form."""

    @cached_property
    def quick_features(self) -> Features:
        return features(self.print, thorough=False)

    @cached_property
    def thorough_features(self) -> Features:
        return features(self.print, thorough=True)


def _landmarks(soft: Grey) -> Floats:
    inner = np.zeros_like(soft)
    inner[PATCH : -PATCH - 1, PATCH : -PATCH - 1] = soft[PATCH : -PATCH - 1, PATCH : -PATCH - 1] > 8
    # The square root keeps faint rules from being passed over for a bold heading.
    even = np.sqrt(soft, dtype=np.float32)
    found = np.zeros((0, 1, 2), np.float32)
    for apart in (14, 20, 26, 34):
        corners = cv2.goodFeaturesToTrack(even, 0, 0.04, apart, mask=inner, blockSize=7)
        found = found if corners is None else np.asarray(corners, np.float32)
        if len(found) <= _MOST_LANDMARKS:
            break
    return found[:_MOST_LANDMARKS, 0]


@lru_cache(maxsize=8)
def load_reference(image: bytes) -> Reference:
    return Reference(image)
