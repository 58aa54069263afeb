"""What all archives have in common: members, and the limits on what an archive may expand to."""

import lzma
import struct
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from hdr_worker.errors import InputError
from hdr_worker.scans.faults import cut_short, damaged
from hdr_worker.text import first_line

MAX_NESTING = 3
MAX_MEMBERS = 2_000_000
MAX_EXPANSION_BYTES = 2**30  # plus MAX_EXPANSION_RATIO times the archive's size
MAX_EXPANSION_RATIO = 100
_LEAST_MEMBER_BYTES = 16_384  # so that a small archive cannot hold millions of empty files
_FAULTS = (
    OSError,
    ValueError,
    OverflowError,
    RecursionError,
    struct.error,
    zlib.error,
    lzma.LZMAError,
    tarfile.TarError,
    zipfile.BadZipFile,
)


@dataclass(frozen=True)
class Member:
    """A file in an archive. `read` is good until the next member is asked for."""

    name: str
    size: int
    read: Callable[[int], bytes]
    objection: str | None = None  # what keeps it from being read, and the remedy
    other_names: tuple[str, ...] = ()
    stated_amount: str | None = None
    is_no_document: str | None = None  # what it is instead
    checksum: int | None = None


LINK_OBJECTION = "is a link or a special file, which is not followed. Put the scan itself into the archive."


class OverBudgetError(InputError):
    """Ends the outermost archive, however deep inside it the limit was met."""


class Budget:
    """What an archive, with all archives inside it, may still expand to."""

    def __init__(self, source: str, size: int) -> None:
        self._source = source
        self._bytes = MAX_EXPANSION_BYTES + MAX_EXPANSION_RATIO * size
        self._members = MAX_MEMBERS

    def spend(self, size: int) -> None:
        self._bytes -= max(size, _LEAST_MEMBER_BYTES)
        self._members -= 1
        if self._bytes < 0 or self._members < 0:
            raise OverBudgetError(
                f"{self._source} expands beyond the limit of {MAX_EXPANSION_BYTES >> 30} GiB plus "
                f"{MAX_EXPANSION_RATIO} times its size, or {MAX_MEMBERS:,} files; the rest of it was not taken. "
                "If it does hold scans, unpack it and give the folder."
            )


@contextmanager
def unpacking(source: str) -> Iterator[None]:
    try:
        yield
    except EOFError:
        raise cut_short(source) from None
    except _FAULTS as fault:
        if "unexpected end" in str(fault):
            raise cut_short(source) from None
        raise damaged(source, first_line(fault)) from None
