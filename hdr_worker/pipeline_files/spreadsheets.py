"""Values as a spreadsheet saves them: in its own country's way, which need not be that of the paper."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, Self, TypeVar

from hdr_worker.errors import UsageError
from hdr_worker.pipeline_files.schema import FieldSpec
from hdr_worker.pipeline_files.values import parse_typed

_Order = Literal["dmy", "mdy"]
_Way = TypeVar("_Way")

_CURRENCY = r"(?:[A-Z]{1,2}\$|CHF|EUR|USD|GBP|INR|Fr\.|kr\.?|zł|Kč|Ft|lei|TL|Rp|лв\.|руб\.|грн\.?)"  # noqa: RUF001
_CURRENCY_BESIDE = re.compile(rf"^{_CURRENCY}\s*|\s*{_CURRENCY}$")
_MARK_BEFORE_CENTS = re.compile(r"\d([.,])\d\d?\D*$")  # a mark that groups has three digits behind it
_YEAR_LAST = re.compile(r"(\d\d?) *([-/.]) *(\d\d?) *\2 *(\d\d|\d{4})")
_AFTER_A_DATE = re.compile(r"(?<=\d)\s*г?\.?(?:\s+(?:0?0[:.]00(?:[:.]00)?|12:00(?::00)? AM))?$")  # noqa: RUF001
_ROUNDED = re.compile(r"\d(?:[.,]\d+)?E\+\d+")


def unprotected(cell: str) -> str:
    """Trim a cell, and undo the ways in which spreadsheets protect leading zeros: ="007" and '007."""
    cell = cell.replace("\ufeff", "").replace("\u200b", "").strip()
    return re.sub(r"""^="(.*)"$|^"(.*)"$|^'([-0-9].*)$""", r"\1\2\3", cell)


@dataclass(frozen=True)
class Notation:
    """What a file's values all agree on, where some go against their field's own keys. Otherwise those keys decide."""

    decimal: str | None = None
    order: _Order | None = None

    @classmethod
    def shown_by(cls, cells: Iterable[tuple[FieldSpec, str]], delimiter: str = "") -> Self:
        marks: dict[str, bool] = {}  # with whether a field expects the other
        orders: dict[_Order, bool] = {}
        has_dotted_date = False
        for spec, cell in cells:
            if spec.format == "date" and (parts := _YEAR_LAST.fullmatch(_AFTER_A_DATE.sub("", cell))):
                if (int(parts[1]) > 12) != (int(parts[3]) > 12):
                    shown: _Order = "dmy" if int(parts[1]) > 12 else "mdy"
                    is_ymd = spec.order == "ymd" and len(parts[4]) == 2
                    orders[shown] = orders.get(shown, False) or (shown != spec.order and not is_ymd)
                has_dotted_date |= parts[2] == "."
            elif spec.format in ("amount", "integer") and (mark := _MARK_BEFORE_CENTS.search(cell)):
                is_canonical = re.fullmatch(r"\d+\.\d+", cell) is not None  # which any field takes
                marks[mark[1]] = marks.get(mark[1], False) or (mark[1] != spec.decimal and not is_canonical)
        decimal = _agreed(marks)
        if not orders and (decimal == "," or (has_dotted_date and delimiter == ";")):
            return cls(decimal, "dmy")  # no country that writes so has the month first
        return cls(decimal, _agreed(orders))

    def value(self, spec: FieldSpec, cell: str) -> str:
        """Return the canonical value."""
        if _ROUNDED.fullmatch(cell):
            raise UsageError(f"a spreadsheet has rounded this to {cell}. Format the column as text, and type it again.")
        if spec.format == "date":
            cell = _AFTER_A_DATE.sub("", cell)
            is_in_own_order = self.order is None or (spec.order == "ymd" and not re.search(r"\d{4}$", cell))
            if not is_in_own_order and _YEAR_LAST.fullmatch(cell):
                spec = spec.model_copy(update={"order": self.order})
        elif spec.format == "amount":
            cell = _CURRENCY_BESIDE.sub("", cell)
        elif spec.format == "integer":
            cell = re.sub(r"(?<=[0-9])[.,]00?$", "", cell)  # a whole number in a column with decimals
        if spec.format in ("amount", "integer") and self.decimal is not None:
            spec = spec.model_copy(update={"decimal": self.decimal})
        return parse_typed(spec, cell)


def _agreed(shown: dict[_Way, bool]) -> _Way | None:
    return next(iter(shown)) if list(shown.values()) == [True] else None
