"""What a pipeline file may say. The loader in `loading.py` turns a broken rule into a message."""

import json
import re
from datetime import date
from decimal import Decimal
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, field_serializer, field_validator, model_validator

from hdr_worker.recognition.pipelines.classic_options import ClassicOptions

Share = Annotated[float, Field(ge=0, le=1)]
Count = Annotated[int, Field(ge=1, le=100)]
Limit = Annotated[Decimal | date | None, Field(union_mode="left_to_right")]


class Table(BaseModel):
    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, ser_json_bytes="base64", val_json_bytes="base64"
    )


class FieldSpec(Table):
    name: str = Field(min_length=1, max_length=64)
    format: Literal["digits", "integer", "amount", "date"] = "digits"
    find: Literal["box", "whole", "search", "all"] = "whole"
    box: tuple[float, float, float, float] | None = None
    cells: Count | None = None
    optional: bool = False
    threshold: Share | None = None
    lengths: tuple[Count, ...] = Field(default=(), alias="length")
    pattern: str | None = None
    check_digit: Literal["luhn", "mod11"] | None = None
    min: Limit = None
    max: Limit = None
    values: str | None = None
    allowed: frozenset[str] | None = None
    """The canonical values in the file `values`; filled in by the loader."""
    decimal: Literal[".", ","] = "."
    grouping: Literal["thousands", "lakh", "any"] = "thousands"
    order: Literal["dmy", "mdy", "ymd"] | None = None
    prefer: Literal["last", "first"] = "last"
    cents: bool = False
    """Whether writers usually give the cents, so that an amount without them may have lost its decimal mark."""
    digit_height: float | None = Field(default=None, ge=0.004, le=1)
    """The usual height of the writing, as a fraction of the document's. It only saves trying every size."""

    @model_validator(mode="before")
    @classmethod
    def _find_in_box_by_default(cls, table: Any) -> Any:
        return {"find": "box", **table} if isinstance(table, dict) and table.get("box") is not None else table

    @field_validator("lengths", mode="before")
    @classmethod
    def _one_length_or_several(cls, lengths: Any) -> Any:
        return lengths if isinstance(lengths, list | tuple) else (lengths,)

    @field_validator("box")
    @classmethod
    def _box_in_fractions(cls, box: tuple[float, ...] | None) -> tuple[float, ...] | None:
        if box and not (0 <= box[0] < box[2] <= 1 and 0 <= box[1] < box[3] <= 1):
            raise ValueError("write [left, top, right, bottom] as fractions from 0 to 1, such as [0.7, 0.3, 0.95, 0.4]")
        return box

    @field_validator("pattern")
    @classmethod
    def _pattern_compiles(cls, pattern: str | None) -> str | None:
        try:
            re.compile(pattern or "")
        except re.error as error:
            raise ValueError(f"not a regular expression ({error}); write one such as '[1-9][0-9]*'") from None
        return pattern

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
        limits: list[Any] = [limit for limit in (self.min, self.max) if limit is not None]
        if any(isinstance(limit, date) != is_date for limit in limits):
            raise ValueError(f"write min and max as {'dates, such as 2020-01-31' if is_date else 'numbers'}")
        if limits != sorted(limits):
            raise ValueError("min is above max; exchange them")
        return self

    @field_serializer("allowed")
    def _in_a_fixed_order(self, allowed: frozenset[str] | None) -> list[str] | None:
        return None if allowed is None else sorted(allowed)


class Check(Table):
    sum: tuple[str, ...] = Field(min_length=1)
    equals: str


class Pipeline(Table):
    name: str = Field(min_length=1, max_length=100)
    description: str = ""
    segmenter: Literal["learned", "classic"] = "learned"
    classic: ClassicOptions = ClassicOptions()
    threshold: Share = 0.95
    aspect: tuple[float, float] | None = None
    longest_side: int | None = Field(default=None, ge=64, le=20_000)
    reference: str | None = None
    reference_image: bytes | None = Field(default=None, repr=False)
    """The content of the file `reference`; filled in by the loader."""
    fields: tuple[FieldSpec, ...] = Field(alias="field", min_length=1)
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
    def _names_agree(self) -> Self:
        names = [field.name for field in self.fields]
        if repeated := [name for name in names if names.count(name) > 1]:
            raise ValueError(f'two fields have name = "{repeated[0]}"; rename one')
        if unknown := [name for name in self.identity or () if name not in names]:
            raise ValueError(f'identity names "{unknown[0]}"; the fields are {", ".join(names)}')
        numeric = [field.name for field in self.fields if field.format != "date" and field.find != "all"]
        for check in self.checks:
            if unknown := [name for name in (*check.sum, check.equals) if name not in numeric]:
                raise ValueError(f'a [[check]] names "{unknown[0]}"; the fields it can add are {", ".join(numeric)}')
            if check.equals in check.sum:
                raise ValueError(f'a [[check]] has "{check.equals}" in both sum and equals; take it out of sum')
        return self

    def pack(self) -> bytes:
        """Return the pipeline with its reference image and value lists; the same content gives the same bytes."""
        content = self.model_dump(mode="json", by_alias=True, exclude_none=True)
        return json.dumps(content, sort_keys=True, separators=(",", ":")).encode()
