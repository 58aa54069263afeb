"""A person's value in a field's new format, where that is sure."""

from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal

from hdr_worker.choices import ADDABLE_FORMATS, FIGURE_FORMATS, TEXT_FORMATS
from hdr_worker.errors import UsageError
from hdr_worker.pipeline_files.schema import FieldSpec, Pipeline
from hdr_worker.pipeline_files.values import parse_typed, violation


@dataclass(frozen=True)
class Written:
    """What the machine made of a field."""

    format: str
    text: str
    value: str | None


def field_spec(pipeline: Pipeline, name: str, kind: str) -> FieldSpec:
    """A corrected field outlives a change of pipeline; of one that the pipeline lacks, only the format is known."""
    for spec in pipeline.fields:
        if (spec.name, spec.format) == (name.rpartition("_")[0] if spec.find == "all" else name, kind):
            return spec
    if kind == "choice":  # its names are lost with it
        kind = "text"
    if kind not in FIGURE_FORMATS:
        return FieldSpec.model_validate({"name": "field", "format": kind})
    order = "ymd" if kind == "date" else None
    known = {"format": kind, "order": order, "signed": kind == "decimal"}
    return FieldSpec.model_validate({"name": "field", "find": "search", **known})


def converted(value: str, old: Written, new: Written, spec: FieldSpec) -> str | None:
    """Return None where only another look at the paper can tell."""
    if old.format == new.format and new.format != "decimal":
        return value
    if new.format in TEXT_FORMATS and old.format in (*TEXT_FORMATS, "digits"):
        return None if violation(spec, value) else value
    if old.format not in ADDABLE_FORMATS or new.format not in FIGURE_FORMATS:
        return None
    if new.format == "date" and old.format != "digits":
        return None
    result = None
    with suppress(UsageError):
        result = parse_typed(spec, value) if new.format == "date" else _same_number(value, spec)
    if result is None or result in (new.value, value if old.format == new.format else None):
        return result
    may_hide_a_mark = "." not in value and "." in (new.value or "") and len(new.text) == len(value)
    if may_hide_a_mark and Decimal(new.value or 0) != Decimal(new.text):  # typed as 2800 for what is now read as 28.00
        return None
    if new.format == "digits" and (old.format != "integer" or new.text.startswith("0")):  # the zeros were not kept
        return None
    return None if violation(spec, result) else result


def _same_number(value: str, spec: FieldSpec) -> str:
    """Raises UsageError where the format has too few decimals for it, or no sign."""
    whole, _, decimals = value.partition(".")
    with suppress(UsageError):
        if spec.format == "decimal" and Decimal(as_it_is := parse_typed(spec, value)) == Decimal(value):
            return as_it_is
    shortest = f"{whole}{spec.decimal}{decimals.rstrip('0')}" if decimals.strip("0") else whole
    if Decimal(result := parse_typed(spec, shortest)) != Decimal(value):
        raise UsageError(f"{value} would become {result}.")
    return result
