"""Checking what a person typed and recording it, alike for the page, the API and `hdr correct`."""

import getpass

from hdr_worker.choices import TEXT_FORMATS
from hdr_worker.errors import UsageError
from hdr_worker.pipeline_files.schema import FieldSpec, Pipeline
from hdr_worker.pipeline_files.values import parse_typed, violation
from hdr_worker.store.books import converting
from hdr_worker.store.books.corrections import StaleFieldError, correct_field
from hdr_worker.store.database import Database
from hdr_worker.store.finding.field_records import FieldRecord, field_record
from hdr_worker.store.tables import DROPPING, Action

LONGEST_NAME = 100
LONGEST_VALUE = 200


class BrokenRuleError(UsageError):
    """The value has the field's format, but breaks a rule of its pipeline. The paper may still say so."""


def local_user() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # a container may run under a user id that has no name
        return "unknown"


def reviewer_name(given: str | None) -> str:
    name = local_user() if given is None else given.strip()
    if not 0 < len(name) <= LONGEST_NAME:
        raise UsageError(f"The reviewer's name is empty or too long. Give 1 to {LONGEST_NAME} characters.")
    return name


def field_spec(pipeline: Pipeline, record: FieldRecord) -> FieldSpec:
    return converting.field_spec(pipeline, record.field, record.format)


def checked_value(spec: FieldSpec, typed: str, *, force: bool) -> str:
    """Return the canonical value. `force` waives the rules of the field, but never its format."""
    if len(typed) > LONGEST_VALUE and spec.format not in TEXT_FORMATS:
        raise UsageError(f"The value is longer than {LONGEST_VALUE} characters. Type one field's value.")
    value = parse_typed(spec, typed)
    if not force and (broken := violation(spec, value)):
        raise BrokenRuleError(broken)
    return value


def record_correction(
    database: Database,
    field_id: int,
    action: Action,
    value: str | None,
    reviewer: str,
    *,
    seen: int | None,
    item_version: int | None = None,
) -> FieldRecord:
    """Return the field as it is afterwards. `seen` and `item_version` are as the person saw them."""
    with database.write() as connection:
        try:
            correct_field(connection, field_id, action, value, reviewer, seen=seen, item_version=item_version)
        except StaleFieldError:
            if (record := field_record(connection, field_id)).correction_id == seen:
                raise
            raise StaleFieldError(f"{who_said_what(record)} Nothing was changed; look at the field again.") from None
        return field_record(connection, field_id)


def who_said_what(record: FieldRecord) -> str:
    if record.correction is None:
        return f"The correction of field {record.field_id} has been undone."
    if record.correction in DROPPING:
        return f"{record.reviewer} has dropped the item of field {record.field_id} ({record.reason})."
    return f"{record.reviewer} has set field {record.field_id} to {record.value or record.correction}."
