"""What every opened scan offers, whatever its format."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

from hdr_worker.errors import InputError
from hdr_worker.scans.faults import decoding
from hdr_worker.scans.negatives import as_positive
from hdr_worker.scans.page import Page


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
            return as_positive(self._decode(number - 1, label, colour, longest_side))

    def is_cut(self, number: int) -> bool:
        """Tell, without decoding, whether the file ends before this page does."""
        return False

    def fingerprint(self, number: int) -> str | None:
        """Return a hash of the page's stored picture, which stays the same as pages are added to the file.

        None: the page cannot be known without decoding it.
        """
        return None

    def is_joined(self) -> bool:
        """Tell whether the file is several in a row, of which some would go unread."""
        return False

    def attachments(self) -> Iterator[tuple[str, bytes | None]]:
        """Yield the name and the content of each file that is attached to this one. None: it is broken."""
        return iter(())

    @abstractmethod
    def is_whole(self) -> bool:
        """Tell, without decoding, whether the file reaches the end that its format calls for."""

    @abstractmethod
    def _decode(self, index: int, label: str, colour: bool, longest_side: int | None) -> Page: ...

    def close(self) -> None:  # noqa: B027 (most formats hold nothing but the file)
        pass
