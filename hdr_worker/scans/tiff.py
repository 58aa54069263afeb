"""TIFF: every picture is a page, with its own size and mode, unless it is another's mask or reduced copy."""

import hashlib
import math
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import Any, BinaryIO, cast

from PIL import TiffImagePlugin
from PIL.TiffImagePlugin import TiffImageFile

from hdr_worker.errors import InputError
from hdr_worker.scans.faults import cut_short, decoding
from hdr_worker.scans.likeness import may_be_preview, shows_the_same
from hdr_worker.scans.limits import check_page_count, check_pixels
from hdr_worker.scans.page import Page
from hdr_worker.scans.pixels import to_page
from hdr_worker.scans.scan import Scan
from hdr_worker.scans.spans import bytes_at
from hdr_worker.scans.tiff_directories import Directories, Directory

_DATA_TAGS = (
    (TiffImagePlugin.STRIPOFFSETS, TiffImagePlugin.STRIPBYTECOUNTS),
    (TiffImagePlugin.TILEOFFSETS, TiffImagePlugin.TILEBYTECOUNTS),
)
_MOST_COMPARED = 32  # pictures; looking for unmarked previews decodes them, each time that the file is opened
_BLOCK = 2**20


class TiffScan(Scan):
    """Each page is opened as if it were the first: a bad page spoils no other, and the last costs no more."""

    def __init__(self, file: BinaryIO, size: int, name: str, stored_pages: int | None) -> None:
        super().__init__(name, 0)
        self._file, self._size = file, size
        self._directories = Directories(file, size, name)
        self._all = self._directories.read_all()
        self._pages = self._without_companions()
        main_chain = [directory for directory in self._all if not directory.is_child]
        if len(self._pages) != stored_pages == len(main_chain):
            self._pages = main_chain  # as release 0.1.0 counted; its documents keep their page numbers
        self.page_count = len(self._pages)
        check_page_count(self.page_count, name)
        if all(directory.is_cut for directory in self._pages):
            raise cut_short(name)

    def is_whole(self) -> bool:
        return not any(map(self._is_cut, self._all))

    def is_cut(self, number: int) -> bool:
        return self._is_cut(self._pages[number - 1])

    def fingerprint(self, number: int) -> str | None:
        with suppress(InputError), decoding(self.name):
            image = self._read_header(self._pages[number - 1])
            digest, pieces = hashlib.sha256(repr((image.size, image.mode)).encode()), list(_pieces(image))
            if 0 < sum(end - start for start, end in pieces) <= self._size:
                for start, end in pieces:
                    for at in range(start, end, _BLOCK):
                        digest.update(bytes_at(self._file, at, min(_BLOCK, end - at)))
                return digest.hexdigest()
        return None

    def _decode(self, index: int, label: str, colour: bool, longest_side: int | None) -> Page:
        return self._decode_picture(self._pages[index], label, colour, longest_side)

    def _decode_picture(self, directory: Directory, label: str, colour: bool, longest_side: int | None) -> Page:
        try:
            with decoding(label):
                image = self._read_header(directory)
                check_pixels(*image.size, label)
                if directory.is_cut or self._lacks_data(image):
                    raise cut_short(label)
                return to_page(image, label, colour, longest_side)
        except InputError:
            if directory.is_cut:
                raise cut_short(label) from None
            raise

    def _without_companions(self) -> list[Directory]:
        pictures = [directory for directory in self._all if not directory.is_mask] or self._all
        full = [directory for directory in pictures if not directory.is_reduced] or pictures  # some mark them all
        largest = max((math.inf if one.is_cut else math.prod(one.size) for one in full), default=0)
        marked = {one for one in set(pictures) - set(full) if math.prod(one.size) <= largest}
        unmarked = {
            one
            for place, one in enumerate(full[:_MOST_COMPARED])
            if self._copies(one, full[max(0, place - 1) : place + 2])
        }
        return [directory for directory in pictures if directory not in marked and directory not in unmarked]

    def _copies(self, directory: Directory, neighbours: list[Directory]) -> bool:
        return any(
            may_be_preview(directory.size, other.size)
            and shows_the_same(*(partial(self._decode_picture, one, self.name, False) for one in (directory, other)))
            for other in neighbours
        )

    def _read_header(self, directory: Directory) -> TiffImageFile:
        self._file.seek(0)
        return TiffImageFile(cast(BinaryIO, _WithHeader(self._file, self._directories.header_for(directory))))

    def _is_cut(self, directory: Directory) -> bool:
        try:
            with decoding(self.name):
                return directory.is_cut or self._lacks_data(self._read_header(directory))
        except InputError:
            # Pillow opens no mask. An earlier picture is bad, not unfinished.
            return directory.is_cut or (directory is self._all[-1] and not directory.is_mask)

    def _lacks_data(self, image: TiffImageFile) -> bool:
        return any(end > self._size for _, end in _pieces(image))


def _pieces(image: TiffImageFile) -> Iterator[tuple[int, int]]:
    """Yield where each strip or tile starts and ends."""
    for starts, lengths in _DATA_TAGS:
        for start, length in zip(image.tag_v2.get(starts, ()), image.tag_v2.get(lengths, ()), strict=False):
            yield int(start), int(start + length)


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
