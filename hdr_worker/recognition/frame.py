"""The upright document within a page: where its pixels come from, and where its boxes go back to."""

import math
from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np
from numpy.typing import ArrayLike, NDArray

from hdr_worker.recognition.ink import Floats, Grey
from hdr_worker.recognition.results import Box
from hdr_worker.scans.page import Page

Region = tuple[float, float, float, float]
"""Left, top, right, bottom in a frame's pixels."""
Matrix = NDArray[np.float64]


def corners(region: ArrayLike) -> Floats:
    """Return a box's (4, 2) corners, clockwise from the top left."""
    return np.asarray(region, np.float32)[[[0, 1], [2, 1], [2, 3], [0, 3]]]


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

    def patch(self, left: float, top: float, right: float, bottom: float, scale: float) -> tuple[Grey, Matrix]:
        """Return that part of the page at about `scale`, and the matrix from the page's pixels to the patch's."""
        number = max(0, int(min(-math.log2(scale), math.log2(min(self.page.pixels.shape)))))
        level, step = self.level(number), 2**number
        x, y = (min(max(int(start / step), 0), end - 1) for start, end in ((left, level.shape[1]), (top, len(level))))
        part = level[y : max(math.ceil(bottom / step), y + 1), x : max(math.ceil(right / step), x + 1)]
        size = max(1, round(part.shape[1] * step * scale)), max(1, round(len(part) * step * scale))
        patch = cv2.resize(part, size, interpolation=cv2.INTER_AREA if scale < 1 else cv2.INTER_CUBIC)
        across, down = size[0] / part.shape[1], size[1] / len(part)
        return np.asarray(patch, np.uint8), np.array(
            [[across / step, 0, -x * across], [0, down / step, -y * down], [0, 0, 1]]
        )


@dataclass(frozen=True)
class Frame:
    """A `width` x `height` view of a page, at about the page's own resolution."""

    pyramid: Pyramid
    width: float
    height: float
    to_page: Matrix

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
        return Frame(self.pyramid, width, height, self.to_page @ matrix)

    def turned(self, quarters: int) -> "Frame":
        return self.within(np.roll(corners(self.region), quarters, axis=0)) if quarters else self

    def scaled(self, fractions: Region) -> Region:
        left, top, right, bottom = fractions
        return left * self.width, top * self.height, right * self.width, bottom * self.height

    def clipped(self, region: Region) -> Region:
        left, top, right, bottom = region
        return max(left, 0), max(top, 0), min(right, self.width), min(bottom, self.height)

    def cut(self, region: Region, across: float, down: float) -> Grey:
        """Return the region's pixels, scaled by `across` and `down`."""
        left, top, right, bottom = region
        outline = transform(corners(region), self.to_page)
        (x0, y0), (x1, y1) = outline.min(axis=0).tolist(), outline.max(axis=0).tolist()
        # Smoothed down to a little above the wanted scale, so that the warp neither drops nor blurs thin strokes.
        scale = max(across, down)
        patch, to_patch = self.pyramid.patch(x0 - 2, y0 - 2, x1 + 2, y1 + 2, min(1.0, 1.5 * scale))
        to_frame = np.array([[1 / across, 0, left], [0, 1 / down, top], [0, 0, 1]])
        centres = np.array([[1, 0, 0.5], [0, 1, 0.5], [0, 0, 1]])
        matrix = np.linalg.inv(centres) @ to_patch @ self.to_page @ to_frame @ centres
        size = max(1, round((right - left) * across)), max(1, round((bottom - top) * down))
        flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        return np.asarray(
            cv2.warpPerspective(patch, matrix, size, flags=flags, borderMode=cv2.BORDER_REPLICATE), np.uint8
        )

    def thumbnail(self, longest_side: int) -> tuple[Grey, float]:
        """Return the whole frame with that longest side, and its scale."""
        scale = longest_side / max(self.width, self.height)
        return self.cut(self.region, scale, scale), scale

    @cached_property
    def _to_viewer(self) -> Matrix:
        page = self.pyramid.page
        return np.diag([page.width / page.pixels.shape[1], page.height / page.pixels.shape[0], 1]) @ self.to_page

    def outline(self, region: ArrayLike) -> Floats:
        """Return a region's (4, 2) corners in the viewer's pixels."""
        return transform(corners(region), self._to_viewer)

    def box(self, region: ArrayLike) -> Box:
        """Return the upright box around a region, in the viewer's pixels."""
        page, (xs, ys) = self.pyramid.page, self.outline(region).T.tolist()
        left, right = (min(max(round(x), 0), page.width) for x in (min(xs), max(xs)))
        top, bottom = (min(max(round(y), 0), page.height) for y in (min(ys), max(ys)))
        return left, top, right, bottom
