"""Looking into a file that may be larger than memory."""

import io
import re
from typing import Any, BinaryIO, Literal, cast

_FIRST_BLOCK, _LARGEST_BLOCK = 2**12, 2**20
_LONGEST_MATCH = 256


def bytes_at(file: BinaryIO, offset: int, length: int) -> bytes:
    file.seek(offset)
    return file.read(length)


def number_at(file: BinaryIO, offset: int, length: int, order: Literal["little", "big"] = "big") -> int:
    return int.from_bytes(bytes_at(file, offset, length), order)


def find(file: BinaryIO, pattern: re.Pattern[bytes], start: int) -> int | None:
    """Return where a short pattern first matches from `start` on."""
    size = _FIRST_BLOCK
    while block := bytes_at(file, start, size + _LONGEST_MATCH):
        if found := pattern.search(block):
            return start + found.start()
        start, size = start + size, min(4 * size, _LARGEST_BLOCK)
    return None


def end_of_last(file: BinaryIO, pattern: re.Pattern[bytes], stop: int) -> int | None:
    """Return where the last match of a short pattern before `stop` ends."""
    size = _FIRST_BLOCK
    while stop > 0:
        start = max(0, stop - size)
        if ends := [found.end() for found in pattern.finditer(bytes_at(file, start, stop - start + _LONGEST_MATCH))]:
            return start + ends[-1]
        stop, size = start, min(4 * size, _LARGEST_BLOCK)
    return None


def span(file: BinaryIO, start: int, end: int, patch: tuple[int, bytes] = (0, b"")) -> BinaryIO:
    """Return a part of a file as a file. At the patch's offset in the whole file it reads as the patch's bytes."""
    return cast(BinaryIO, io.BufferedReader(_Span(file, start, end, patch)))


class _Span(io.RawIOBase):
    def __init__(self, file: BinaryIO, start: int, end: int, patch: tuple[int, bytes]) -> None:
        self._file, self._start, self._size, self._patch = file, start, end - start, patch
        self._position = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = max(0, offset + (0, self._position, self._size)[whence])
        return self._position

    def readinto(self, buffer: Any) -> int:
        at = self._start + self._position
        data = bytes_at(self._file, at, max(0, min(len(buffer), self._size - self._position)))
        buffer[: len(data)] = data
        for index, byte in enumerate(self._patch[1], self._patch[0] - at):
            if 0 <= index < len(data):
                buffer[index] = byte
        self._position += len(data)
        return len(data)
