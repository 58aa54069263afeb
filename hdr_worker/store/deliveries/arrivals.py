"""What intake hands to the store for each file, and what it gets back."""

from dataclasses import dataclass
from enum import StrEnum

import sqlalchemy as sa

from hdr_worker.store.tables import Priority, documents

CUT = "cut"
"""Stands for the fingerprint of a page in which its file breaks off."""


class Outcome(StrEnum):
    NEW = "new"
    GROWN = "grown"  # an earlier document with pages added
    DUPLICATE = "duplicate"  # known pages under another name, or in another batch
    KNOWN = "known"  # known pages under a known name
    REFUSED = "refused"


@dataclass(frozen=True)
class Document:
    id: int
    source: str
    sha256: str
    page_count: int
    has_scan: bool
    size: int


DOCUMENT = sa.select(*documents.c["id", "source", "sha256", "page_count", "has_scan", "size"])


@dataclass(frozen=True)
class Version:
    """A stored document that is the same file at another moment."""

    document: Document
    common_pages: int  # whole in both
    is_later: bool  # the arrival goes on where the document ends


@dataclass(frozen=True)
class Arrival:
    source: str
    sha256: str
    size: int
    page_count: int
    priority: Priority
    error: str | None = None
    fingerprints: tuple[str | None, ...] = (None,)
    other_names: tuple[str, ...] = ()
    stated_amount: str | None = None
    version: Version | None = None
    replaces: tuple[int, ...] = ()  # refused documents that were this file, or its archive, cut short
    is_left_in_place: bool = False  # so meeting it again under its name is no new delivery


@dataclass(frozen=True)
class Receipt:
    source: str
    outcome: Outcome
    document: Document
    new_pages: int = 0
    error: str | None = None
    is_earlier_copy: bool = False
    counted_in: str | None = None  # another batch, which has these pages

    def remark(self) -> str | None:
        """Return what the user should hear of this file, if anything."""
        document = f"document {self.document.id}"
        if self.outcome in (Outcome.KNOWN, Outcome.DUPLICATE) and not self.document.has_scan:
            return (
                f"{self.source} is {document}, whose scan was purged and stays so. To store and read "
                f"it afresh, first run `hdr purge --older-than 0d --documents --document {self.document.id}`."
            )
        counted = "" if self.counted_in is None else f' It counts in the batch "{self.counted_in}" only.'
        if self.is_earlier_copy:
            return f"{self.source} is a copy of {document} ({self.document.source}) with no page to add.{counted}"
        if self.outcome is Outcome.DUPLICATE:
            return f"{self.source} is a duplicate of {document} ({self.document.source}).{counted}"
        if self.outcome is Outcome.GROWN:
            return f"{self.source} is {document} with pages added; only those are queued."
        return self.error
