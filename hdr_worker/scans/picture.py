"""Every format but TIFF and PDF. Further frames and pictures in the file are pages, unless they go with another."""

import re
from functools import partial
from importlib import import_module
from typing import BinaryIO, NamedTuple, cast

from PIL import Image

from hdr_worker.errors import InputError
from hdr_worker.scans.extents import Extent, extents
from hdr_worker.scans.faults import cut_short, decoding, joined
from hdr_worker.scans.formats import Format
from hdr_worker.scans.likeness import may_be_preview, shows_the_same
from hdr_worker.scans.limits import check_page_count, check_pixels
from hdr_worker.scans.page import Page
from hdr_worker.scans.pixels import to_page
from hdr_worker.scans.scan import Scan
from hdr_worker.scans.spans import bytes_at, span

# Naming the decoder keeps all of Pillow's others away from the bytes.
_DECODERS = {
    Format.JPEG: "PIL.JpegImagePlugin:JpegImageFile",
    Format.PNG: "PIL.PngImagePlugin:PngImageFile",
    Format.BMP: "PIL.BmpImagePlugin:BmpImageFile",
    Format.WEBP: "PIL.WebPImagePlugin:WebPImageFile",
    Format.GIF: "PIL.GifImagePlugin:GifImageFile",
    Format.PNM: "PIL.PpmImagePlugin:PpmImageFile",
    Format.JPEG_2000: "PIL.Jpeg2KImagePlugin:Jpeg2KImageFile",
    Format.AVIF: "PIL.AvifImagePlugin:AvifImageFile",
    Format.HEIC: "pillow_heif:HeifImageFile",
}
_MAY_LACK_ONLY_THE_END_MARK = (Format.JPEG, Format.PNG, Format.GIF)
# How a phone's JPEG says that it is a map of depth or brightness, and how its photo says that such maps follow.
_IS_A_MAP = re.compile(rb"hdrgm:|HDRGainMap|AuxiliaryImageType|urn:iso:std:iso:ts:21496")
_HAS_MAPS = re.compile(rb"Container:Directory|Device:Container")
_METADATA_BYTES = 2**17
_MP_ENTRIES, _MP_OTHER_VIEWS = 0xB002, ("Large Thumbnail", "Multi-Frame Image: (Disparity")


class _Frame(NamedTuple):
    extent: Extent
    number: int


class PictureScan(Scan):
    def __init__(self, file: BinaryIO, size: int, name: str, kind: Format) -> None:
        super().__init__(name, 0)
        self._file, self._size = file, size
        self._opened: tuple[Extent, Image.Image] | None = None
        self._frames: list[_Frame] = []
        self._is_whole = True
        for place, extent in enumerate(extents(file, size, kind)):
            check_page_count(place, name)
            self._is_whole = extent.end is not None
            self._frames += self._further_frames(extent, place) if place else self._frames_of(extent)
            check_page_count(len(self._frames), name)
        self.page_count = len(self._frames)

    def is_whole(self) -> bool:
        return self._is_whole

    def is_cut(self, number: int) -> bool:
        return number > 1 and self._frames[number - 1].extent.end is None

    def _decode(self, index: int, label: str, colour: bool, longest_side: int | None) -> Page:
        return self._decode_frame(self._frames[index], label, colour, longest_side)

    def _decode_frame(self, frame: _Frame, label: str, colour: bool, longest_side: int | None) -> Page:
        try:
            with decoding(label):
                image = self._image(frame.extent)
                self._opened = None
                image.seek(frame.number)
                page = to_page(image, label, colour, longest_side)
        except InputError:
            if frame.extent.end is None:
                raise cut_short(label) from None
            raise
        if getattr(image, "n_frames", 1) > 1:  # a frame is drawn over the one before it
            self._opened = frame.extent, image
        return page

    def _frames_of(self, extent: Extent) -> list[_Frame]:
        if extent.end is None and extent.kind not in _MAY_LACK_ONLY_THE_END_MARK:
            raise cut_short(self.name)
        image = self._image(extent)
        check_pixels(*image.size, self.name)
        first, count = image.tell(), getattr(image, "n_frames", 1)  # a HEIC opens at its primary picture
        check_page_count(count, self.name)
        if count > 1 and extent.end is None:
            raise cut_short(self.name)
        return [_Frame(extent, number) for number in (first, *range(first), *range(first + 1, count))]

    def _further_frames(self, extent: Extent, place: int) -> list[_Frame]:
        try:
            with decoding(self.name):
                return [] if self._goes_with_another(extent, place) else self._frames_of(extent)
        except InputError:
            return [_Frame(extent, 0)]  # it fails alone when it is decoded

    def _goes_with_another(self, extent: Extent, place: int) -> bool:
        first, before = self._frames[0], self._frames[-1]
        if extent.kind is not Format.JPEG or first.extent.kind is not Format.JPEG:
            return False
        own_metadata = bytes_at(self._file, extent.start, min(_METADATA_BYTES, self._end(extent) - extent.start))
        if _IS_A_MAP.search(own_metadata) or _HAS_MAPS.search(bytes_at(self._file, 0, _METADATA_BYTES)):
            return True
        if self._declared_type(first.extent, place).startswith(_MP_OTHER_VIEWS):
            return True
        decoders = (partial(self._decode_frame, frame, self.name, False) for frame in (_Frame(extent, 0), before))
        return may_be_preview(self._image(extent).size, self._image(before.extent).size) and shows_the_same(*decoders)

    def _declared_type(self, first: Extent, place: int) -> str:
        """A camera's JPEG lists the pictures that follow it."""
        from PIL.JpegImagePlugin import jpeg_factory

        entries = getattr(jpeg_factory(self._content(first)), "mpinfo", {}).get(_MP_ENTRIES, ())
        return str(entries[place]["Attribute"]["MPType"]) if place < len(entries) else ""

    def _image(self, extent: Extent) -> Image.Image:
        if self._opened is None or self._opened[0] != extent:
            if extent.kind not in _DECODERS:
                raise joined(self.name)
            module, _, decoder = _DECODERS[extent.kind].partition(":")
            self._opened = extent, cast(Image.Image, getattr(import_module(module), decoder)(self._content(extent)))
        return self._opened[1]

    def _content(self, extent: Extent) -> BinaryIO:
        return span(self._file, extent.start, self._size, extent.patch)

    def _end(self, extent: Extent) -> int:
        return self._size if extent.end is None else extent.end
