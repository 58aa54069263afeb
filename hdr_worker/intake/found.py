"""What a walk through folders and archives comes upon."""

import hashlib
import io
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import BinaryIO

from hdr_worker.errors import InputError, ServiceError
from hdr_worker.scans.limits import check_file_size
from hdr_worker.text import first_line, storable

_BLOCK = 2 * 2**20  # a file up to this size stays in memory
_LONGEST_SOURCE = 2000  # bytes; PostgreSQL cannot index much more
_SYSTEM_FILES = {
    "thumbs.db",
    "ehthumbs.db",
    "desktop.ini",
    "@eadir",
    "__macosx",
    "$recycle.bin",
    "#recycle",
    "lost+found",
}


@dataclass(frozen=True)
class Found:
    """A file that may be a scan. The receiver closes it."""

    source: str
    file: BinaryIO


@dataclass(frozen=True)
class Refused:
    source: str
    error: InputError


@dataclass(frozen=True)
class Skipped:
    """A text file among the scans, such as a list of them."""

    source: str


Entry = Found | Refused | Skipped


def is_clutter(name: str) -> bool:
    """Hidden files, and what file managers and servers leave in folders."""
    return (name.startswith(".") and name not in (".", "..")) or name.lower() in _SYSTEM_FILES


def source_name(path: str) -> str:
    name = storable(path)
    if len(encoded := name.encode()) <= _LONGEST_SOURCE:
        return name
    start, end = (part.decode(errors="ignore") for part in (encoded[:900], encoded[-900:]))
    return f"{start}...{hashlib.sha256(encoded).hexdigest()[:12]}...{end}"


def private_copy(read: Callable[[int], bytes], source: str) -> BinaryIO:
    """Copy a stream to memory or, if large, to a file with no name, which even a kill cannot leave behind."""
    block, following = read(_BLOCK), read(_BLOCK)
    if not following:
        return io.BytesIO(block)
    with _temporary_space(source):
        copy = tempfile.TemporaryFile()  # noqa: SIM115 (the receiver closes it)
    try:
        while block:
            check_file_size(copy.tell() + len(block), source)
            with _temporary_space(source):
                copy.write(block)
                copy.flush()
            block, following = following, read(_BLOCK)
    except BaseException:
        with suppress(OSError):
            copy.close()
        raise
    copy.seek(0)
    return copy


@contextmanager
def _temporary_space(source: str) -> Iterator[None]:
    """A full disk is no fault of the file's, which must not be listed as failed for it."""
    try:
        yield
    except OSError as fault:
        raise ServiceError(
            f"{source} cannot be copied to a temporary file ({first_line(fault)}). Free some space, or set TMPDIR."
        ) from None
