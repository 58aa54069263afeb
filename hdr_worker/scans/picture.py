"""Formats of one page: JPEG, PNG, BMP, WebP and HEIC. Previews and further frames are not pages."""

from typing import BinaryIO, Literal

from PIL import Image

from hdr_worker.errors import InputError
from hdr_worker.scans.faults import cut_short, decoding
from hdr_worker.scans.formats import Format
from hdr_worker.scans.limits import check_pixels
from hdr_worker.scans.page import Page
from hdr_worker.scans.pixels import to_page
from hdr_worker.scans.scan import Scan

_JPEG_END = b"\xff\xd9"
_PNG_END = b"IEND\xaeB`\x82"


class PictureScan(Scan):
    def __init__(self, file: BinaryIO, size: int, name: str, kind: Format) -> None:
        super().__init__(name, 1)
        self._file, self._size, self._kind = file, size, kind
        if self._size < self._declared_size():
            raise cut_short(name)
        self._unread: Image.Image | None = self._read_header()
        self._header_end = file.tell()
        check_pixels(*self._unread.size, name)

    def is_whole(self) -> bool:
        end_mark = {Format.JPEG: _JPEG_END, Format.PNG: _PNG_END}.get(self._kind)
        if end_mark is None:
            return True  # the declared size was checked on opening
        self._file.seek(max(self._header_end, self._size - len(end_mark)))
        if self._file.read() == end_mark:
            return True
        self._file.seek(self._header_end)  # past a JPEG's thumbnail, which has an end mark of its own
        carried = b""
        while block := self._file.read(2**20):
            if end_mark in carried + block:
                return True
            carried = block[-len(end_mark) :]
        return False

    def _decode(self, index: int, label: str, colour: bool, longest_side: int | None) -> Page:
        image, self._unread = self._unread or self._read_header(), None
        try:
            with decoding(label):
                return to_page(image, label, colour, longest_side)
        except InputError:
            if not self.is_whole():
                raise cut_short(label) from None
            raise

    def _read_header(self) -> Image.Image:
        # Naming the decoder keeps all of Pillow's others away from the bytes.
        self._file.seek(0)
        if self._kind is Format.JPEG:
            from PIL.JpegImagePlugin import JpegImageFile

            return JpegImageFile(self._file)
        if self._kind is Format.PNG:
            from PIL.PngImagePlugin import PngImageFile

            return PngImageFile(self._file)
        if self._kind is Format.BMP:
            from PIL.BmpImagePlugin import BmpImageFile

            return BmpImageFile(self._file)
        if self._kind is Format.WEBP:
            from PIL.WebPImagePlugin import WebPImageFile

            return WebPImageFile(self._file)
        from pillow_heif import HeifImageFile

        return HeifImageFile(self._file)  # type: ignore[no-untyped-call]

    def _declared_size(self) -> int:
        if self._kind is Format.BMP:
            return self._number_at(2, 4, "little")
        if self._kind is Format.WEBP:
            return self._number_at(4, 4, "little") + 8
        return self._end_of_boxes() if self._kind is Format.HEIC else 0

    def _end_of_boxes(self) -> int:
        """HEIC is a row of boxes that each begin with their length; the pixels are in `mdat`."""
        end = 0
        for _ in range(64):
            length = self._number_at(end, 4, "big")
            kind = self._file.read(4)
            if length == 1:
                length = self._number_at(end + 8, 8, "big")
            end += length
            if kind == b"mdat" or length == 0 or end >= self._size:
                break
        return end

    def _number_at(self, offset: int, length: int, order: Literal["little", "big"]) -> int:
        self._file.seek(offset)
        return int.from_bytes(self._file.read(length), order)
