"""The fronts of the cheques in an X9.37 (X9.100-187) image cash letter, in one pass.

The file is a row of records, each beginning with its type. An item's record is followed by a pair of records for each
of its pictures. Positions here count from 0, where the standard counts from 1.
"""

import io
import re
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from typing import BinaryIO, Literal

from hdr_worker.intake.members import Budget, Member
from hdr_worker.scans.spans import bytes_at, find

_FILE_HEADER, _CHEQUE, _RETURN, _VIEW, _PICTURE, _FILE_END = "01", "25", "31", "50", "52", "99"
_CREDITS = ("61", "62")  # deposit slips, which state the sum of the cheques and are none
_AMOUNT = {_CHEQUE: slice(47, 57), _RETURN: slice(31, 41)}  # in cents
_SEQUENCE_NUMBER = {_CHEQUE: slice(57, 72), _RETURN: slice(53, 68)}
_BETWEEN_ITEMS = (_FILE_HEADER, "10", "20", "70", "75", "85", "90", _FILE_END)
_SIDE, _FRONT, _BACK = slice(31, 32), "0", "1"
_PART_SHOWN, _ALL_OF_IT = slice(32, 34), ("00", "  ")
_ITEMS_IN_FILE = slice(16, 24)
# In a picture's record, a key, a signature and the picture follow one another, each behind its length in digits.
_FIRST_LENGTH_AT, _LENGTH_DIGITS = 101, (4, 5, 7)
_PLAIN_RECORD = 80
_LONGEST_RECORD = _FIRST_LENGTH_AT + sum(digits + 10**digits for digits in _LENGTH_DIGITS)
# For files that mark neither a record's length nor its end: the other lengths that a type may have,
_OTHER_LENGTHS = {"61": 84, "62": 100}
# and the types that have a part of any length: where that is given, and the length of the rest.
_VARIABLE_LENGTHS = {"27": (slice(18, 22), 46), "34": (slice(18, 22), 46), "68": (slice(38, 45), 45)}
_RECORD_TYPE = re.compile(r"01|10|2[05-8]|3[1-5]|4[01]|5[02456]|6[1248]|7[05]|85|9[09]")
_LINE_BREAKS = {"latin-1": b"\r\n", "cp037": b"\r\n\x15\x25"}
_LONGEST_LINE = 2**14
_START = re.compile(r"01\d\d[TP][\d ]{18}")
_NOT_PADDING = re.compile(rb"[^\0\x1a\s@\x15%]")  # the last three are EBCDIC's space and line breaks


@dataclass(frozen=True)
class _Dialect:
    encoding: str
    length_order: Literal["big", "little"] | None  # of the four bytes before each record, which some files lack
    has_lines: bool = False


@dataclass(frozen=True)
class _Record:
    number: int
    data: bytes
    encoding: str

    @property
    def kind(self) -> str:
        return self.text(slice(2))

    def text(self, place: slice) -> str:
        return self.data[place].decode(self.encoding)

    def __str__(self) -> str:
        return f"record {self.number} (type {self.kind})"


class _Item:
    """A cheque, a returned cheque or a deposit slip. Of several pictures of its front, the first whole one is kept."""

    def __init__(self, record: _Record) -> None:
        self.record = record
        self.view: _Record | None = None
        self._front, self._shows_all = b"", False
        self._fault: str | None = None

    def add_picture(self, record: _Record) -> None:
        view, self.view = self.view, None
        if view is None or view.text(_SIDE) not in (_FRONT, _BACK):
            self._fault = f"nothing says which side {record} shows"
        elif view.text(_SIDE) == _FRONT and not self._shows_all:
            start, end = _picture_in(record) or (0, -1)
            if not 0 <= end <= len(record.data):
                self._fault = f"the lengths in {record} do not add up"
            elif start < end:
                self._front, self._shows_all = record.data[start:end], view.text(_PART_SHOWN) in _ALL_OF_IT

    def member(self) -> Member:
        record, objection, amount = self.record, None, None
        if record.kind in _CREDITS:
            name = f"credit-record{record.number}.tif"
            return Member(name, 0, io.BytesIO().read, is_no_document="a deposit slip, not a cheque")
        label = re.sub(r"\W", "", record.text(_SEQUENCE_NUMBER[record.kind]))
        if (cents := _number(record.text(_AMOUNT[record.kind]))) is not None:
            amount = f"{cents // 100}.{cents % 100:02}"
        if not self._front:
            cause = self._fault or f"no picture of its front follows {record}"
            objection = f"cannot be read: {cause}. Ask the sender for this item's picture."
        name = f"{label or 'item'}-record{record.number}.tif"
        return Member(
            name,
            len(self._front),
            io.BytesIO(self._front).read,
            objection,
            stated_amount=amount,
            checksum=zlib.crc32(record.data),
        )

    def is_worth_listing(self) -> bool:
        return self.record.kind in _AMOUNT or bool(self._front or self._fault)


def is_cash_letter(head: bytes) -> bool:
    return _dialect(head) is not None


def cash_letter_members(file: BinaryIO, budget: Budget) -> Iterator[Member]:
    item: _Item | None = None
    items = 0
    for record in _records(file):
        starts_item = record.kind in (*_AMOUNT, *_CREDITS)
        if item is not None and (starts_item or record.kind in _BETWEEN_ITEMS):
            if item.is_worth_listing():
                budget.spend((member := item.member()).size)
                yield member
            item = None
        if starts_item:
            item, items = _Item(record), items + 1
        elif record.kind in (_VIEW, _PICTURE):
            if item is None:
                raise ValueError(f"{record} belongs to no cheque")
            if record.kind == _VIEW:
                item.view = record
            else:
                item.add_picture(record)
        elif record.kind == _FILE_END:
            if (stated := _number(record.text(_ITEMS_IN_FILE)) or 0) > items:
                raise ValueError(f"{record} counts {stated:,} items, and the file holds {items:,}")
            items = 0


def _dialect(head: bytes) -> _Dialect | None:
    for encoding in ("latin-1", "cp037"):
        for order in ("big", "little"):
            if head[:4] == _PLAIN_RECORD.to_bytes(4, order) and head[4:6].decode(encoding) == _FILE_HEADER:
                return _Dialect(encoding, order)
        if _START.match(head[:_PLAIN_RECORD].decode(encoding)):
            return _Dialect(encoding, None, any(byte in _LINE_BREAKS[encoding] for byte in head[: _PLAIN_RECORD + 1]))
    return None


def _records(file: BinaryIO) -> Iterator[_Record]:
    dialect, position = _dialect(bytes_at(file, 0, _PLAIN_RECORD + 1)), 0
    assert dialect is not None
    for number in count(1):
        start, length = _place_of_record(file, position, dialect)
        record = _Record(number, bytes_at(file, start, min(length, _LONGEST_RECORD)), dialect.encoding)
        if record.data and not (_number(record.kind) and 2 <= length <= _LONGEST_RECORD):
            raise ValueError(f"record {number}, at byte {position:,}, has no valid type and length")
        if len(record.data) < max(length, 2):
            raise ValueError(f"it is cut short or broken at record {number}, byte {position:,}")
        yield record
        position = start + length
        if record.kind == _FILE_END and find(file, _NOT_PADDING, position) is None:
            return


def _place_of_record(file: BinaryIO, position: int, dialect: _Dialect) -> tuple[int, int]:
    """Return the record's start and its length."""
    ahead = bytes_at(file, position, 4)
    if dialect.length_order is not None:
        return position + 4, int.from_bytes(ahead, dialect.length_order)
    start = position + len(ahead) - len(ahead.lstrip(_LINE_BREAKS[dialect.encoding]))
    if bytes_at(file, start, 2).decode(dialect.encoding) != _PICTURE:
        return start, _length_of_text_record(file, start, dialect)
    lengths = _Record(0, bytes_at(file, start, _LONGEST_RECORD - 10 ** _LENGTH_DIGITS[-1]), dialect.encoding)
    return start, (_picture_in(lengths) or (0, 0))[1]


def _length_of_text_record(file: BinaryIO, start: int, dialect: _Dialect) -> int:
    if dialect.has_lines:
        line = bytes_at(file, start, _LONGEST_LINE)
        if ends := [at for byte in _LINE_BREAKS[dialect.encoding] if (at := line.find(byte)) >= 0]:
            return min(ends)
    record = _Record(0, bytes_at(file, start, _PLAIN_RECORD), dialect.encoding)
    other = _OTHER_LENGTHS.get(record.kind)
    if record.kind in _VARIABLE_LENGTHS:
        place, rest = _VARIABLE_LENGTHS[record.kind]
        other = rest + (_number(record.text(place)) or 0)
    # Banks differ, so a length is believed if a record follows it. For 61, the plain one is the usual one.
    lengths = [] if other is None else [_PLAIN_RECORD, other] if record.kind == "61" else [other]
    fitting = (n for n in lengths if _RECORD_TYPE.fullmatch(bytes_at(file, start + n, 2).decode(dialect.encoding)))
    return next(fitting, _PLAIN_RECORD)


def _picture_in(record: _Record) -> tuple[int, int] | None:
    start = end = _FIRST_LENGTH_AT
    for digits in _LENGTH_DIGITS:
        start = end + digits
        written = record.text(slice(end, start))
        if (length := 0 if written.isspace() else _number(written)) is None:
            return None
        end = start + length
    return start, end


def _number(text: str) -> int | None:
    return int(text) if re.fullmatch(" *[0-9]+ *", text) else None
