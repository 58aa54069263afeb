"""What a pipeline file may say. The loader in `loading.py` turns a broken rule into a message."""

import json
import re
from collections import Counter
from datetime import date
from decimal import Decimal
from itertools import pairwise
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationInfo, field_serializer, field_validator, model_validator

from hdr_worker.choices import ADDABLE_FORMATS, FIGURE_FORMATS, TEXT_FORMATS
from hdr_worker.pipeline_files.classic_options import ClassicOptions
from hdr_worker.pipeline_files.languages import Language

Share = Annotated[float, Field(ge=0, le=1)]
Count = Annotated[int, Field(ge=1, le=100)]
Limit = Annotated[Decimal | date | None, Field(union_mode="left_to_right")]
Phrases = tuple[Annotated[str, Field(min_length=1, max_length=30)], ...]
AVOIDING_KEYS = ("not_after", "not_before", "not_near", "not_under", "under")
_MOST_CELLS = 5000
_KEYS_OF_FORMATS = {
    "implied_decimals": ("amount", "decimal"),
    "choices": ("choice",),
    "several": ("choice",),
    "required": ("signature",),
    "cells": (*FIGURE_FORMATS, "text"),
    **dict.fromkeys(("length", "pattern", "check_digit", "values"), (*FIGURE_FORMATS, *TEXT_FORMATS)),
    **dict.fromkeys(("min", "max", "unit", "beside"), FIGURE_FORMATS),
}
AS_WRITTEN = "as written"
"""The context in which a file is validated, before its tables are spelt out and its names can be checked."""


def _in_fractions(box: tuple[float, ...] | None) -> tuple[float, ...] | None:
    if box and not (0 <= box[0] < box[2] <= 1 and 0 <= box[1] < box[3] <= 1):
        raise ValueError("write [left, top, right, bottom] as fractions from 0 to 1, such as [0.7, 0.3, 0.95, 0.4]")
    return box


class Table(BaseModel):
    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, ser_json_bytes="base64", val_json_bytes="base64"
    )


class Cell(NamedTuple):
    """Where a field stands in a `[[table]]`, counting from 1. Skipped columns count."""

    table: int
    row: int
    column: int


class FieldSpec(Table):
    name: str = Field(min_length=1, max_length=64)
    find: Literal["box", "whole", "search", "all", "code-line"] = "whole"
    format: Literal[
        "digits", "integer", "decimal", "amount", "date", "mark", "choice", "signature", "barcode", "text"
    ] = "digits"
    box: tuple[float, float, float, float] | None = None
    cells: Count | None = None
    optional: bool = False
    threshold: Share | None = None
    lengths: tuple[Count, ...] = Field(default=(), alias="length")
    pattern: str | None = None
    line_patterns: tuple[str, ...] | None = Field(default=None, alias="line_pattern", min_length=1)
    """Where the field stands in the code line's text: the group of the first expression that matches."""
    check_digit: Literal["luhn", "mod11", "aba", "s10", "iban", "mod10r"] | None = None
    min: Limit = None
    max: Limit = None
    values: str | None = None
    allowed: frozenset[str] | None = None
    """The canonical values in the file `values`; filled in by the loader."""
    towns: tuple[tuple[str, tuple[str, ...]], ...] | None = Field(default=None, repr=False)
    """For a search, the place names that the same file gives to each value; filled in by the loader."""
    decimal: Literal[".", ","] = "."
    either_decimal: bool = False
    grouping: Literal["thousands", "lakh", "any"] = "thousands"
    order: Literal["dmy", "mdy", "ymd"] | None = None
    prefer: Literal["last", "first"] = "last"
    cents: bool = False
    """Whether writers usually give the cents, so that an amount without them may have lost its decimal mark."""
    places: Annotated[int, Field(ge=0, le=9)] | None = None
    signed: bool = False
    unit: str | None = Field(default=None, min_length=1, max_length=20)
    """A sign or word that may stand beside the number, and is no part of it."""
    digit_height: float | None = Field(default=None, ge=0.004, le=1)
    """The usual height of the writing, as a fraction of the document's. It only saves trying every size."""
    words: tuple[float, float, float, float] | None = None
    """Where the amount is also written in words."""
    payee: Phrases | None = None
    """Labels after which a name stands, which is no part of those words."""
    three_decimals: Phrases | None = None
    """Currencies beside which 125.500 is no number of thousands."""
    language_names: tuple[str, ...] | None = Field(default=None, alias="language", min_length=1)
    languages: tuple[Language, ...] | None = Field(default=None, alias="vocabulary")
    """The content of those languages' files; filled in by the loader."""
    beside: Phrases | None = Field(default=None, min_length=1)
    """Labels by which the field is found in the document's text, where its box fails."""
    anywhere: bool = False
    """Whether the box is only a guess, so that a number in it needs a label or its words."""
    caption: bool = False
    """Whether letters at a date's cells may give another order."""
    not_after: Phrases | None = None
    """Words that stand just before other numbers than this field."""
    not_before: Phrases | None = None
    """Words that end a line which another number opens."""
    not_near: Phrases | None = None
    """Words on the lines around another number."""
    not_under: Phrases | None = None
    under: Phrases | None = None
    """Headings above other numbers, and those that end their reach."""
    country: str | None = Field(default=None, pattern="^[A-Z]{2}$")
    """Whose postcode it is."""
    implied_decimals: Annotated[int, Field(ge=1, le=9)] | None = None
    choices: tuple[Annotated[str, Field(min_length=1, max_length=60)], ...] | None = Field(default=None, max_length=50)
    several: bool | None = None
    required: bool | None = None
    """Whether a place that is not signed goes to review."""
    cell: Cell | None = None
    """Filled in by the loader."""

    @model_validator(mode="before")
    @classmethod
    def _find_in_box_by_default(cls, table: Any) -> Any:
        return {"find": "box", **table} if isinstance(table, dict) and table.get("box") is not None else table

    @field_validator(
        "lengths",
        "line_patterns",
        "beside",
        "payee",
        "three_decimals",
        "language_names",
        "languages",
        *AVOIDING_KEYS,
        mode="before",
    )
    @classmethod
    def _one_or_several(cls, given: Any) -> Any:
        return given if isinstance(given, list | tuple | None) else (given,)

    _box_in_fractions = field_validator("box", "words")(_in_fractions)

    @field_validator("pattern")
    @classmethod
    def _pattern_compiles(cls, pattern: str | None) -> str | None:
        try:
            re.compile(pattern or "")
        except re.error as error:
            raise ValueError(f"not a regular expression ({error}); write one such as '[1-9][0-9]*'") from None
        return pattern

    @field_validator("line_patterns")
    @classmethod
    def _each_has_a_group(cls, patterns: tuple[str, ...] | None) -> tuple[str, ...] | None:
        for pattern in patterns or ():
            cls._pattern_compiles(pattern)
            if re.compile(pattern).groups != 1:
                raise ValueError(
                    r"put one pair of brackets around the field, as in 'T(\d+)T', and write other groups as (?:...)"
                )
        return patterns

    @model_validator(mode="after")
    def _code_line_keys_agree(self) -> Self:
        if (self.find == "code-line") != (self.line_patterns is not None):
            raise ValueError('find = "code-line" and line_pattern go together; give both, or neither')
        if self.find == "code-line" and (self.box or self.cells or self.format != "digits"):
            raise ValueError("a code line is found by itself, and holds digits; remove box, cells and format")
        return self

    @model_validator(mode="after")
    def _text_keys_agree(self) -> Self:
        if self.words and self.format != "amount":
            raise ValueError('words is for amounts; add format = "amount", or remove words')
        if (self.payee and not self.words) or (self.three_decimals and self.format != "amount"):
            raise ValueError("payee goes with words, and three_decimals with an amount; add those, or remove the key")
        if self.caption and self.format != "date":
            raise ValueError('caption is for dates; add format = "date", or remove caption')
        if self.beside and self.find != "box":
            raise ValueError("beside needs the field's likeliest place; add box = [left, top, right, bottom]")
        if any(getattr(self, key) for key in AVOIDING_KEYS) and self.find != "search" and not self.beside:
            raise ValueError('words to avoid steer a search; add find = "search" or beside, or remove them')
        if self.anywhere and not self.beside:
            raise ValueError('anywhere needs labels to find the field by; add some, such as beside = ["Total", "$"]')
        return self

    @field_validator("choices", mode="before")
    @classmethod
    def _numbers_as_names(cls, choices: Any) -> Any:
        return [str(one) if type(one) is int else one for one in choices] if isinstance(choices, list) else choices

    @model_validator(mode="after")
    def _format_has_its_keys(self) -> Self:
        for key, formats in _KEYS_OF_FORMATS.items():
            if getattr(self, "lengths" if key == "length" else key) not in (None, ()) and self.format not in formats:
                raise ValueError(f'{key} does not go with format = "{self.format}"; remove it, or change the format')
        if self.format not in FIGURE_FORMATS and (
            self.find == "all" or (self.find == "search" and self.format != "text")
        ):
            raise ValueError(f'find = "{self.find}" does not go with format = "{self.format}"; remove find')
        if self.format == "text" and self.find == "search" and not (self.pattern or self.values or self.check_digit):
            raise ValueError("a search needs to know its text from others; add a pattern, values or a check_digit")
        if self.format == "choice" and len({name.casefold() for name in self.choices or ()}) < max(
            len(self.choices or ()), 2
        ):
            raise ValueError('a choice needs two or more different names; add choices = ["gift", "goods"]')
        if any(name != name.strip() or (self.several and "," in name) for name in self.choices or ()):
            raise ValueError("a name in choices has a space at its end, or a comma beside several = true; remove that")
        if self.check_digit == "iban" and self.format in FIGURE_FORMATS:
            raise ValueError('an IBAN has letters; add format = "text"')
        if self.country and self.find != "search":
            raise ValueError('country is for postcodes; add find = "search", or remove country')
        most = self.amount_places if self.format == "amount" else self.places
        if self.implied_decimals and most is not None and self.implied_decimals > most:
            raise ValueError(f"implied_decimals is more than the field's {most} places; correct it, or set places")
        return self

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        is_date = self.format == "date"
        if self.find == "box" and self.box is None:
            raise ValueError('find = "box" needs a region; add box = [left, top, right, bottom]')
        if self.find in ("whole", "all") and self.box is not None:
            raise ValueError(f'find = "{self.find}" reads the whole image; remove box, or remove find')
        if is_date and self.order is None:
            raise ValueError('a date needs the order of its parts; add order = "dmy", "mdy" or "ymd"')
        if self.order and not is_date:
            raise ValueError('order is for dates; add format = "date", or remove order')
        if is_date and (self.lengths or self.pattern or self.check_digit):
            raise ValueError("length, pattern and check_digit do not apply to a date; use min and max")
        if self.format == "amount" and self.places not in (None, 2, 3):
            raise ValueError('an amount has 2 or 3 places; for others write format = "decimal"')
        if (self.places is not None and self.format not in ("decimal", "amount")) or (
            self.signed and self.format != "decimal"
        ):
            raise ValueError('places and signed are for decimals; add format = "decimal", or remove them')
        if self.unit and (is_date or self.unit.isspace() or any(char.isdigit() for char in self.unit)):
            raise ValueError('a unit is a sign or word with no digits, such as "%" or "kg", and a date has none')
        limits: list[Any] = [limit for limit in (self.min, self.max) if limit is not None]
        if any(isinstance(limit, date) != is_date for limit in limits):
            raise ValueError(f"write min and max as {'dates, such as 2020-01-31' if is_date else 'numbers'}")
        if limits != sorted(limits):
            raise ValueError("min is above max; exchange them")
        return self

    @property
    def has_free_mark(self) -> bool:
        """Whether a decimal mark may stand anywhere, so that only its ink can place it."""
        return self.format == "decimal" and self.places is None and not self.implied_decimals

    @property
    def amount_places(self) -> int:
        return self.places or 2

    @field_serializer("allowed")
    def _in_a_fixed_order(self, allowed: frozenset[str] | None) -> list[str] | None:
        return None if allowed is None else sorted(allowed)


class Column(FieldSpec):
    name: str = Field(default="", max_length=60)
    skip: bool = False
    span: tuple[Share, Share] | None = None
    """Its left and right edge. Without them the table's rules part the columns, or else they are equally wide."""

    @model_validator(mode="after")
    def _is_a_column(self) -> Self:
        if self.box or self.find != "whole":
            raise ValueError("a column has no box or find of its own; remove them, and give the [[table]] the box")
        if not self.name and not self.skip:
            raise ValueError('add name = "...", or skip = true for a column that is not read')
        return self


class Grid(Table):
    """A `[[table]]`. The loader adds a field for each of its cells to the pipeline's."""

    name: str | None = Field(default=None, min_length=1, max_length=64)
    box: tuple[float, float, float, float]
    rows: int = Field(ge=1, le=500, strict=True)
    columns: tuple[Column, ...] = Field(alias="column", min_length=1, max_length=200)

    _box_in_fractions = field_validator("box")(_in_fractions)

    @model_validator(mode="after")
    def _can_be_read(self) -> Self:
        names = [column.name for column in self.read_columns]
        if not names:
            raise ValueError("every column is skipped; remove skip from one, or remove the table")
        if repeated := [name for name in names if names.count(name) > 1]:
            raise ValueError(f'two columns have name = "{repeated[0]}"; rename one')
        if self.rows * len(self.columns) > _MOST_CELLS:
            raise ValueError(f"no page holds more than {_MOST_CELLS:,} legible cells; correct rows")
        if any(column.span for column in self.columns):
            if not all(column.span for column in self.columns):
                raise ValueError("some columns have a span and others none; give every column one, or none")
            edges = [edge for span in self.spans for edge in span]
            if edges != sorted(edges) or any(left == right for left, right in self.spans):
                raise ValueError("write each span as [left, right], and the columns from the left without overlap")
        return self

    @property
    def spans(self) -> list[tuple[float, float]]:
        left, _, right, _ = self.box
        edges = [*(left + (right - left) * place / len(self.columns) for place in range(len(self.columns))), right]
        return [column.span or even for column, even in zip(self.columns, pairwise(edges), strict=True)]

    @property
    def read_columns(self) -> list[Column]:
        return [column for column in self.columns if not column.skip]

    def names_in_row(self, row: int) -> list[str]:
        return [f"{column.name}_{row}" for column in self.read_columns]


class Check(Table):
    sum: tuple[str, ...] = Field(min_length=1)
    equals: str

    @field_validator("sum", mode="before")
    @classmethod
    def _one_name_or_several(cls, names: Any) -> Any:
        return (names,) if isinstance(names, str) else names


class Pipeline(Table):
    name: str = Field(min_length=1, max_length=100)
    description: str = ""
    segmenter: Literal["learned", "classic"] = "learned"
    classic: ClassicOptions = ClassicOptions()
    threshold: Share = 0.95
    aspect: tuple[float, float] | None = None
    longest_side: int | None = Field(default=None, ge=64, le=20_000)
    back: tuple[str, ...] = ()
    """Phrases that stand on the document's back and not on its front."""
    other_titles: Phrases | None = None
    """Headings of other documents of the same shape."""
    reference: str | None = None
    reference_image: bytes | None = Field(default=None, repr=False)
    """The content of the file `reference`; filled in by the loader."""
    fields: tuple[FieldSpec, ...] = Field(default=(), alias="field")
    tables: tuple[Grid, ...] = Field(default=(), alias="table")
    checks: tuple[Check, ...] = Field(default=(), alias="check")
    identity: tuple[str, ...] | None = None
    """The fields that together tell one paper from all others, so that a second scan of it is noticed."""

    @field_validator("aspect")
    @classmethod
    def _aspect_is_a_range(cls, aspect: tuple[float, float] | None) -> tuple[float, float] | None:
        if aspect and not 0 < aspect[0] <= aspect[1]:
            raise ValueError("write the least and the greatest width over height, such as [2.0, 2.6]")
        return aspect

    @model_validator(mode="after")
    def _names_agree(self, info: ValidationInfo) -> Self:
        if not self.fields and not self.tables:
            raise ValueError("nothing is read; add a [[field]] or a [[table]], in double brackets")
        if info.context == AS_WRITTEN:
            return self
        names = Counter(field.name for field in self.fields)
        if repeated := [name for name, count in names.items() if count > 1]:
            raise ValueError(f'two fields have name = "{repeated[0]}"; rename one')
        if unknown := [name for name in self.identity or () if name not in names]:
            raise ValueError(f'identity names "{unknown[0]}"; the fields are {", ".join(names)}')
        numeric = {f.name: f for f in self.fields if f.format in ADDABLE_FORMATS and f.find not in ("all", "code-line")}
        for check in self.checks:
            if unknown := [name for name in (*check.sum, check.equals) if name not in numeric]:
                known = ", ".join(name for name, field in numeric.items() if not field.cell or field.cell.row == 1)
                if any(column.name == unknown[0] for table in self.tables for column in table.read_columns):
                    known += ". A column in equals needs columns of as many rows in sum"
                raise ValueError(f'a [[check]] names "{unknown[0]}"; the fields it can add are {known}')
            if check.equals in check.sum:
                raise ValueError(f'a [[check]] has "{check.equals}" in both sum and equals; take it out of sum')
        return self

    def threshold_of(self, spec: FieldSpec) -> float:
        return self.threshold if spec.threshold is None else spec.threshold

    def pack(self) -> bytes:
        """Return the pipeline with its reference image and value lists; the same content gives the same bytes."""
        content = self.model_dump(mode="json", by_alias=True, exclude_none=True)
        content = {key: value for key, value in content.items() if value or key not in ("table", "back")}
        return json.dumps(content, sort_keys=True, separators=(",", ":")).encode()
