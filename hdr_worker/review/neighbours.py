"""A digit beside the kNN references that are nearest to it, as pictures that a page can embed."""

import base64
import io
from dataclasses import dataclass

import numpy as np
from PIL import Image

from hdr_worker.recognition.digits.lookalikes import nearest_references
from hdr_worker.recognition.results import Box
from hdr_worker.review.backend import Backend
from hdr_worker.review.framing import quarter_turns
from hdr_worker.review.pictures import cut_out
from hdr_worker.scans import Page
from hdr_worker.store.finding.field_records import FieldRecord

_COUNT = 8


@dataclass(frozen=True)
class Neighbour:
    digit: int | None
    distance: float
    own: bool
    picture: str


@dataclass(frozen=True)
class Neighbourhood:
    picture: str
    neighbours: list[Neighbour]


def neighbourhood(backend: Backend, record: FieldRecord, place: int) -> Neighbourhood:
    """Looks with the model that read the field, at the page as that model saw it."""
    side = backend.pipeline(record.pipeline_version).longest_side
    page, box = backend.page(record.document, record.page, colour=False, side=side), record.digits[place - 1].box
    for _ in range(quarter_turns(record)):
        page, box = _turned_clockwise(page, box)
    nearest = nearest_references(page, box, backend.model(record.model_version).networks, _COUNT)
    room = (box[3] - box[1]) // 6
    return Neighbourhood(
        _embedded(cut_out(page, (box[0] - room, box[1] - room, box[2] + room, box[3] + room))),
        [Neighbour(n.digit, n.distance, n.own, _embedded(Image.fromarray(n.picture))) for n in nearest],
    )


def _turned_clockwise(page: Page, box: Box) -> tuple[Page, Box]:
    left, top, right, bottom = box
    turned = Page(np.ascontiguousarray(np.rot90(page.pixels, -1)), page.height, page.width)
    return turned, (page.height - bottom, left, page.height - top, right)


def _embedded(image: Image.Image) -> str:
    encoded = io.BytesIO()
    image.save(encoded, "PNG")
    return f"data:image/png;base64,{base64.b64encode(encoded.getvalue()).decode()}"
