"""The members of a zip archive, one at a time.

`zipfile.ZipFile` holds its whole directory in memory, about 600 bytes a member. So the directory is stepped through
here, and zipfile does the rest: inflating and checking each member.
"""

import io
import stat
import struct
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, partial
from itertools import islice
from typing import BinaryIO

from hdr_worker.intake.members import LINK_OBJECTION, Budget, Member
from hdr_worker.intake.names import zip_code_page, zip_spellings

_END = struct.Struct("<4s8xIIH")  # signature, size and offset of the directory, length of the comment
_END_64 = struct.Struct("<4s36xQQ")
_LOCATOR_64_BYTES = 20
_ENTRY = struct.Struct("<4s4xHH4xIIIHHH4xII")
_LOCAL_HEADER = struct.Struct("<4s22xHH")
_ENCRYPTED, _DEFLATE64 = 0x1, 9
_ZIP64_FIELD, _UNICODE_NAME_FIELD, _IN_ZIP64_FIELD = 0x0001, 0x7075, 0xFFFFFFFF
_NAMES_JUDGED = 200  # enough to tell the code page; an archive may have millions
_INFLATED_AT_ONCE = 512  # packed bytes, which Deflate64 can expand 30,000 times


def zip_members(file: BinaryIO, budget: Budget) -> Iterator[Member]:
    start, end = find_directory(file)
    code_page = None
    for position, entry, raw_name in _entries(file, start, end):
        budget.spend(max(entry.file_size, entry.compress_size))
        if code_page is None and not raw_name.isascii():
            code_page = _code_page(file, position, end)
        spelt = zip_spellings(raw_name, code_page) if code_page else [raw_name.decode()]
        name, *other_names = (spelling.partition("\0")[0].replace("\\", "/") for spelling in spelt)
        if not name.endswith("/"):
            entry.filename = name
            read, objection = _reader(file, entry), _objection(entry)
            yield Member(name, entry.file_size, read, objection, tuple(other_names), checksum=entry.CRC)


def _entries(file: BinaryIO, position: int, end: int) -> Iterator[tuple[int, zipfile.ZipInfo, bytes]]:
    while position < end:
        file.seek(position)
        entry, name = _read_entry(file)
        following = file.tell()
        yield position, entry, name
        position = following


def _code_page(file: BinaryIO, position: int, end: int) -> str:
    names: list[bytes] = []
    with suppress(zipfile.BadZipFile, struct.error):  # the members before a broken entry are still taken
        for *_, name in islice(_entries(file, position, end), _NAMES_JUDGED):
            names.append(name)
    return zip_code_page(names)


def find_directory(file: BinaryIO) -> tuple[int, int]:
    """Return where the directory starts and ends. It is written last, so an archive that has one is whole."""
    tail_start = file.seek(max(0, file.seek(0, io.SEEK_END) - 2**16 - _END.size))
    tail = file.read()
    at = tail.rfind(b"PK\5\6", 0, max(0, len(tail) - _END.size + 4))
    if at < 0:
        raise EOFError
    _, size, start, _ = _END.unpack_from(tail, at)
    end = tail_start + at
    if (end_64 := end - _LOCATOR_64_BYTES - _END_64.size) >= 0:
        file.seek(end_64)
        signature, size_64, start_64 = _END_64.unpack(file.read(_END_64.size))
        if signature == b"PK\6\6":
            size, start, end = size_64, start_64, end_64
    if start + size != end:
        raise zipfile.BadZipFile("its directory is not where it should be; it may be one part of a split archive")
    return start, end


def _read_entry(file: BinaryIO) -> tuple[zipfile.ZipInfo, bytes]:
    signature, flags, method, crc, packed, size, *lengths, attributes, offset = _ENTRY.unpack(file.read(_ENTRY.size))
    if signature != b"PK\1\2":
        raise zipfile.BadZipFile("its directory is broken")
    name, extra, _ = map(file.read, lengths)
    fields = dict(_extra_fields(extra))
    unicode_name = fields.get(_UNICODE_NAME_FIELD, b"")
    if unicode_name[1:5] == zlib.crc32(name).to_bytes(4, "little") and unicode_name[5:]:  # or it was renamed since
        name = unicode_name[5:]
    entry = zipfile.ZipInfo()
    entry.flag_bits, entry.compress_type, entry.CRC, entry.external_attr = flags, method, crc, attributes
    zip64 = fields.get(_ZIP64_FIELD, b"")
    wide = iter(struct.unpack_from(f"<{len(zip64) // 8}Q", zip64))
    entry.file_size, entry.compress_size, entry.header_offset = (
        next(wide, number) if number == _IN_ZIP64_FIELD else number for number in (size, packed, offset)
    )
    return entry, name


def _extra_fields(extra: bytes) -> Iterator[tuple[int, bytes]]:
    while len(extra) >= 4:
        kind, length = struct.unpack_from("<HH", extra)
        yield kind, extra[4 : 4 + length]
        extra = extra[4 + length :]


def _objection(entry: zipfile.ZipInfo) -> str | None:
    if stat.S_ISLNK(entry.external_attr >> 16):
        return LINK_OBJECTION
    if entry.flag_bits & _ENCRYPTED:
        return "is encrypted with a password. Unpack the archive and give the folder."
    # zipfile inflates the other methods without bound.
    if entry.compress_type not in (zipfile.ZIP_STORED, zlib.DEFLATED, _DEFLATE64):
        return "is compressed by a method other than deflate, which is not supported. Unpack the archive first."
    return None


def _reader(file: BinaryIO, entry: zipfile.ZipInfo) -> Callable[[int], bytes]:
    @cache
    def opened() -> Callable[[int], bytes]:
        file.seek(entry.header_offset)
        signature, name_length, extra_length = _LOCAL_HEADER.unpack(file.read(_LOCAL_HEADER.size))
        if signature != b"PK\3\4":
            raise zipfile.BadZipFile("its header is broken")
        file.seek(name_length + extra_length, io.SEEK_CUR)
        if entry.compress_type == _DEFLATE64:
            return partial(_read_from, _inflated64(file, entry))
        return zipfile.ZipExtFile(file, "r", entry).read

    def read(size: int) -> bytes:
        try:
            return opened()(size)
        except EOFError:  # the directory is there, so the archive is not cut short
            raise zipfile.BadZipFile("its data ends too early") from None

    return read


def _read_from(pieces: Iterator[bytes], least: int) -> bytes:
    data = bytearray()
    while len(data) < least and (piece := next(pieces, None)) is not None:
        data += piece
    return bytes(data)


def _inflated64(file: BinaryIO, entry: zipfile.ZipInfo) -> Iterator[bytes]:
    """Windows packs with Deflate64 when an archive is large."""
    from inflate64 import Inflater

    inflater, size, checksum = Inflater(), 0, 0
    for left in range(entry.compress_size, 0, -_INFLATED_AT_ONCE):
        if size > entry.file_size or not (packed := file.read(min(left, _INFLATED_AT_ONCE))):
            break
        piece = inflater.inflate(packed)
        size, checksum = size + len(piece), zlib.crc32(piece, checksum)
        yield piece
    if (size, checksum) != (entry.file_size, entry.CRC):
        raise zipfile.BadZipFile("its checksum is wrong")
