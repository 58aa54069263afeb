"""What a reading gives: a small typed tree with one export."""

from dataclasses import asdict, dataclass
from typing import Any

from hdr_worker.choices import Decider, Status

Box = tuple[int, int, int, int]
"""Left, top, right, bottom, in pixels of the page as a viewer shows it."""


@dataclass(frozen=True)
class DigitReading:
    digit: int
    confidence: float
    classifier: Decider
    box: Box
    runner_up: int
    runner_up_confidence: float


@dataclass(frozen=True)
class Alternative:
    value: str
    confidence: float


@dataclass(frozen=True)
class FieldReading:
    name: str
    text: str
    value: str | None
    confidence: float
    status: Status
    reason: str | None
    box: Box
    digits: tuple[DigitReading, ...]
    format: str
    item: int = 1
    """Which document of the page it belongs to, in reading order."""
    alternatives: tuple[Alternative, ...] = ()
    """Up to three other values, the likeliest first."""
    words_box: Box | None = None
    """Where the same amount is written in words, if that was found."""


@dataclass(frozen=True)
class PageReading:
    source: str
    page: int
    pipeline: str
    error: str | None
    fields: tuple[FieldReading, ...]

    def to_dict(self) -> dict[str, Any]:
        """Return the object that `hdr read --json` prints."""
        return asdict(self)
