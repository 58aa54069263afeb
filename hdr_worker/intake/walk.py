"""Going through files, folders and archives, one file at a time."""

import io
import os
import re
import stat
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import BinaryIO

from hdr_worker.errors import InputError
from hdr_worker.intake.found import Entry, Found, Refused, Skipped, is_clutter, private_copy, source_name
from hdr_worker.intake.members import MAX_NESTING, Budget, Member, OverBudgetError, unpacking
from hdr_worker.intake.tar_archive import is_tar, tar_members
from hdr_worker.intake.zip_archive import zip_members
from hdr_worker.scans.faults import cannot_open
from hdr_worker.scans.formats import HEAD_BYTES, Format, is_text, sniff
from hdr_worker.scans.limits import check_file_size

Lister = Callable[[BinaryIO, Budget], Iterator[Member]]
_NAMED_AS_SCAN = re.compile(r"\.(jpe?g|png|tiff?|bmp|webp|hei[cf]|pdf|zip|tar|tgz|gz|bz2|xz)$", re.IGNORECASE)
_NAMED_AS_OFFICE_FILE = re.compile(r"\.(doc[xm]|xls[xm]|pptx|od[tspg]|o?xps|epub|pages|numbers)$", re.IGNORECASE)


def walk(paths: Iterable[Path]) -> Iterator[Entry]:
    """Yield every file under `paths`, in the order of their names. No fault of one file ends the walk."""
    for path in paths:
        absolute = os.path.abspath(path)  # noqa: PTH100 (links keep the name that the user knows)
        yield from _or_else_refused(_walk_path(absolute, ()), source_name(absolute))


def walk_file(file: BinaryIO, source: str) -> Iterator[Entry]:
    """Yield an open file, or its members if it is an archive. The file is handed on, or closed."""
    return _or_else_refused(_walk_file(file, source, None, 0, among_others=False), source)


def archive_lister(head: bytes, source: str) -> Lister | None:
    if sniff(head) not in (None, Format.PDF) or head.startswith(b"%PDF"):
        return None
    if head.startswith((b"PK\3\4", b"PK\5\6")):
        return None if _NAMED_AS_OFFICE_FILE.search(source) else zip_members
    return tar_members if is_tar(head) else None


def _or_else_refused(entries: Iterator[Entry], source: str) -> Iterator[Entry]:
    nothing = True
    for entry in entries:
        nothing = nothing and isinstance(entry, Skipped)
        yield entry
    if nothing:
        yield Refused(source, InputError(f"{source} holds no scans. Check the path; hidden files are passed over."))


def _walk_path(path: str, ancestors: tuple[tuple[int, int], ...]) -> Iterator[Entry]:
    source = source_name(path)
    try:
        found = os.stat(path)  # noqa: PTH116 (plain strings: this runs for every file)
        if stat.S_ISREG(found.st_mode):
            file = open(path, "rb")  # noqa: SIM115, PTH123
        elif stat.S_ISDIR(found.st_mode):
            names = sorted(name for name in os.listdir(path) if not is_clutter(name))  # noqa: PTH208
        else:
            yield Refused(source, InputError(f"{source} is a pipe or a device. Save the scan to a file first."))
            return
    except OSError as fault:
        yield Refused(source, cannot_open(source, fault))
        return
    if stat.S_ISREG(found.st_mode):
        yield from _walk_file(file, source, None, 0, among_others=bool(ancestors))
    elif (identity := (found.st_dev, found.st_ino)) not in ancestors:  # a link may lead back up
        for name in names:
            yield from _walk_path(f"{path.rstrip('/')}/{name}", (*ancestors, identity))


def _walk_file(file: BinaryIO, source: str, budget: Budget | None, depth: int, among_others: bool) -> Iterator[Entry]:
    try:
        head = file.read(HEAD_BYTES)
        size = file.seek(0, io.SEEK_END)
        file.seek(0)
    except OSError as fault:
        file.close()
        yield Refused(source, cannot_open(source, fault))
        return
    if lister := archive_lister(head, source):
        with file:
            yield from _walk_archive(lister, file, source, budget or Budget(source, size), depth + 1)
    elif among_others and is_text(head) and not _NAMED_AS_SCAN.search(source):
        file.close()
        yield Skipped(source)
    else:
        yield Found(source, file)


def _walk_archive(lister: Lister, file: BinaryIO, source: str, budget: Budget, depth: int) -> Iterator[Entry]:
    try:
        if depth > MAX_NESTING:
            raise InputError(f"{source} is nested deeper than the limit of {MAX_NESTING} archives. Unpack it first.")
        with unpacking(source):
            for member in lister(file, budget):
                # Nothing is ever written under a member's name. It only must not pass for a file outside.
                parts = [part for part in member.name.split("/") if part not in ("", ".", "..")] or ["unnamed"]
                if not any(map(is_clutter, parts)):
                    yield from _walk_member(member, source_name("/".join([source, *parts])), budget, depth)
    except InputError as error:
        if isinstance(error, OverBudgetError) and depth > 1:
            raise
        yield Refused(source, error)


def _walk_member(member: Member, source: str, budget: Budget, depth: int) -> Iterator[Entry]:
    try:
        if member.objection:
            raise InputError(f"{source} {member.objection}")
        check_file_size(member.size, source)
        with unpacking(source):
            copy = private_copy(member.read, source)
    except InputError as error:
        yield Refused(source, error)
    else:
        yield from _walk_file(copy, source, budget, depth, among_others=True)
