"""Draw what was read on the page that it was read from."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFont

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


def draw_overlay(page: Page, fields: Sequence[FieldReading]) -> NDArray[np.uint8]:
    """Return (rows, columns, 3) RGB: fields boxed and captioned in their status's colour, digits written below."""
    canvas = _Canvas(page)
    for field in fields:
        colour = COLOURS[field.status]
        for digit in field.digits:
            left, _, right, bottom = box = canvas.scaled(digit.box)
            canvas.draw.rectangle(box, outline=colour)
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
        margin = 2 * canvas.pen
        canvas.caption(caption, (left - margin, top - margin, right + margin, bottom + margin), COLOURS[field.status])
    return np.asarray(canvas.image)


def draw_regions(page: Page, regions: Mapping[str, NDArray[Any]], cells: Mapping[str, int]) -> NDArray[np.uint8]:
    """Return RGB with named regions outlined and their cells ruled.

    A region is (4, 2): its corners in viewer pixels, clockwise from its top left.
    """
    canvas, colour = _Canvas(page), COLOURS[Status.CONFIRMED]
    for name, region in regions.items():
        corners = np.asarray(region) * canvas.scale
        canvas.draw.polygon(corners.ravel().tolist(), (*colour, 28), colour, canvas.pen)
        for share in np.linspace(0, 1, cells.get(name, 1) + 1)[1:-1]:
            wall = corners[[0, 3]] * (1 - share) + corners[[1, 2]] * share
            canvas.draw.line(wall.ravel().tolist(), colour, canvas.pen)
        (left, top), (right, bottom) = corners.min(axis=0), corners.max(axis=0)
        canvas.caption(name, (left, top, right, bottom), colour)
    return np.asarray(canvas.image)


class _Canvas:
    def __init__(self, page: Page) -> None:
        image = Image.fromarray(page.pixels).convert("RGB")
        if (zoom := _LEAST_SIDE / max(image.size)) > 1:
            image = image.resize((round(image.width * zoom), round(image.height * zoom)), Image.Resampling.BICUBIC)
        self.image = image
        self.scale = (image.width / page.width, image.height / page.height)
        self.draw = ImageDraw.Draw(image, "RGBA")
        self.size = max(15, max(image.size) // 70)
        self.pen = max(2, self.size // 9)
        self.font = ImageFont.load_default(self.size)
        self._captions: list[Rectangle] = []

    def scaled(self, box: Rectangle) -> Rectangle:
        across, down = self.scale
        return box[0] * across, box[1] * down, box[2] * across, box[3] * down

    def caption(self, text: str, box: Rectangle, colour: Colour) -> None:
        """Write above the box, or else beside or below it, wherever the page has room and no other caption is."""
        text = " ".join(text.split())
        width, height = self.font.getlength(text) + self.size / 2, self.size * 1.3
        left = max(0, min(box[0], self.image.width - width))
        top = max(0, min(box[1], self.image.height - height))
        corners = [(left, box[1] - height), (box[0] - width, top), (box[2], top), (left, box[3]), (left, top)]
        places = [(x, y, x + width, y + height) for x, y in corners]
        place = next(filter(self._is_free, places), places[-1])
        self._captions.append(place)
        self.draw.rectangle(place, (*colour, 225))
        self.draw.text((place[0] + self.size / 4, place[1] + height / 2), text, "white", self.font, "lm")

    def _is_free(self, place: Rectangle) -> bool:
        left, top, right, bottom = place
        on_page = left >= 0 and top >= 0 and right <= self.image.width and bottom <= self.image.height
        return on_page and not any(left < r and x < right and top < b and y < bottom for x, y, r, b in self._captions)
