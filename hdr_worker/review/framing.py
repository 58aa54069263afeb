"""Which part of a page to show for a field, and which way up."""

from hdr_worker.pipeline_files.schema import FieldSpec
from hdr_worker.recognition.results import Box
from hdr_worker.store.finding.field_records import FieldRecord

# In heights of the writing. A field's box holds only the digits that were found; those missed lie beside it.
_ROOM_ALONG, _ROOM_ACROSS = 3.0, 0.7
_ROOM_IN_A_TABLE = 5.0, 1.8  # the neighbouring cells, whose ink may reach into this one
_FRAME_ASPECT = 3.2  # about that of the frame on the page, which the surroundings may as well fill


def quarter_turns(record: FieldRecord) -> int:
    """Return how often to turn the page clockwise for the digits to run from left to right, as they were read."""
    if len(record.digits) < 2:
        return 0
    first, last = record.digits[0].box, record.digits[-1].box
    across, down = (last[axis] + last[axis + 2] - first[axis] - first[axis + 2] for axis in (0, 1))
    if abs(across) >= abs(down):
        return 0 if across >= 0 else 2
    return 3 if down > 0 else 1


def crop_box(record: FieldRecord, spec: FieldSpec) -> Box:
    if spec.find == "whole":
        return 0, 0, record.width, record.height
    left, top, right, bottom = record.box
    turns = quarter_turns(record)
    size = max(12, right - left if turns % 2 else bottom - top)
    along, across = (_ROOM_ALONG, _ROOM_ACROSS) if record.digits else (0.2, 0.2)
    if spec.cell is not None:
        along, across = _ROOM_IN_A_TABLE if record.digits else (_ROOM_IN_A_TABLE[0] / 2, 1)
    wider, taller = (round(size * room) for room in ((across, along) if turns % 2 else (along, across)))
    start, end = left - wider, right + wider
    if spec.box and not turns:
        # Where the page is the document, the pipeline says how far the writing may run.
        region_start, region_end = (round(spec.box[side] * record.width) for side in (0, 2))
        if region_start <= (left + right) / 2 <= region_end:
            start, end = min(start, region_start), max(end, region_end)
    if turns % 2:
        spare = max(0, round(((bottom - top + 2 * taller) / _FRAME_ASPECT - (end - start)) / 2))
        start, end = start - spare, end + spare
    else:
        taller = max(taller, round(((end - start) / _FRAME_ASPECT - (bottom - top)) / 2))
    return max(0, start), max(0, top - taller), min(record.width, end), min(record.height, bottom + taller)
