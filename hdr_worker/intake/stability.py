"""Telling when a file in the watched folder has stopped changing."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, Self

_LONGEST_PAUSE_SECONDS = 30


class Signature(NamedTuple):
    inode: int
    size: int
    modified: int

    @classmethod
    def of(cls, found: os.stat_result) -> Self:
        return cls(found.st_ino, found.st_size, found.st_mtime_ns)


@dataclass(frozen=True)
class Candidate:
    path: str
    signature: Signature
    overdue: bool  # unchanged for so long that it is taken as it is, whole or not


@dataclass
class _Seen:
    signature: Signature
    since: float
    due: float


class StabilityTracker:
    """Goes by listings and this machine's clock alone: shares raise no events, and their clocks differ."""

    def __init__(self, quiet_seconds: float, patience_seconds: float) -> None:
        self._quiet, self._patience = quiet_seconds, patience_seconds
        self._files: dict[str, _Seen] = {}

    def candidates(self, listing: Mapping[str, Signature], now: float) -> list[Candidate]:
        """Return the files that are due for a try. Each is offered again only after `put_off`, or if it changes."""
        self._files = {
            path: seen
            if (seen := self._files.get(path)) and seen.signature == signature
            else _Seen(signature, now, now + self._quiet)
            for path, signature in listing.items()
        }
        due = {path: seen for path, seen in self._files.items() if seen.due <= now and seen.signature.size}
        for seen in due.values():
            seen.due = float("inf")
        return [Candidate(path, seen.signature, now - seen.since >= self._patience) for path, seen in due.items()]

    def empty_files(self, now: float) -> list[str]:
        """Return those that have lain empty for the quiet period. They are never offered."""
        return [path for path, seen in self._files.items() if not seen.signature.size and seen.due <= now]

    def put_off(self, candidate: Candidate, now: float) -> None:
        """Try again later, and the more seldom the longer it has lain unchanged."""
        if (seen := self._files.get(candidate.path)) and seen.signature == candidate.signature:
            seen.due = now + min(max(0.5, (now - seen.since) / 4), _LONGEST_PAUSE_SECONDS)

    def forget(self, candidate: Candidate) -> None:
        """The file has left. Should it come back, it is a new one."""
        if (seen := self._files.get(candidate.path)) and seen.signature == candidate.signature:
            del self._files[candidate.path]
