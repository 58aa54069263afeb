"""Align a page to a pipeline's reference image, whatever its scale, turn or perspective."""

from functools import lru_cache

import cv2
import numpy as np

from hdr_worker.recognition.ink import Grey
from hdr_worker.recognition.placing.frame import Frame, Region, corners, transform
from hdr_worker.scans import open_scan

_SIDE = 900
_LEAST_MATCHES = 20
_LEAST_LIKENESS = 0.3
_CONTEXT, _DRIFT = 45, 12  # around a field, in the reference's pixels: what is compared, and how far it may have moved


def _print_of(grey: Grey) -> Grey:
    """The printed structure, without the light on the paper."""
    paper = cv2.blur(cv2.dilate(grey, np.ones((25, 25), np.uint8)), (25, 25))
    return np.asarray(255 - cv2.divide(grey, paper, scale=255), np.uint8)


def _features(image: Grey) -> tuple[np.ndarray, np.ndarray | None]:
    keypoints, descriptors = cv2.ORB.create(2500, fastThreshold=25).detectAndCompute(image, None)
    return np.array([keypoint.pt for keypoint in keypoints], np.float32), descriptors


class Reference:
    def __init__(self, image: bytes) -> None:
        with open_scan(image, "reference") as scan:
            self.print = _print_of(Frame.whole(scan.page(1, longest_side=_SIDE)).thumbnail(_SIDE)[0])
        self.points, self.descriptors = _features(self.print)

    def align(self, frame: Frame) -> Frame | None:
        """Return the frame in which the page lies as the reference does, or None if it shows something else."""
        grey, scale = frame.thumbnail(_SIDE)
        if min(grey.shape) < 64:
            return None
        points, descriptors = _features(_print_of(grey))
        if descriptors is None or self.descriptors is None or len(points) < _LEAST_MATCHES:
            return None
        pairs = cv2.BFMatcher(cv2.NORM_HAMMING).knnMatch(self.descriptors, descriptors, k=2)
        matches = np.array([(a.queryIdx, a.trainIdx) for a, b in pairs if a.distance < 0.82 * b.distance])
        if len(matches) < _LEAST_MATCHES:
            return None
        matrix, inliers = cv2.findHomography(self.points[matches[:, 0]], points[matches[:, 1]], cv2.USAC_MAGSAC, 4.0)
        if matrix is None or inliers.sum() < _LEAST_MATCHES:
            return None
        height, width = self.print.shape
        outline = transform(corners((0, 0, width, height)), np.asarray(matrix, np.float64))
        if not cv2.isContourConvex(outline) or not 0.05 < cv2.contourArea(outline) / grey.size < 6:
            return None
        aligned = frame.within(outline / scale)
        seen, wanted = (
            cv2.GaussianBlur(image, (0, 0), 2) for image in (self._seen(aligned, (0, 0, width, height)), self.print)
        )
        return aligned if cv2.matchTemplate(seen, wanted, cv2.TM_CCOEFF_NORMED).max() > _LEAST_LIKENESS else None

    def place(self, frame: Frame, fractions: Region) -> Region:
        """Return a field's box in an aligned frame, moved to follow the print around it where the paper is bent."""
        height, width = self.print.shape
        box = np.array(fractions) * (width, height, width, height)
        left, top, right, bottom = (
            (box + np.array([-1, -1, 1, 1]) * _CONTEXT).clip(0, (width, height) * 2).astype(int).tolist()
        )
        seen = self._seen(frame, (left - _DRIFT, top - _DRIFT, right + _DRIFT, bottom + _DRIFT))
        _, likeness, _, (x, y) = cv2.minMaxLoc(
            cv2.matchTemplate(seen, self.print[top:bottom, left:right], cv2.TM_CCOEFF_NORMED)
        )
        if likeness > _LEAST_LIKENESS:
            box += np.array([x, y, x, y]) - _DRIFT
        return frame.scaled(tuple(box / (width, height, width, height)))

    def _seen(self, frame: Frame, region: Region) -> Grey:
        """Return the page's print in a region of the reference, at the reference's scale."""
        height, width = self.print.shape
        fractions = np.array(region) / (width, height, width, height)
        return _print_of(frame.cut(frame.scaled(tuple(fractions)), width / frame.width, height / frame.height))


@lru_cache(maxsize=8)
def load_reference(image: bytes) -> Reference:
    return Reference(image)
