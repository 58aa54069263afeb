"""The directories of a TIFF file, each of which describes one picture."""

import struct
from dataclasses import dataclass
from typing import BinaryIO

from hdr_worker.scans.limits import check_page_count
from hdr_worker.scans.spans import bytes_at

_NEW_SUBFILE_TYPE, _SUBFILE_TYPE, _WIDTH, _HEIGHT, _PHOTOMETRIC, _CHILDREN = 254, 255, 256, 257, 262, 330
_WANTED = {_NEW_SUBFILE_TYPE, _SUBFILE_TYPE, _WIDTH, _HEIGHT, _PHOTOMETRIC, _CHILDREN}
_REDUCED_BIT, _MASK_BIT, _OLD_REDUCED, _PHOTOMETRIC_MASK = 1, 4, 2, 4
_NUMBER_BY_TYPE = {1: "B", 3: "H", 4: "I", 13: "I", 16: "Q", 18: "Q"}
_MOST_ENTRIES = 2**16
_DIRECTORIES_A_PAGE = 4  # itself, its mask and its previews


@dataclass(frozen=True)
class Directory:
    offset: int
    is_child: bool  # hangs on another directory, not in the file's main chain
    is_cut: bool = False  # the file ends in it
    size: tuple[int, int] = (0, 0)
    is_reduced: bool = False
    is_mask: bool = False


class Directories:
    def __init__(self, file: BinaryIO, size: int, name: str) -> None:
        self._file, self._size, self._name = file, size, name
        head = bytes_at(file, 0, 8)
        self._order = "<" if head.startswith(b"II") else ">"
        big = b"+" in head[2:4]
        self._magic = head[: 8 if big else 4]
        self._offset = struct.Struct(self._order + ("Q" if big else "I"))
        self._count = struct.Struct(self._order + ("Q" if big else "H"))
        self._entry = struct.Struct(self._order + ("HHQ8s" if big else "HHI4s"))

    def header_for(self, directory: Directory) -> bytes:
        """Return the start of a file in which this directory comes first."""
        return self._magic + self._offset.pack(directory.offset)

    def read_all(self) -> list[Directory]:
        """Return the directories in the order of the file, each followed by its children."""
        found: dict[int, Directory] = {}
        waiting = [(self._number_at(len(self._magic), self._offset), False)]
        while waiting:
            offset, is_child = waiting.pop()
            if offset and offset not in found:
                found[offset], following, children = self._read(offset, is_child)
                check_page_count(len(found) // _DIRECTORIES_A_PAGE, self._name)
                waiting += [(following, is_child), *((child, True) for child in reversed(children))]
        return list(found.values())

    def _read(self, offset: int, is_child: bool) -> tuple[Directory, int | None, tuple[int, ...]]:
        count, start = self._number_at(offset, self._count) or 0, offset + self._count.size
        following = self._number_at(start + count * self._entry.size, self._offset)
        if not 0 < count < _MOST_ENTRIES or following is None:
            return Directory(offset, is_child, is_cut=True), None, ()
        entries = self._entry.iter_unpack(bytes_at(self._file, start, count * self._entry.size))
        values = {tag: self._numbers(*entry) for tag, *entry in entries if tag in _WANTED}
        first = dict.fromkeys(_WANTED, 0) | {tag: numbers[0] for tag, numbers in values.items() if numbers}
        directory = Directory(
            offset,
            is_child,
            size=(first[_WIDTH], first[_HEIGHT]),
            is_reduced=bool(first[_NEW_SUBFILE_TYPE] & _REDUCED_BIT) or first[_SUBFILE_TYPE] == _OLD_REDUCED,
            is_mask=bool(first[_NEW_SUBFILE_TYPE] & _MASK_BIT) or first[_PHOTOMETRIC] == _PHOTOMETRIC_MASK,
        )
        return directory, following, values.get(_CHILDREN, ())

    def _numbers(self, kind: int, count: int, content: bytes) -> tuple[int, ...]:
        if kind not in _NUMBER_BY_TYPE or count >= _MOST_ENTRIES:
            return ()
        layout = struct.Struct(f"{self._order}{count}{_NUMBER_BY_TYPE[kind]}")
        if layout.size > len(content):
            content = bytes_at(self._file, min(self._size, *self._offset.unpack(content)), layout.size)
        return layout.unpack_from(content) if len(content) >= layout.size else ()

    def _number_at(self, offset: int, layout: struct.Struct) -> int | None:
        if offset + layout.size > self._size:
            return None
        return int(layout.unpack(bytes_at(self._file, offset, layout.size))[0])
