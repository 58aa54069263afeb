"""Draw what was read on the page that it was read from."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFont, ImageOps

from hdr_worker.choices import Status
from hdr_worker.recognition.results import FieldReading
from hdr_worker.scans.page import Page

Colour = tuple[int, int, int]
Rectangle = tuple[float, float, float, float]

COLOURS: dict[Status, Colour] = {
    Status.ACCEPTED: (0, 122, 77),
    Status.REVIEW: (204, 72, 0),
    Status.BLANK: (100, 108, 120),
    Status.CONFIRMED: (24, 90, 200),
}
_LEAST_SIDE = 640  # A small crop is enlarged, or its caption would hide it.
_HALF = (900, 1200)  # of a picture of two pages
_CROWDED = 12  # fields, beyond which names would hide the page


def draw_overlay(page: Page, fields: Sequence[FieldReading]) -> NDArray[np.uint8]:
    """Return (rows, columns, 3) RGB: fields boxed and captioned in their status's colour, digits written below."""
    crowded = max(Counter(field.item for field in fields).values(), default=0) > _CROWDED
    several = any(field.item > 1 for field in fields)
    canvas = _Canvas(page, lines_to_the_side=130 if crowded else 70)
    for field in fields:
        colour = COLOURS[field.status]
        for digit in field.digits:
            left, _, right, bottom = box = canvas.scaled(digit.box)
            canvas.draw.rectangle(box, outline=colour)
            if crowded:
                continue
            below = ((left + right) / 2, min(bottom + 2 * canvas.pen + canvas.size, canvas.image.height - canvas.pen))
            # A white halo, then a bold figure: legible on any paper.
            for fill, weight in (("white", 1.5 * canvas.pen), (colour, 0.25 * canvas.pen)):
                canvas.draw.text(below, str(digit.digit), fill, canvas.font, "ms", stroke_width=weight)
        left, top, right, bottom = canvas.scaled(field.box)
        margin = 2 * canvas.pen
        canvas.draw.rectangle((left - margin, top - margin, right + margin, bottom + margin), None, colour, canvas.pen)
    for field in fields:
        left, top, right, bottom = canvas.scaled(field.box)
        status = "" if field.status is Status.ACCEPTED else f", {field.status}"
        remark = field.status if field.status is Status.CONFIRMED else f"{int(field.confidence * 100)}%{status}"
        caption = f"{field.name}: {field.value or field.text or '-'} ({remark})"
        if crowded:
            caption = field.value or field.text or "-"
        elif several:
            caption = f"item {field.item}, {caption}"
        margin = 2 * canvas.pen
        canvas.caption(caption, (left - margin, top - margin, right + margin, bottom + margin), COLOURS[field.status])
    return np.asarray(canvas.image)


class Outlined(NamedTuple):
    corners: NDArray[Any]
    """(4, 2) in viewer pixels, clockwise from the top left."""
    caption: str = ""
    cells: int = 1
    doubted: bool = False


def draw_regions(page: Page, regions: Sequence[Outlined], least_side: int = _LEAST_SIDE) -> NDArray[np.uint8]:
    """Return RGB with the regions outlined and their cells ruled, on paled paper so that the captions stand out."""
    canvas = _Canvas(page, least_side, lines_to_the_side=90)
    canvas.draw.rectangle((0, 0, *canvas.image.size), (255, 255, 255, 70))
    colours = [COLOURS[Status.REVIEW if region.doubted else Status.CONFIRMED] for region in regions]
    for region, colour in zip(regions, colours, strict=True):
        corners = region.corners * canvas.scale
        canvas.draw.polygon(corners.ravel().tolist(), (*colour, 22))
        canvas.draw.line([*corners.ravel().tolist(), *corners[0].tolist()], colour, canvas.pen)
        for share in np.linspace(0, 1, region.cells + 1)[1:-1]:
            wall = corners[[0, 3]] * (1 - share) + corners[[1, 2]] * share
            canvas.draw.line(wall.ravel().tolist(), colour, canvas.pen)
    for region, colour in zip(regions, colours, strict=True):
        if region.caption:
            corners = region.corners * canvas.scale
            (left, top), (right, bottom) = corners.min(axis=0), corners.max(axis=0)
            canvas.caption(region.caption, (left, top, right, bottom), colour, inside=True)
    return np.asarray(canvas.image)


def draw_mismatch(reference: Page, page: Page, landmarks: NDArray[Any], found: NDArray[Any]) -> NDArray[np.uint8]:
    """Return RGB with the reference beside the page, and on it which of its (n, 2) landmarks, in fractions, match."""
    halves = [_Canvas(one) for one in (reference, page)]
    radius = 2.5 * halves[0].pen
    for middle, matched in zip(landmarks * halves[0].image.size, found, strict=True):
        halves[0].draw.circle(middle.tolist(), radius, COLOURS[Status.ACCEPTED if matched else Status.REVIEW])
    for half, name in zip(halves, ("reference: green print was found, orange was not", "scan"), strict=True):
        half.caption(name, (0, 0, 0, 0), COLOURS[Status.BLANK])
    return np.hstack([np.asarray(ImageOps.pad(half.image, _HALF, color="white")) for half in halves])


class _Canvas:
    def __init__(self, page: Page, least_side: int = _LEAST_SIDE, lines_to_the_side: int = 70) -> None:
        image = Image.fromarray(page.pixels).convert("RGB")
        if (zoom := least_side / max(image.size)) > 1:
            image = image.resize((round(image.width * zoom), round(image.height * zoom)), Image.Resampling.BICUBIC)
        self.image = image
        self.scale = (image.width / page.width, image.height / page.height)
        self.draw = ImageDraw.Draw(image, "RGBA")
        self.size = max(15, max(image.size) // lines_to_the_side)
        self.pen = max(2, self.size // 9)
        self.font = ImageFont.load_default(self.size)
        self._captions: list[Rectangle] = []

    def scaled(self, box: Rectangle) -> Rectangle:
        across, down = self.scale
        return box[0] * across, box[1] * down, box[2] * across, box[3] * down

    def caption(self, text: str, box: Rectangle, colour: Colour, inside: bool = False) -> None:
        """Write in or above the box, or else beside or below it, wherever the page has room and no other caption is."""
        text = " ".join(text.split())
        width, height = self.font.getlength(text) + self.size / 2, self.size * 1.3
        left = max(0, min(box[0], self.image.width - width))
        top = max(0, min(box[1], self.image.height - height))
        corners = [(left, box[1] - height), (box[0] - width, top), (box[2], top), (left, box[3]), (left, top)]
        if inside:  # captions too wide for a row of boxes stand in steps
            corners = [*((left, top + step * height) for step in (0, -1, 1, -2, 2, -3, 3)), *corners]
        places = [(x, y, x + width, y + height) for x, y in corners]
        place = next(filter(self._is_free, places), places[-1])
        self._captions.append(place)
        self.draw.rectangle(place, (*colour, 225))
        self.draw.text((place[0] + self.size / 4, place[1] + height / 2), text, "white", self.font, "lm")

    def _is_free(self, place: Rectangle) -> bool:
        left, top, right, bottom = place
        on_page = left >= 0 and top >= 0 and right <= self.image.width and bottom <= self.image.height
        return on_page and not any(left < r and x < right and top < b and y < bottom for x, y, r, b in self._captions)
