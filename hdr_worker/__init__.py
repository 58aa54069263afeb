"""Handwritten digits from scans into SQL."""

import os
from typing import IO

from hdr_worker.errors import HdrError, UsageError
from hdr_worker.recognition.results import Alternative, DigitReading, FieldReading, PageReading

__all__ = ["Alternative", "DigitReading", "FieldReading", "HdrError", "PageReading", "read"]

# ONNX Runtime reports its use to its maker unless this is set before it is imported.
os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")


def read(
    path: str | os.PathLike[str] | bytes | bytearray | memoryview | IO[bytes],
    *,
    pipeline: str | os.PathLike[str] = "page",
    policy: str = "balanced",
    classifier: str | None = None,
    model: str | os.PathLike[str] | None = None,
) -> list[PageReading]:
    """Read a scan, a folder or an archive as `hdr read` does, and return one reading a page.

    In place of a path it takes the bytes of a scan or an archive, or an open binary file.
    A page that cannot be read has its `error` set. A wrong pipeline, policy, classifier or model raises HdrError.
    """
    from hdr_worker.choices import Classifier, Policy
    from hdr_worker.reading import Reader, entries_of

    if policy not in tuple(Policy):
        raise UsageError(f"There is no policy {policy!r}. Choose one of {', '.join(Policy)}.")
    if classifier not in (None, *Classifier):
        raise UsageError(f"There is no classifier {classifier!r}. Choose one of {', '.join(Classifier)}.")
    chosen = None if classifier is None else Classifier(classifier)
    reader = Reader(os.fspath(pipeline), Policy(policy), chosen, None if model is None else os.fspath(model))
    return [reading for reading, _ in reader.pages(entries_of(path))]
