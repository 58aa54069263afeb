"""A value as people write it, which is easier to hold against the scan than the stored form."""

import re
from contextlib import suppress

from hdr_worker.choices import FIGURE_FORMATS
from hdr_worker.errors import UsageError
from hdr_worker.pipeline_files.schema import FieldSpec
from hdr_worker.pipeline_files.values import parse_typed

_GROUP_ENDS = {"thousands": r"(?<=\d)(?=(\d{3})+$)", "lakh": r"(?<=\d)(?=(\d{2})*\d{3}$)"}


def as_on_paper(spec: FieldSpec, value: str) -> str:
    """Whatever is returned gives the same value again when it is confirmed."""
    if spec.format not in FIGURE_FORMATS:
        return value
    if spec.format == "date":
        parts = dict(zip("ymd", value.split("-"), strict=True))
        shown = "/".join(parts[part] for part in spec.order or "ymd")
    else:
        whole, mark, decimals = value.partition(".")
        if spec.format == "amount":
            group_ends = _GROUP_ENDS.get(spec.grouping, _GROUP_ENDS["thousands"])
            whole = re.sub(group_ends, "." if spec.decimal == "," else ",", whole)
        shown = whole + (mark and spec.decimal) + decimals
    with suppress(UsageError):
        if parse_typed(spec, shown) == value:
            return shown
    return value
