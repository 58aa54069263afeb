"""The pictures that the pages show: a page, its overlay, and a field's crop."""

import io
from typing import Annotated

from fastapi import APIRouter, Path, Response
from PIL import Image

from hdr_worker.bounds import LARGEST_PAGE
from hdr_worker.drawing import draw_overlay
from hdr_worker.recognition.results import Box, FieldReading
from hdr_worker.review.backend import Id, WithBackend
from hdr_worker.review.correcting import field_spec
from hdr_worker.review.framing import crop_box, quarter_turns
from hdr_worker.scans import Page
from hdr_worker.store.finding.field_records import FieldRecord, NotFoundError, search_fields
from hdr_worker.store.finding.queries import Filters

router = APIRouter(prefix="/pictures")
_THUMBNAIL_PAGE_SIDE = 1200  # a batch shows hundreds, and a JPEG decodes quicker at half its size
PageNumber = Annotated[int, Path(ge=1, le=LARGEST_PAGE)]


@router.get("/fields/{field_id}.jpg")
def crop(backend: WithBackend, field_id: Id) -> Response:
    record = backend.field(field_id)
    box = crop_box(record, field_spec(backend.pipeline(record.pipeline_version), record))
    return _jpeg(cut_out(backend.page(record.document, record.page), box), 1600)


@router.get("/thumbnails/{field_id}.jpg")
def thumbnail(backend: WithBackend, field_id: Id) -> Response:
    record = backend.field(field_id)
    box = crop_box(record, field_spec(backend.pipeline(record.pipeline_version), record))
    return _upright(backend.page(record.document, record.page, side=_THUMBNAIL_PAGE_SIDE), box, record, 640)


@router.get("/words/{field_id}.jpg")
def words(backend: WithBackend, field_id: Id) -> Response:
    record = backend.field(field_id)
    if record.words_box is None:
        raise NotFoundError(f"No words were found for field {field_id}. Look at its whole page.")
    left, top, right, bottom = record.words_box
    room = min(right - left, bottom - top) // 5
    box = left - room, top - room, right + room, bottom + room
    return _upright(backend.page(record.document, record.page), box, record, 1600)


@router.get("/pages/{document_id}/{number}.jpg")
def page(backend: WithBackend, document_id: Id, number: PageNumber) -> Response:
    return _jpeg(Image.fromarray(backend.page(document_id, number).pixels), 1200)


@router.get("/overlays/{document_id}/{number}.jpg")
def overlay(backend: WithBackend, document_id: Id, number: PageNumber) -> Response:
    with backend.database.read() as connection:
        records = search_fields(connection, Filters(documents=[document_id], page=number))
    drawn = draw_overlay(backend.page(document_id, number), [_as_reading(record) for record in records])
    return _jpeg(Image.fromarray(drawn), 2000)


def cut_out(page: Page, box: Box) -> Image.Image:
    """`box` is in the viewer's pixels; the page may have been decoded smaller."""
    rows, columns = page.pixels.shape[:2]
    left, right = _span(box[0] / page.width, box[2] / page.width, columns)
    top, bottom = _span(box[1] / page.height, box[3] / page.height, rows)
    return Image.fromarray(page.pixels[top:bottom, left:right])


def _upright(page: Page, box: Box, record: FieldRecord, longest_side: int) -> Response:
    return _jpeg(cut_out(page, box).rotate(-90 * quarter_turns(record), expand=True), longest_side)


def _span(start: float, end: float, length: int) -> tuple[int, int]:
    first = min(max(0, round(start * length)), length - 1)
    return first, max(first + 1, round(end * length))


def _as_reading(r: FieldRecord) -> FieldReading:
    text = r.text if r.correction is None else ""  # a field that a person found blank is captioned with no digits
    return FieldReading(r.field, text, r.value, r.confidence, r.status, r.reason, r.box, r.digits, r.format, r.item)


def _jpeg(image: Image.Image, longest_side: int) -> Response:
    image.thumbnail((longest_side, longest_side))
    encoded = io.BytesIO()
    image.save(encoded, "JPEG", quality=90, subsampling=0)
    return Response(encoded.getvalue(), media_type="image/jpeg")
