"""Telling whether a file is a stored one at another moment: before or after pages were added, or cut short."""

import io
from collections.abc import Sequence
from contextlib import ExitStack
from itertools import takewhile
from pathlib import Path
from typing import BinaryIO

from hdr_worker.errors import InputError
from hdr_worker.intake.refusals import Beginning, identity_in, refusal_identity, written_size
from hdr_worker.jobs.fetching import fetch_scan
from hdr_worker.scans import Scan, open_scan
from hdr_worker.store.deliveries.arrivals import CUT, Arrival, Version
from hdr_worker.store.deliveries.relatives import Refusal, Relative
from hdr_worker.store.storage import Storage

_COMPARED_SIDE = 600
# All files of one scanner begin alike. A beginning tells which file it is only beyond this length, or this share.
_TELLING_BYTES, _TELLING_SHARE = 2**14, 0.25


def fingerprints(scan: Scan) -> tuple[str | None, ...]:
    return tuple(CUT if scan.is_cut(number) else scan.fingerprint(number) for number in range(1, scan.page_count + 1))


def completes(file: BinaryIO, refusal: Refusal) -> bool:
    """Tell whether the file goes on where a refused one of its name broke off. Leaves its position as it was."""
    size = written_size(file)
    if size <= refusal.size or not (refusal.size == 0 or _is_telling(refusal.size, size)):
        return False
    return refusal_identity(refusal.source, Beginning.of(file, refusal.size).sha256) == identity_in(refusal.sha256)


def find_version(storage: Storage, relatives: Sequence[Relative], arrival: Arrival, copy: BinaryIO) -> Version | None:
    """Of several documents that the file may be, choose the one that has the most of it."""
    for relative in sorted(relatives, key=lambda relative: relative.document.page_count, reverse=True):
        compare = _as_broken_copy if arrival.error else _by_pages
        if version := compare(storage, relative, arrival, copy):
            return version
    return None


def _is_telling(beginning: int, whole: int) -> bool:
    return beginning >= min(_TELLING_BYTES, _TELLING_SHARE * whole)


def _as_broken_copy(storage: Storage, relative: Relative, arrival: Arrival, copy: BinaryIO) -> Version | None:
    if not _is_telling(arrival.size, relative.document.size) or (stored := _stored(storage, relative)) is None:
        return None
    with io.BytesIO(stored) if isinstance(stored, bytes) else stored.open("rb") as file:
        is_same = Beginning.of(file, arrival.size) == Beginning.of(copy, arrival.size)
    return Version(relative.document, relative.document.page_count, is_later=False) if is_same else None


def _by_pages(storage: Storage, relative: Relative, arrival: Arrival, copy: BinaryIO) -> Version | None:
    document, new = relative.document, _whole(arrival.fingerprints)
    old = _whole(relative.fingerprints)
    is_any_cut = CUT in (*relative.fingerprints, *arrival.fingerprints)
    if document.page_count == arrival.page_count and not is_any_cut and not (relative.has_the_name and len(new) > 1):
        return None  # nothing says that these were ever one file
    prints_agree = all(one is not None and one == other for one, other in zip(old, new, strict=False))
    if not prints_agree and not relative.has_the_name:
        return None
    whole = len(old)
    # Fingerprints leave out masks and palettes, and change when a file is saved anew. What counts is how pages look.
    if (stored := _stored(storage, relative)) is not None:
        with ExitStack() as files:
            try:
                before = files.enter_context(open_scan(stored, document.source, document.page_count))
            except InputError:
                return None
            after = files.enter_context(open_scan(copy, arrival.source))
            are_cut = [before.is_cut(number) for number in range(1, document.page_count + 1)]
            whole = are_cut.count(False)
            if any(are_cut[:whole]):
                return None  # pages behind a missing one have been read, and must not be replaced
            common = range(1, min(whole, len(new)) + 1)
            if not common or not all(_look_the_same(before, after, number) for number in common):
                return None
    elif not prints_agree or any(fingerprint != CUT for fingerprint in relative.fingerprints[whole:]):
        return None
    if whole == len(new):
        is_later = arrival.size > document.size and (is_any_cut or whole < document.page_count)
        return Version(document, whole, is_later)
    return Version(document, min(whole, len(new)), is_later=len(new) > whole)


def _whole(prints: Sequence[str | None]) -> list[str | None]:
    return list(takewhile(lambda fingerprint: fingerprint != CUT, prints))


def _stored(storage: Storage, relative: Relative) -> bytes | Path | None:
    document = relative.document
    try:
        return fetch_scan(storage, document.sha256, document.page_count) if document.has_scan else None
    except InputError:
        return None


def _look_the_same(one: Scan, other: Scan, number: int) -> bool:
    try:
        first, second = (scan.page(number, longest_side=_COMPARED_SIDE).pixels for scan in (one, other))
    except InputError:  # a page that is damaged in both
        return one.fingerprint(number) is not None and one.fingerprint(number) == other.fingerprint(number)
    return first.shape == second.shape and bool((first == second).all())
