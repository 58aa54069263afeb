"""The ways in which a file turns out unreadable."""

import struct
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from PIL.Image import DecompressionBombError

from hdr_worker.errors import InputError
from hdr_worker.text import first_line

# Decoders have no exception family of their own: on damaged bytes they raise whatever their parsing met.
_DECODER_FAULTS = (
    OSError, SyntaxError, ValueError, EOFError, LookupError, TypeError, ArithmeticError, RuntimeError, struct.error,
    AssertionError, AttributeError,
)  # fmt: skip


class IncompleteError(InputError):
    """The bytes do not add up. They may yet, if something is still writing the file."""


class CutShortError(IncompleteError):
    """The file ends before its format says that it does."""


def cannot_open(name: str, fault: OSError) -> InputError:
    return IncompleteError(f"{name} cannot be opened ({first_line(fault)}). Check the path and its permissions.")


def damaged(label: str, cause: str) -> InputError:
    return IncompleteError(f"{label} is damaged and cannot be decoded ({cause}). Copy or scan it again.")


def cut_short(label: str) -> InputError:
    return CutShortError(f"{label} is truncated: the file ends too early. Copy or scan it again.")


def joined(name: str) -> InputError:
    return InputError(f"{name} is several files joined end to end, which cannot all be read. Give each by itself.")


@contextmanager
def decoding(label: str) -> Iterator[None]:
    """Turn a decoder's faults into InputError, and drop its warnings about metadata."""
    warnings.filterwarnings("ignore", module=r"PIL\.|pillow_heif")  # `catch_warnings` is not safe among threads
    try:
        yield
    except DecompressionBombError:  # Pillow's own, higher limit, which some decoders apply as they open a file
        raise InputError(f"{label} has more pixels than the limit. Scan it at 200 to 600 dpi.") from None
    except MemoryError:
        raise InputError(f"{label} needs more memory than there is. Scan it at 200 to 600 dpi.") from None
    except _DECODER_FAULTS as fault:
        if "truncated" in str(fault).lower():
            raise cut_short(label) from fault
        raise damaged(label, first_line(fault)) from fault
