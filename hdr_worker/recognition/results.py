"""What a reading gives: a small typed tree with one export."""

from dataclasses import asdict, dataclass
from typing import Any

from hdr_worker.choices import Classifier, Status

Box = tuple[int, int, int, int]
"""Left, top, right, bottom, in pixels of the page as a viewer shows it."""


@dataclass(frozen=True)
class DigitReading:
    digit: int
    confidence: float
    classifier: Classifier
    box: Box
    runner_up: int
    runner_up_confidence: float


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
