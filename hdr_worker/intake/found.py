"""What a walk through folders and archives comes upon."""

import hashlib
import io
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import BinaryIO

from hdr_worker.errors import InputError, ServiceError
from hdr_worker.intake.refusals import Beginning
from hdr_worker.scans.limits import check_file_size
from hdr_worker.text import first_line, storable

_BLOCK = 2 * 2**20  # a file up to this size stays in memory
_LONGEST_SOURCE = 2000  # bytes; PostgreSQL cannot index much more
_SYSTEM_FILES = {
    "thumbs.db", "ehthumbs.db", "ehthumbs_vista.db", "desktop.ini", "icon\r", "__macosx", "lost+found",
    "$recycle.bin", "recycler", "recycled", "system volume information", "dfsrprivate",  # Windows
    "network trash folder", "temporary items", "thevolumesettingsfolder", "thefindbycontentfolder",  # AFP
    "@eadir", "#recycle", "#snapshot", "@tmp", "@sharesnap", "@sharebin",  # Synology
    "@recycle", "@recently-snapshot", "@__thumb", "@transcode",  # QNAP
    "~snapshot", "~snapsht", "trashbox",  # NetApp, Buffalo
}  # fmt: skip
_SYSTEM_PREFIXES = (".", "~$", "@gmt-", "@syno")  # hidden files, Office's locks, Samba's shadow copies


@dataclass(frozen=True)
class Container:
    """An archive, which stays open while its members are handed out."""

    source: str
    file: BinaryIO


@dataclass(frozen=True)
class Found:
    """A file that may be a scan. The receiver closes it."""

    source: str
    file: BinaryIO
    other_names: tuple[str, ...] = ()  # what the name may be in other code pages
    containers: tuple[Container, ...] = ()
    stated_amount: str | None = None


@dataclass(frozen=True)
class Refused:
    source: str
    error: InputError
    content: Beginning | None = None  # of a file that more bytes may mend
    mark: str = ""  # tells it from another file that has its name and its fault


@dataclass(frozen=True)
class Skipped:
    """Something among the scans that is no document to be read, such as a list of them."""

    source: str
    what: str = "text, not a scan"


Entry = Found | Refused | Skipped


def is_clutter(name: str) -> bool:
    """Hidden files, and what file managers and servers leave in folders."""
    return (name.lower().startswith(_SYSTEM_PREFIXES) and name not in (".", "..")) or name.lower() in _SYSTEM_FILES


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
