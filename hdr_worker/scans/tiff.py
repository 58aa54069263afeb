"""TIFF: every directory is a page, with its own size and mode."""

import struct
from typing import Any, BinaryIO, cast

from PIL import TiffImagePlugin
from PIL.TiffImagePlugin import TiffImageFile

from hdr_worker.errors import InputError
from hdr_worker.scans.faults import cut_short, decoding
from hdr_worker.scans.limits import check_page_count, check_pixels
from hdr_worker.scans.page import Page
from hdr_worker.scans.pixels import to_page
from hdr_worker.scans.scan import Scan

_DATA_TAGS = (
    (TiffImagePlugin.STRIPOFFSETS, TiffImagePlugin.STRIPBYTECOUNTS),
    (TiffImagePlugin.TILEOFFSETS, TiffImagePlugin.TILEBYTECOUNTS),
)


class TiffScan(Scan):
    """Each page is opened as if it were the first: a bad page spoils no other, and the last costs no more."""

    def __init__(self, file: BinaryIO, size: int, name: str) -> None:
        self._file, self._size = file, size
        file.seek(0)
        head = file.read(8)
        order = "<" if head.startswith(b"II") else ">"
        big = b"+" in head[2:4]
        self._magic = head[: 8 if big else 4]
        self._offset = struct.Struct(order + ("Q" if big else "I"))
        self._count = struct.Struct(order + ("Q" if big else "H"))
        self._entry_size = 20 if big else 12
        self._directories, self._chain_is_whole = self._follow_directories(name)
        if not self._chain_is_whole and len(self._directories) <= 1:
            raise cut_short(name)
        super().__init__(name, len(self._directories))

    def is_whole(self) -> bool:
        return self._chain_is_whole and not any(map(self._lacks_data, range(self.page_count)))

    def _decode(self, index: int, label: str, colour: bool, longest_side: int | None) -> Page:
        if not self._chain_is_whole and index == self.page_count - 1:
            raise cut_short(label)
        image = self._read_header(index)
        check_pixels(*image.size, label)
        if self._data_end(image) > self._size:
            raise cut_short(label)
        return to_page(image, label, colour, longest_side)

    def _follow_directories(self, name: str) -> tuple[list[int], bool]:
        """Return where the pages start, and whether the last is whole. One that is not still counts, and fails."""
        found: dict[int, None] = {}
        offset = self._number_at(len(self._magic), self._offset)
        while offset and offset not in found:
            found[offset] = None
            check_page_count(len(found), name)
            entries = self._number_at(offset, self._count)
            if not entries:
                return list(found), False
            offset = self._number_at(offset + self._count.size + entries * self._entry_size, self._offset)
        return list(found), offset is not None and bool(found)

    def _number_at(self, offset: int, layout: struct.Struct) -> int | None:
        if offset + layout.size > self._size:
            return None
        self._file.seek(offset)
        return int(layout.unpack(self._file.read(layout.size))[0])

    def _read_header(self, index: int) -> TiffImageFile:
        self._file.seek(0)
        header = self._magic + self._offset.pack(self._directories[index])
        return TiffImageFile(cast(BinaryIO, _WithHeader(self._file, header)))

    def _lacks_data(self, index: int) -> bool:
        try:
            with decoding(self.name):
                return self._data_end(self._read_header(index)) > self._size
        except InputError:
            return index == self.page_count - 1  # an earlier page is bad, not unfinished

    @staticmethod
    def _data_end(image: TiffImageFile) -> int:
        tags = image.tag_v2
        pieces = (zip(tags.get(starts, ()), tags.get(lengths, ()), strict=False) for starts, lengths in _DATA_TAGS)
        return max((int(start + length) for piece in pieces for start, length in piece), default=0)


class _WithHeader:
    """A file whose first bytes read as `header`."""

    def __init__(self, file: BinaryIO, header: bytes) -> None:
        self._file, self._header = file, header

    def read(self, size: int = -1) -> bytes:
        start = self._file.tell()
        data = self._file.read(size)
        patch = self._header[start : start + len(data)]
        return patch + data[len(patch) :] if patch else data

    def __getattr__(self, name: str) -> Any:
        return getattr(self._file, name)
