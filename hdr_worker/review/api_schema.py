"""What the API takes and gives. Scripts depend on every key here: add, but never rename or remove."""

from datetime import UTC, date, datetime
from decimal import Decimal
from typing import Annotated, Self

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field, PlainSerializer, model_validator

from hdr_worker.bounds import LARGEST_ID, LARGEST_PAGE
from hdr_worker.choices import ExportFormat, Status
from hdr_worker.recognition.results import Alternative, Box, DigitReading
from hdr_worker.store.changes import Kind
from hdr_worker.store.deliveries.arrivals import Outcome
from hdr_worker.store.finding.catalogue import PageRecord
from hdr_worker.store.finding.field_records import Correction
from hdr_worker.store.finding.queries import Filters
from hdr_worker.store.tables import Action


class Problem(BaseModel):
    detail: str = Field(description="The cause and the remedy.")
    can_force: bool = Field(False, description="The value breaks a rule of its field, which `force` would waive.")


Amount = Annotated[Decimal, Field(max_digits=100)]
Share = Annotated[float, Field(ge=0, le=1)]
Place = Annotated[int, Field(ge=1, le=LARGEST_PAGE)]
Moment = Annotated[AwareDatetime, Field(gt=datetime(1900, 1, 1, tzinfo=UTC), lt=datetime(9000, 1, 1, tzinfo=UTC))]


class FieldFilters(BaseModel):
    """The filters of `hdr query`. One that is given twice matches either value."""

    value: list[str] = Field([], description="Exactly this value, such as 451.00.")
    source: list[str] = Field([], description="A part of the file's path.")
    batch: list[str] = []
    status: list[Status] = []
    field: list[str] = Field([], description="The field's name.")
    document: list[Annotated[int, Field(ge=1, le=LARGEST_ID)]] = []
    pipeline: list[str] = []
    page: list[Place] = []
    item: list[Place] = []
    min_amount: list[Amount] = []
    max_amount: list[Amount] = []
    from_date: list[date] = []
    to_date: list[date] = []
    min_confidence: list[Share] = []
    max_confidence: list[Share] = []
    since: list[Moment] = Field([], description="Read at or after this time, which names its zone.")
    until: list[Moment] = []
    differs: bool = Field(False, description="Amounts other than the one that their X9.37 file states.")

    def filters(self) -> Filters:
        given = {name: getattr(self, name) or None for name in FieldFilters.model_fields}
        return Filters(documents=given.pop("document"), **given)


class FieldSearch(FieldFilters):
    limit: int = Field(100, ge=1, le=1000)
    offset: int = Field(0, ge=0, le=LARGEST_PAGE)


class ExportRequest(FieldFilters):
    format: ExportFormat = ExportFormat.CSV
    columns: list[str] = Field([], description="Only these, in this order: repeated, or with commas between.")
    table: str | None = Field(None, description="The name or number of a table, to give it row by row.")
    guesses: bool = Field(False, description="Also give the values that await review.")
    bom: bool = Field(False, description="CSV: start with the mark by which Excel knows UTF-8.")
    decimal: str = Field(".", description="CSV: a point or a comma.")
    separator: str | None = Field(None, description="CSV: `,` `;` `|` or `tab`. With a decimal comma it is `;`.")


class ControlFigures(BaseModel):
    """What is left out stays as it was, and null takes a figure away."""

    model_config = ConfigDict(extra="forbid", coerce_numbers_to_str=True)

    total: str | None = Field(None, description="As on the slip, such as 8,416.00.")
    count: int | None = Field(None, ge=0, le=LARGEST_PAGE)
    field: str | None = Field(None, max_length=100, description="The field to add up. Default: `amount`.")


class FieldSummary(BaseModel):
    """The object that `hdr query --format json` prints, and `correction_id`."""

    model_config = ConfigDict(from_attributes=True)

    document: int
    source: str
    page: int
    batch: str | None
    pipeline: str
    field: str
    text: str = Field(description="The digits alone, as the machine read them.")
    value: str | None = Field(description="The correction in force, or else the machine's value.")
    confidence: float = Field(description="The probability that the machine's value is right.")
    status: Status
    reason: str | None
    box: Box
    field_id: int = Field(description="Changes when the page is read again.")
    format: str
    machine_value: str | None
    correction: Action | None
    reviewer: str | None
    policy: str
    model_version: str
    read_at: datetime
    item: int = Field(description="Which document of the page it belongs to, from 1 in reading order.")
    alternatives: list[Alternative] = Field(description="Up to three other values, the likeliest first.")
    stated_amount: str | None = Field(description="The amount that the file itself gives, as an X9.37 file does.")
    item_id: int | None = Field(description="Stays the same when the page is read again.")
    item_state: str | None = Field(description="As in the view `current_items`, or `blank`. Null on a copy of a page.")
    correction_id: int | None = Field(description="The correction in force. Send it as `seen` with the next one.")


class FieldDetail(FieldSummary):
    item_version: int | None = Field(description="Rises with every change to the item.")
    digits: list[DigitReading]
    corrections: list[Correction] = Field(description="All that people have said of the field, the oldest first.")


class NewCorrection(BaseModel):
    model_config = ConfigDict(
        extra="forbid", json_schema_extra={"examples": [{"action": "value", "value": "1,250.5", "seen": None}]}
    )

    action: Action = Action.VALUE
    value: str | None = Field(None, description="For the action `value`: as people type it, such as 15/3/16.")
    seen: int | None = Field(None, description="The field's `correction_id` as you saw it. If it differs now: 409.")
    item_version: int | None = Field(
        None, description="As you saw it. If it differs now, a drop, or an answer to a field that is in doubt: 409."
    )
    reviewer: str | None = Field(None, description="The name to record. Default: the server's `--name`.")
    force: bool = Field(False, description="Keep a value that breaks a rule of the field, such as its length.")

    @model_validator(mode="after")
    def _value_goes_with_its_action(self) -> Self:
        if (self.action is Action.VALUE) != (self.value is not None):
            raise ValueError('send a value with the action "value", and with no other')
        return self


class Document(BaseModel):
    document: int
    source: str
    batch: str | None
    pipeline: str
    received_at: datetime
    pages: list[PageRecord]


class Upload(BaseModel):
    document: int
    source: str
    outcome: Outcome = Field(description="`known` and `duplicate` are scans stored before, and are not read again.")
    queued: int = Field(description="The number of pages queued.")
    error: str | None = Field(description="Why the file was refused.")


class Retried(BaseModel):
    queued: int = Field(description="The number of failed pages queued again.")


class Dismissed(BaseModel):
    dismissed: int = Field(description="The number of failed pages taken off the list.")


class Change(BaseModel):
    """The object that `hdr changes` prints."""

    cursor: str = Field(description="Opaque text. Send the last one that you have seen as `after`.")
    kind: Kind
    document: int
    page: int
    at: Annotated[datetime, PlainSerializer(datetime.isoformat, return_type=str)]
