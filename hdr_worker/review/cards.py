"""A field as it is put before a reviewer."""

from dataclasses import dataclass, replace

from hdr_worker.choices import FIGURE_FORMATS, TEXT_FORMATS
from hdr_worker.pipeline_files.schema import Cell, FieldSpec
from hdr_worker.recognition.results import Box
from hdr_worker.review.backend import Backend
from hdr_worker.review.correcting import field_spec
from hdr_worker.review.framing import crop_box, quarter_turns
from hdr_worker.review.grids import FilledGrid, around
from hdr_worker.review.on_paper import as_on_paper
from hdr_worker.store.books.originals import first_scans
from hdr_worker.store.books.records import OtherItem
from hdr_worker.store.finding.field_records import FieldRecord, search_fields
from hdr_worker.store.finding.queries import Filters
from hdr_worker.store.tables import ItemState

_DOUBTFUL_BELOW = 0.9
_WEAKEST_DOUBTFUL_BELOW = 0.98
_MOST_OTHERS = 6
_MOST_ALTERNATIVES = 3  # each has a key
_DATE_HINTS = {
    "dmy": "A date, day first, as in 15/3/16",
    "mdy": "A date, month first, as in 3/15/16",
    "ymd": "A date, year first, as in 2016/3/15",
}


@dataclass(frozen=True)
class Card:
    record: FieldRecord
    crop: Box
    turns: int
    hint: str
    weakest: int | None
    """Places count from 1."""
    doubtful: frozenset[int]
    others: list[FieldRecord]
    """The other fields of a page that has few: a sum that fails is judged by its terms."""
    shown: str
    alternatives: list[str]
    """These two are written as on the paper."""
    first_scans: list[OtherItem]
    """The items that this one may be a second scan of."""
    cell: Cell | None
    neighbours: FilledGrid | None


def make_card(backend: Backend, record: FieldRecord) -> Card:
    spec = field_spec(pipeline := backend.pipeline(record.pipeline_version), record)
    sureness = {place: digit.confidence for place, digit in enumerate(record.digits, start=1)}
    weakest = min(sureness, key=sureness.__getitem__, default=None)
    doubtful = frozenset(
        place
        for place, confidence in sureness.items()
        if confidence <= (_WEAKEST_DOUBTFUL_BELOW if place == weakest else _DOUBTFUL_BELOW)
    )
    with backend.database.read() as connection:
        of_item = Filters(documents=[record.document], page=record.page, item=record.item)
        in_item = search_fields(connection, of_item, _MOST_OTHERS + 2)
        neighbours = None
        if spec.cell is not None:
            near = search_fields(connection, replace(of_item, field=(layout := around(pipeline, spec.cell)).names))
            neighbours = FilledGrid(layout, {other.field: other for other in near})
        firsts = (
            first_scans(connection, record.item_id) if record.item_id and record.item_state == ItemState.REVIEW else []
        )
    others = [other for other in in_item if other.field_id != record.field_id]
    rivals = dict.fromkeys([record.machine_value, *(other.value for other in record.alternatives), _stated(record)])
    return Card(
        record,
        crop_box(record, spec),
        quarter_turns(record),
        _hint(spec),
        weakest,
        doubtful,
        others if len(others) <= _MOST_OTHERS and not neighbours else [],
        as_on_paper(spec, record.value) if record.value else "",
        [as_on_paper(spec, value) for value in rivals if value and value != record.value][:_MOST_ALTERNATIVES],
        firsts,
        spec.cell,
        neighbours,
    )


def _stated(record: FieldRecord) -> str | None:
    return record.stated_amount if record.format == "amount" else None


def _hint(spec: FieldSpec) -> str:
    if spec.choices:
        return f"{'Any' if spec.several else 'One'} of {', '.join(spec.choices)}"
    if spec.format not in FIGURE_FORMATS:
        return "The text" if spec.format in TEXT_FORMATS else "Type yes or no"
    if spec.format == "date":
        return _DATE_HINTS[spec.order or "ymd"]
    if spec.format == "amount":
        return f"An amount, as in 1250{spec.decimal}{50 * 10 ** (spec.amount_places - 2)}"
    if spec.format == "decimal":
        return f"A number with all its decimals, as in 6{spec.decimal}40"
    if spec.format == "integer":
        return "A whole number"
    return f"{' or '.join(map(str, spec.lengths))} digits" if spec.lengths else "Digits, with any leading zeros"
