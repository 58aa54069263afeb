"""The options that choose documents and fields. One that is given twice matches either value."""

import os
from datetime import date, datetime
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Annotated, Any

import typer

from hdr_worker.bounds import LARGEST_ID, LARGEST_PAGE
from hdr_worker.choices import Status
from hdr_worker.cli.option_groups import Command, with_options


def _source(text: str) -> str:
    is_relative = text in (".", "..") or text.startswith(("./", "../"))
    return os.path.abspath(text) if is_relative else text  # noqa: PTH100 (as intake names it: links stay)


def _pipeline(text: str) -> str:
    """Take the file that `hdr run` was given as well as the name that it holds."""
    if not text.endswith(".toml"):
        return text
    from hdr_worker.pipeline_files.loading import load_pipeline

    return load_pipeline(text).name if Path(text).is_file() else text


def _amount(text: str) -> Decimal:
    try:
        if (amount := Decimal(text)).is_finite() and abs(amount.adjusted()) < 100:
            return amount
    except InvalidOperation:
        pass
    raise typer.BadParameter(f"{text!r} is not an amount. Write it as 1250.50.")


def _date(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not a date. Write it as 2016-03-15.") from None


def _time(text: str) -> datetime:
    try:
        return datetime.fromisoformat(text).astimezone()
    except (ValueError, OverflowError):
        raise typer.BadParameter(f"{text!r} is not a time. Write it as 2026-03-15 or 2026-03-15T14:30.") from None


def _option(name: str, metavar: str, meaning: str, **more: Any) -> Any:
    return typer.Option(name, metavar=metavar, help=meaning, **more)


Source = Annotated[
    list[str] | None, _option("--source", "TEXT", "Documents whose path holds this text.", parser=_source)
]
Batch = Annotated[list[str] | None, _option("--batch", "NAME", "Documents of this batch.")]
Pipeline = Annotated[
    list[str] | None, _option("--pipeline", "NAME|FILE.toml", "Documents read with this pipeline.", parser=_pipeline)
]
Documents = Annotated[list[int] | None, _option("--document", "ID", "This document.", min=1, max=LARGEST_ID)]
Page = Annotated[list[int] | None, _option("--page", "N", "This page of each document.", min=1, max=LARGEST_PAGE)]
Item = Annotated[list[int] | None, _option("--item", "N", "This document of each page.", min=1, max=LARGEST_PAGE)]
Field = Annotated[list[str] | None, _option("--field", "NAME", "Fields of this name.")]
Value = Annotated[list[str] | None, _option("--value", "TEXT", "Fields with exactly this value, such as 451.00.")]
MinAmount = Annotated[list[Decimal] | None, _option("--min-amount", "N", "Numbers from N.", parser=_amount)]
MaxAmount = Annotated[list[Decimal] | None, _option("--max-amount", "N", "Numbers up to N.", parser=_amount)]
FromDate = Annotated[list[date] | None, _option("--from-date", "DATE", "Date fields from this day.", parser=_date)]
ToDate = Annotated[list[date] | None, _option("--to-date", "DATE", "Date fields up to this day.", parser=_date)]
FieldStatus = Annotated[list[Status] | None, typer.Option("--status", help="Fields with this status.")]
MinConfidence = Annotated[list[float] | None, _option("--min-confidence", "P", "Confidence from P.", min=0, max=1)]
MaxConfidence = Annotated[list[float] | None, _option("--max-confidence", "P", "Confidence up to P.", min=0, max=1)]
Since = Annotated[list[datetime] | None, _option("--since", "TIME", "Read at or after this local time.", parser=_time)]
Until = Annotated[list[datetime] | None, _option("--until", "TIME", "Read before this local time.", parser=_time)]
Differs = Annotated[
    bool | None, typer.Option("--differs", help="Amounts other than the one that their X9.37 file states.")
]
Limit = Annotated[int | None, _option("--limit", "N", "Print at most N rows.", min=0, max=LARGEST_ID)]

_FIELD_FILTERS = {
    "source": Source, "batch": Batch, "pipeline": Pipeline, "documents": Documents, "page": Page, "item": Item,
    "field": Field, "value": Value, "min_amount": MinAmount, "max_amount": MaxAmount, "from_date": FromDate,
    "to_date": ToDate, "status": FieldStatus, "min_confidence": MinConfidence, "max_confidence": MaxConfidence,
    "since": Since, "until": Until, "differs": Differs,
}  # fmt: skip


def with_field_filters(command: Command) -> Command:
    """Give a command all the filters as options. It gets them as its first argument, a `Filters`."""
    return with_options(command, _FIELD_FILTERS, _gathered, first=True)


def _gathered(**chosen: Any) -> object:
    from hdr_worker.store.finding.queries import Filters

    return Filters(**chosen)
