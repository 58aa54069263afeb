"""The members of a tar archive, plain or compressed, in one pass."""

import bz2
import gzip
import io
import lzma
import tarfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext
from typing import Any, BinaryIO, Self

from hdr_worker.intake.members import LINK_OBJECTION, Budget, Member
from hdr_worker.intake.names import path_spellings

# These read a bounded amount at a time, which tarfile's own decompression does not.
_DECOMPRESSORS: dict[bytes, Callable[[BinaryIO], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_MOST_HEADER_BYTES = 2**17


def is_tar(head: bytes) -> bool:
    return head[257:262] == b"ustar" or head.startswith(tuple(_DECOMPRESSORS))


def tar_members(file: BinaryIO, budget: Budget) -> Iterator[Member]:
    with _decompressed(file) as plain:
        stream = _Rationed(plain)
        with tarfile.open(fileobj=stream, mode="r|", tarinfo=_StrictHeader, encoding="utf-8") as archive:
            while (entry := archive.next()) is not None:
                archive.members.clear()  # type: ignore[attr-defined]  # or it keeps every header
                budget.spend(entry.size)
                stream.allowance = entry.size + _MOST_HEADER_BYTES
                name, *other_names = path_spellings(entry.name)
                if entry.isreg() and (content := archive.extractfile(entry)):
                    yield Member(name, entry.size, content.read, other_names=tuple(other_names))
                elif not entry.isdir():
                    yield Member(name, 0, bytes, LINK_OBJECTION)
                stream.allowance = max(0, archive.offset - stream.position) + _MOST_HEADER_BYTES
        # Reading on to the end checks the compression's checksum, and finds a second archive joined to the first.
        if plain.read(2**21).strip(b"\0"):
            raise tarfile.ReadError("more data follows its end")


def _decompressed(file: BinaryIO) -> AbstractContextManager[BinaryIO]:
    file.seek(0)
    head = file.read(512)
    file.seek(0)
    chosen = (wrap for magic, wrap in _DECOMPRESSORS.items() if head.startswith(magic) and head[257:262] != b"ustar")
    return next(chosen, nullcontext)(file)


class _Rationed(io.RawIOBase):
    """tarfile reads an extended header into memory, whatever length it claims."""

    def __init__(self, stream: BinaryIO) -> None:
        self._stream = stream
        self.position, self.allowance = 0, _MOST_HEADER_BYTES

    def read(self, size: int = -1) -> bytes:
        data = self._stream.read(size)
        self.position += len(data)
        self.allowance -= len(data)
        if self.allowance < 0:
            raise tarfile.ReadError("a header is absurdly long")
        return data


class _StrictHeader(tarfile.TarInfo):
    """tarfile takes a broken or missing header for the end of the archive, and would drop the rest in silence."""

    @classmethod
    def fromtarfile(cls, archive: tarfile.TarFile) -> Self:
        try:
            return super().fromtarfile(archive)
        except tarfile.HeaderError as fault:
            if str(fault) == "end of file header":
                raise
            if str(fault) in ("empty header", "truncated header") and archive.offset:
                raise EOFError from None
            raise tarfile.ReadError(str(fault) if archive.offset else "it holds no tar archive") from None
