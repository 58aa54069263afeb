"""The upright document within a page: where its pixels come from, and where its boxes go back to."""

import math
from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np
from numpy.typing import ArrayLike, NDArray

from hdr_worker.recognition.imaging.bend import Bend
from hdr_worker.recognition.imaging.ink import Floats, Grey
from hdr_worker.recognition.results import Box
from hdr_worker.scans.page import Page

Region = tuple[float, float, float, float]
"""Left, top, right, bottom in a frame's pixels."""
Matrix = NDArray[np.float64]
LONGEST_PAGE = 3
"""Length over width. A longer page is a strip, whose writing is no larger for its length."""
_CORNERS = np.array([[0, 1], [2, 1], [2, 3], [0, 3]])
_TO_MIDDLES = np.array([[1, 0, -0.5], [0, 1, -0.5], [0, 0, 1]])
_BEND_STEP = 8  # pixels of a cut, between which bent paper is as good as flat


def corners(region: ArrayLike) -> Floats:
    """Return a box's (4, 2) corners, clockwise from the top left."""
    return np.asarray(region, np.float32).take(_CORNERS)


def clockwise(points: Floats) -> Floats:
    """Return (4, 2) corners in order, from the one nearest to the top left."""
    offsets = points - points.mean(axis=0)
    points = points[np.argsort(np.arctan2(offsets[:, 1], offsets[:, 0]))]
    return np.roll(points, -int(points.sum(axis=1).argmin()), axis=0)


def transform(points: Floats, matrix: Matrix) -> Floats:
    return np.asarray(cv2.perspectiveTransform(points[None].astype(np.float32), matrix)[0], np.float32)


class Pyramid:
    """A page's pixels, with halved copies made when first needed."""

    def __init__(self, page: Page) -> None:
        self.page = page
        self._levels = [page.pixels]

    def level(self, number: int) -> Grey:
        while len(self._levels) <= number:
            last = self._levels[-1]
            even = last[: len(last) // 2 * 2, : last.shape[1] // 2 * 2]
            self._levels.append(
                np.asarray(cv2.resize(even, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA), np.uint8)
            )
        return self._levels[number]

    def patch(self, outline: Floats, scale: float) -> tuple[Grey, Matrix]:
        """Return the part under an outline, smooth enough to sample at `scale`, and the matrix from the page to it."""
        number = max(0, int(min(-math.log2(scale), math.log2(min(self.page.pixels.shape)))))
        level, step = self.level(number), 2**number
        (left, top), (right, bottom) = (
            (outline.min(axis=0) / step - 2).tolist(),
            (outline.max(axis=0) / step + 3).tolist(),
        )
        x, y = min(max(int(left), 0), level.shape[1] - 1), min(max(int(top), 0), len(level) - 1)
        part = level[y : max(int(bottom), y + 1), x : max(int(right), x + 1)]
        if scale * step < 0.68:  # sampling would skip pixels, and thin strokes with them
            part = np.asarray(cv2.GaussianBlur(part, (3, 3), 0.5), np.uint8)
        return part, np.array([[1 / step, 0, -x], [0, 1 / step, -y], [0, 0, 1]])


@dataclass(frozen=True)
class Frame:
    """A `width` x `height` view of a page, at about the page's own resolution."""

    pyramid: Pyramid
    width: float
    height: float
    to_page: Matrix
    bend: Bend | None = None
    """Applied after `to_page`, where the paper is not flat."""

    @classmethod
    def whole(cls, page: Page) -> "Frame":
        return cls(Pyramid(page), page.pixels.shape[1], page.pixels.shape[0], np.eye(3))

    @property
    def region(self) -> Region:
        return 0, 0, self.width, self.height

    def within(self, outline: Floats) -> "Frame":
        """Return the frame whose corners, clockwise from the top left, are the (4, 2) points of this one."""
        top, right, bottom, left = np.linalg.norm(outline - np.roll(outline, -1, axis=0), axis=1).tolist()
        width, height = (top + bottom) / 2, (left + right) / 2
        matrix = cv2.getPerspectiveTransform(corners((0, 0, width, height)), outline.astype(np.float32))
        return Frame(self.pyramid, width, height, self.to_page @ matrix, self.bend)

    def turned(self, quarters: int) -> "Frame":
        return self.within(np.roll(corners(self.region), quarters, axis=0)) if quarters else self

    def scaled(self, fractions: Region) -> Region:
        left, top, right, bottom = fractions
        return left * self.width, top * self.height, right * self.width, bottom * self.height

    def clipped(self, region: Region) -> Region:
        left, top, right, bottom = region
        return max(left, 0), max(top, 0), min(right, self.width), min(bottom, self.height)

    def on_page(self, points: Floats) -> Floats:
        """Return where (n, 2) points lie in the page's pixels."""
        flat = transform(points, self.to_page)
        return self.bend.moved(flat[None])[0] if self.bend else flat

    def cut(self, region: Region, across: float, down: float) -> Grey:
        """Return the region's pixels, scaled by `across` and `down`."""
        left, top, right, bottom = region
        scale = min(across, down)
        size = max(1, round((right - left) * across)), max(1, round((bottom - top) * down))
        smoothing = cv2.INTER_CUBIC if scale > 1.2 else cv2.INTER_LINEAR
        # OpenCV counts from the middle of a pixel, and boxes from its corner.
        to_frame = np.array([[1 / across, 0, left + 0.5 / across], [0, 1 / down, top + 0.5 / down], [0, 0, 1]])
        if self.bend:
            return self._cut_bent(self.bend, self.to_page @ to_frame, size, scale, smoothing)
        patch, to_patch = self.pyramid.patch(transform(corners(region), self.to_page), scale)
        matrix = _TO_MIDDLES @ to_patch @ self.to_page @ to_frame
        flags = smoothing | cv2.WARP_INVERSE_MAP
        if abs(matrix[2, 0]) * size[0] + abs(matrix[2, 1]) * size[1] < 1e-5:  # no perspective, which is quicker
            pixels = cv2.warpAffine(patch, matrix[:2] / matrix[2, 2], size, None, flags, cv2.BORDER_REPLICATE)
        else:
            pixels = cv2.warpPerspective(patch, matrix, size, None, flags, cv2.BORDER_REPLICATE)
        return np.asarray(pixels, np.uint8)

    def _cut_bent(self, bend: Bend, to_page: Matrix, size: tuple[int, int], scale: float, smoothing: int) -> Grey:
        step, (width, height) = _BEND_STEP, size
        # One step more on each side, since `resize` does not extrapolate.
        xs, ys = ((np.arange(-1, side // step + 2, dtype=np.float32) + 0.5) * step - 0.5 for side in size)
        coarse = bend.moved(np.asarray(cv2.perspectiveTransform(np.dstack(np.meshgrid(xs, ys)), to_page), np.float32))
        patch, to_patch = self.pyramid.patch(coarse.reshape(-1, 2), scale)
        sources = cv2.resize(cv2.perspectiveTransform(coarse, _TO_MIDDLES @ to_patch), None, fx=step, fy=step)
        columns, rows = cv2.split(sources[step : step + height, step : step + width])
        return np.asarray(cv2.remap(patch, columns, rows, smoothing, borderMode=cv2.BORDER_REPLICATE), np.uint8)

    def thumbnail(self, longest_side: int) -> tuple[Grey, float]:
        """Return the whole frame with that longest side, and its scale."""
        scale = longest_side / max(self.width, self.height)
        return self.cut(self.region, scale, scale), scale

    @cached_property
    def _to_viewer(self) -> Floats:
        page = self.pyramid.page
        return np.array([page.width / page.pixels.shape[1], page.height / page.pixels.shape[0]], np.float32)

    def outline(self, region: ArrayLike) -> Floats:
        """Return a region's (4, 2) corners in the viewer's pixels."""
        return self.on_page(corners(region)) * self._to_viewer

    def box(self, region: ArrayLike) -> Box:
        """Return the upright box around a region, in the viewer's pixels."""
        page, (xs, ys) = self.pyramid.page, self.outline(region).T.tolist()
        left, right = (min(max(round(x), 0), page.width) for x in (min(xs), max(xs)))
        top, bottom = (min(max(round(y), 0), page.height) for y in (min(ys), max(ys)))
        return left, top, right, bottom
