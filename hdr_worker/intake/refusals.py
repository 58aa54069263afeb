"""What a refused file is known by, so that its failure gives way when the whole of it comes in."""

import hashlib
import io
import secrets
from dataclasses import dataclass
from typing import BinaryIO, Self

from hdr_worker.scans.spans import bytes_at

_BLOCK = 2**20


@dataclass(frozen=True)
class Beginning:
    """The first bytes of a file."""

    size: int
    sha256: str

    @classmethod
    def of(cls, file: BinaryIO, size: int) -> Self:
        """Leaves the file's position as it was."""
        position, digest = file.tell(), hashlib.sha256()
        for start in range(0, size, _BLOCK):
            digest.update(bytes_at(file, start, min(_BLOCK, size - start)))
        file.seek(position)
        return cls(size, digest.hexdigest())

    @classmethod
    def written_so_far(cls, file: BinaryIO) -> Self:
        return cls.of(file, written_size(file))


def written_size(file: BinaryIO) -> int:
    """Leave out zeros at the end: a copy to a share is first given its full length. Keeps the file's position."""
    position, start = file.tell(), file.seek(0, io.SEEK_END)
    written = b""
    while start > 0 and not written:
        start, end = max(0, start - _BLOCK), start
        written = bytes_at(file, start, end - start).rstrip(b"\0")
    file.seek(position)
    return start + len(written)


def in_further_batch(identity: str) -> str:
    """A file that is refused in a second batch is a failure there too, and so needs a key of its own."""
    return f"{identity}-{secrets.token_hex(4)}"


def identity_in(key: str) -> str:
    return key.partition("-")[0]


def refusal_identity(source: str, content_hash_or_error: str) -> str:
    """The name goes into the hash: two empty files are two failures, and the same one met again is not."""
    return hashlib.sha256(f"refused\0{source}\0{content_hash_or_error}".encode(errors="replace")).hexdigest()
