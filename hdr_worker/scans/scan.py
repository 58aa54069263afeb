"""What every opened scan offers, whatever its format."""

import struct
import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager

from hdr_worker.errors import InputError
from hdr_worker.scans.page import Page

# Decoders have no exception family of their own: on damaged bytes they raise whatever their parsing met.
_DECODER_FAULTS = (
    OSError, SyntaxError, ValueError, EOFError, LookupError, TypeError, ArithmeticError, RuntimeError, struct.error,
)  # fmt: skip


class Scan(ABC):
    """An open file of one or more pages. Not for use by two threads at once."""

    def __init__(self, name: str, page_count: int) -> None:
        self.name = name
        self.page_count = page_count

    def page(self, number: int, *, colour: bool = False, longest_side: int | None = None) -> Page:
        """Decode a page, counting from 1. It may be shrunk, but never to less than `longest_side`."""
        if not 1 <= number <= self.page_count:
            raise InputError(f"{self.name} has no page {number}; its last page is {self.page_count}.")
        label = self.name if self.page_count == 1 else f"{self.name}, page {number},"
        with decoding(label):
            return self._decode(number - 1, label, colour, longest_side)

    @abstractmethod
    def is_whole(self) -> bool:
        """Tell, without decoding, whether the file reaches the end that its format calls for."""

    @abstractmethod
    def _decode(self, index: int, label: str, colour: bool, longest_side: int | None) -> Page: ...

    def close(self) -> None:  # noqa: B027 (most formats hold nothing but the file)
        pass


def cut_short(label: str) -> InputError:
    return InputError(f"{label} is truncated: the file ends too early. Copy or scan it again.")


@contextmanager
def decoding(label: str) -> Iterator[None]:
    """Turn a decoder's faults into InputError, and drop its warnings about metadata."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except MemoryError:
        raise InputError(f"{label} needs more memory than there is. Scan it at 200 to 600 dpi.") from None
    except _DECODER_FAULTS as fault:
        if "truncated" in str(fault).lower():
            raise cut_short(label) from fault
        cause = " ".join(str(fault).split()).rstrip(".")[:200] or type(fault).__name__
        raise InputError(f"{label} is damaged and cannot be decoded ({cause}). Copy or scan it again.") from fault
