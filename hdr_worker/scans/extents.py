"""Where a picture ends in its file, by its format's own structure: it may be cut short, or another may follow."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import BinaryIO

from hdr_worker.scans.formats import HEAD_BYTES, PNM_HEADER, Format, sniff
from hdr_worker.scans.spans import bytes_at, find, number_at

_JPEG_MARKER = re.compile(rb"\xff[\xc0-\xcf\xd9-\xfe]")
_JPEG_FRAMES = set(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}
_JPEG_END, _JPEG_NUMBER_OF_LINES = b"\xff\xd9", 0xDC
_PNG_END = re.compile(rb"IEND\xaeB`\x82")
_NEXT_PNM = re.compile(rb"\nP[1-6]\s")
_NOT_PADDING = re.compile(rb"[^\0\xff\s]|\xff[\xd8\x4f]")
_DIGITS_AND_SPACES = bytes(ord("0" if chr(byte) in "0123456789" else " ") for byte in range(256))
_GIF_IMAGE, _GIF_EXTENSION, _GIF_END = b",!;"
_MOST_BOXES = 64


@dataclass(frozen=True)
class Extent:
    kind: Format
    start: int
    end: int | None  # None: the file stops before it
    patch: tuple[int, bytes] = (0, b"")  # where a JPEG's header lacks its height, and the height that its end gives


def extents(file: BinaryIO, size: int, kind: Format) -> Iterator[Extent]:
    """Yield the pictures that lie in a row in one file, as phones, `scanimage` and `cat` leave them."""
    start: int | None = 0
    following: Format | None = kind
    while start is not None and following is not None:
        extent = _jpeg(file, size, start) if following is Format.JPEG else _other(file, size, start, following)
        yield extent
        if following is Format.JPEG_2000:
            streams = [(at, end) for name, at, end in _boxes(file, size, start) if name == b"jp2c"]
            yield from (Extent(following, at, end if end <= size else None) for at, end in streams[1:])
        start = None if extent.end is None else find(file, _NOT_PADDING, extent.end)
        following = None if start is None else sniff(bytes_at(file, start, HEAD_BYTES))


def _jpeg(file: BinaryIO, size: int, start: int) -> Extent:
    position, height_at, patch = start + 2, None, (0, b"")
    while (at := find(file, _JPEG_MARKER, position)) is not None:
        segment = bytes_at(file, at, 6)
        if segment.startswith(_JPEG_END):
            return Extent(Format.JPEG, start, at + 2, patch)
        if segment[1] in _JPEG_FRAMES and height_at is None:
            height_at = at + 5
        elif segment[1] == _JPEG_NUMBER_OF_LINES and segment[2:4] == b"\0\4" and height_at is not None:
            patch = height_at, segment[4:6]  # a sheet feeder knows the height only once the paper has passed
        position = at + 2 + int.from_bytes(segment[2:4])
    is_only_damaged = bytes_at(file, size - 2, 2) == _JPEG_END
    return Extent(Format.JPEG, start, size if is_only_damaged else None, patch)


def _other(file: BinaryIO, size: int, start: int, kind: Format) -> Extent:
    end: int | None = size
    if kind is Format.PNG:
        mark = find(file, _PNG_END, start)
        end = None if mark is None else mark + 8
    elif kind is Format.BMP:
        declared = number_at(file, start + 2, 4, "little")
        end = start + declared if declared else size
    elif kind is Format.WEBP:
        end = start + number_at(file, start + 4, 4, "little") + 8
    elif kind is Format.PNM:
        end = _end_of_pnm(file, size, start)
    elif kind is Format.GIF:
        end = _end_of_gif(file, start)
    elif kind in (Format.HEIC, Format.AVIF):
        pixels = (end for name, _, end in _boxes(file, size, start) if name == b"mdat" or end >= size)
        end = max(size, next(pixels, size))
    elif kind is Format.JPEG_2000:
        end = next((end for name, _, end in _boxes(file, size, start) if name == b"jp2c"), size)
        end = size if _JPEG_END in bytes_at(file, max(0, end - HEAD_BYTES), HEAD_BYTES) and end <= size else None
    return Extent(kind, start, end if end is not None and end <= size else None)


def _boxes(file: BinaryIO, size: int, start: int) -> Iterator[tuple[bytes, int, int]]:
    """Yield the name of each box of a HEIC, AVIF or JPEG 2000 file, and where its content starts and ends."""
    for _ in range(_MOST_BOXES):
        length, content = number_at(file, start, 4), start + 8
        name = file.read(4)
        if length == 1:
            length, content = number_at(file, content, 8), content + 8
        start = start + length if length else size
        yield name, content, start
        if start >= size:
            return


def _end_of_pnm(file: BinaryIO, size: int, start: int) -> int | None:
    if (header := PNM_HEADER.match(bytes_at(file, start, HEAD_BYTES))) is None:
        return None
    kind, width, height = (int(header[name]) for name in ("kind", "width", "height"))
    start, samples = start + header.end(), width * height * (3 if kind in (3, 6) else 1)
    if kind == 4:
        return start + (width + 7) // 8 * height
    if kind > 4:
        return start + samples * (2 if int(header["white"]) > 255 else 1)
    end, counted = find(file, _NEXT_PNM, start) or size, 0
    for at in range(start, end, 2**20):  # the samples are written out as text, in P1 perhaps with no spaces
        text = bytes_at(file, at - 1, min(2**20, end - at) + 1).translate(_DIGITS_AND_SPACES)
        counted += text.count(b"0" if kind == 1 else b" 0")
    return end if counted >= samples else None


def _end_of_gif(file: BinaryIO, start: int) -> int | None:
    def skip_palette(flags: int) -> None:
        file.read(3 << ((flags & 7) + 1) if flags & 0x80 else 0)

    skip_palette(bytes_at(file, start, 13).ljust(13)[10])
    while block := file.read(1):
        if block[0] == _GIF_END:
            return file.tell()
        if block[0] == _GIF_IMAGE:
            skip_palette(file.read(9).ljust(9)[8])
        if block[0] in (_GIF_IMAGE, _GIF_EXTENSION):
            file.read(1)
            while length := int.from_bytes(file.read(1)):
                file.read(length)
    return None
