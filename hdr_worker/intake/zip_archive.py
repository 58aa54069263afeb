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
from functools import cache
from typing import BinaryIO

from hdr_worker.intake.members import LINK_OBJECTION, Budget, Member

_END = struct.Struct("<4s8xIIH")  # signature, size and offset of the directory, length of the comment
_END_64 = struct.Struct("<4s36xQQ")
_LOCATOR_64_BYTES = 20
_ENTRY = struct.Struct("<4s4xHH4xIIIHHH4xII")
_LOCAL_HEADER = struct.Struct("<4s22xHH")
_ENCRYPTED, _UTF8_NAME = 0x1, 0x800
_ZIP64_FIELD, _IN_ZIP64_FIELD = 0x0001, 0xFFFFFFFF


def zip_members(file: BinaryIO, budget: Budget) -> Iterator[Member]:
    position, end = find_directory(file)
    while position < end:
        file.seek(position)
        entry = _read_entry(file)
        position = file.tell()
        budget.spend(max(entry.file_size, entry.compress_size))
        if not entry.filename.endswith("/"):
            yield Member(entry.filename, entry.file_size, _reader(file, entry), _objection(entry))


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


def _read_entry(file: BinaryIO) -> zipfile.ZipInfo:
    signature, flags, method, crc, packed, size, *lengths, attributes, offset = _ENTRY.unpack(file.read(_ENTRY.size))
    if signature != b"PK\1\2":
        raise zipfile.BadZipFile("its directory is broken")
    name, extra, _ = map(file.read, lengths)
    try:
        text = name.decode()  # macOS and Linux write UTF-8 without saying so
    except UnicodeDecodeError:
        text = name.decode("utf-8" if flags & _UTF8_NAME else "cp437", "backslashreplace")
    entry = zipfile.ZipInfo(text.replace("\\", "/"))
    entry.flag_bits, entry.compress_type, entry.CRC, entry.external_attr = flags, method, crc, attributes
    wide = _zip64_numbers(extra)
    entry.file_size, entry.compress_size, entry.header_offset = (
        next(wide, number) if number == _IN_ZIP64_FIELD else number for number in (size, packed, offset)
    )
    return entry


def _zip64_numbers(extra: bytes) -> Iterator[int]:
    while len(extra) >= 4:
        kind, length = struct.unpack_from("<HH", extra)
        if kind == _ZIP64_FIELD:
            yield from struct.unpack_from(f"<{length // 8}Q", extra, 4)
        extra = extra[4 + length :]


def _objection(entry: zipfile.ZipInfo) -> str | None:
    if stat.S_ISLNK(entry.external_attr >> 16):
        return LINK_OBJECTION
    if entry.flag_bits & _ENCRYPTED:
        return "is encrypted with a password. Unpack the archive and give the folder."
    if entry.compress_type not in (zipfile.ZIP_STORED, zlib.DEFLATED):  # zipfile inflates the others without bound
        return "is compressed by a method other than deflate, which is not supported. Unpack the archive first."
    return None


def _reader(file: BinaryIO, entry: zipfile.ZipInfo) -> Callable[[int], bytes]:
    @cache
    def opened() -> zipfile.ZipExtFile:
        file.seek(entry.header_offset)
        signature, name_length, extra_length = _LOCAL_HEADER.unpack(file.read(_LOCAL_HEADER.size))
        if signature != b"PK\3\4":
            raise zipfile.BadZipFile("its header is broken")
        file.seek(name_length + extra_length, io.SEEK_CUR)
        return zipfile.ZipExtFile(file, "r", entry)

    return lambda size: opened().read(size)
