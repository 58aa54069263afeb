"""Going through files, folders and archives, one file at a time."""

import io
import os
import re
import stat
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import BinaryIO

from hdr_worker.errors import InputError
from hdr_worker.intake.cash_letter import cash_letter_members, is_cash_letter
from hdr_worker.intake.found import Container, Entry, Found, Refused, Skipped, is_clutter, private_copy, source_name
from hdr_worker.intake.mail import is_mail, mail_members
from hdr_worker.intake.members import MAX_NESTING, Budget, Member, OverBudgetError, unpacking
from hdr_worker.intake.names import path_spellings
from hdr_worker.intake.refusals import Beginning
from hdr_worker.intake.sidecars import holds_a_picture, is_text
from hdr_worker.intake.tar_archive import is_tar, tar_members
from hdr_worker.intake.zip_archive import zip_members
from hdr_worker.scans import Scan, open_scan
from hdr_worker.scans.faults import CutShortError, IncompleteError, cannot_open, joined
from hdr_worker.scans.formats import HEAD_BYTES, Format, sniff
from hdr_worker.scans.limits import check_file_size

Lister = Callable[[BinaryIO, Budget], Iterator[Member]]
_NAMED_AS_SCAN = re.compile(
    r"\.(jpe?g|jp[2fx]|j2[ck]|png|tiff?|bmp|gif|p[bgnp]m|webp|hei[cf]|avif|pdf|zip|tar|tgz|gz|bz2|xz|x9|x937|icl)$",
    re.IGNORECASE,
)
_NAMED_AS_OFFICE_FILE = re.compile(r"\.(doc[xm]|xls[xm]|pptx|od[tspg]|o?xps|epub|pages|numbers)$", re.IGNORECASE)


@dataclass(frozen=True)
class _Place:
    """Where the walk has got to."""

    source: str
    other_names: tuple[str, ...]
    among_others: bool  # a text file is then a note on the scans; named by itself it is a slip
    containers: tuple[Container, ...] = ()
    budget: Budget | None = None
    stated_amount: str | None = None


def walk(paths: Iterable[Path]) -> Iterator[Entry]:
    """Yield every file under `paths`, in the order of their names. No fault of one file ends the walk."""
    for path in paths:
        absolute = os.path.abspath(path)  # noqa: PTH100 (links keep the name that the user knows)
        yield from _or_else_refused(_walk_path(absolute, ()), source_name(absolute))


def walk_file(file: BinaryIO, name: str, *, among_others: bool = False) -> Iterator[Entry]:
    """Yield an open file, or its members if it is an archive. The file is handed on, or closed."""
    place = _place_of(name, among_others)
    entries = _walk_file(file, place)
    return _or_else_refused(entries, place.source, unless_skipped=among_others)


def archive_lister(head: bytes, source: str) -> Lister | None:
    if sniff(head) not in (None, Format.PDF) or head.startswith(b"%PDF"):
        return None
    if head.startswith((b"PK\3\4", b"PK\5\6")):
        return None if _NAMED_AS_OFFICE_FILE.search(source) else zip_members
    if is_tar(head):
        return tar_members
    return cash_letter_members if is_cash_letter(head) else mail_members if is_mail(head) else None


def is_sidecar(file: BinaryIO, source: str) -> bool:
    return not _NAMED_AS_SCAN.search(source) and is_text(file) and not holds_a_picture(file)


def _place_of(path: str, among_others: bool) -> _Place:
    source = source_name(path)
    return _Place(source, () if source == path else tuple(map(source_name, path_spellings(path))), among_others)


def _or_else_refused(entries: Iterator[Entry], source: str, unless_skipped: bool = False) -> Iterator[Entry]:
    nothing = True
    for entry in entries:
        nothing = nothing and isinstance(entry, Skipped) and not unless_skipped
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
        yield from _walk_file(file, _place_of(path, among_others=bool(ancestors)))
    elif (identity := (found.st_dev, found.st_ino)) not in ancestors:  # a link may lead back up
        for name in names:
            yield from _walk_path(f"{path.rstrip('/')}/{name}", (*ancestors, identity))


def _walk_file(file: BinaryIO, place: _Place) -> Iterator[Entry]:
    source = place.source
    with ExitStack() as unless_handed_on:
        unless_handed_on.enter_context(file)
        try:
            head = file.read(HEAD_BYTES)
            place = replace(place, budget=place.budget or Budget(source, file.seek(0, io.SEEK_END)))
            if lister := archive_lister(head, source):
                yield from _walk_archive(lister, file, place)
                return
            if place.among_others and is_sidecar(file, source):
                yield Skipped(source)
                return
            if sniff(head) is Format.PDF:
                yield from _walk_attachments(file, place)
            elif sniff(head) is None and is_text(file) and holds_a_picture(file):
                raise InputError(f"{source} has a picture written into its text. Save it as a PDF or a PNG.")
            file.seek(0)
        except OSError as fault:
            yield Refused(source, cannot_open(source, fault))
            return
        except InputError as error:
            if isinstance(error, OverBudgetError):
                raise
            yield Refused(source, error)
            return
        unless_handed_on.pop_all()
    yield Found(source, file, place.other_names, place.containers, place.stated_amount)


def _walk_attachments(file: BinaryIO, place: _Place) -> Iterator[Entry]:
    with ExitStack() as opened:
        try:
            scan = opened.enter_context(open_scan(file, place.source))
        except InputError:
            return  # whoever takes the file itself will say why
        if scan.is_joined():
            raise joined(place.source)
        yield from _walk_archive(partial(_attached_members, scan), file, place)


def _attached_members(scan: Scan, _: BinaryIO, budget: Budget) -> Iterator[Member]:
    for name, content in scan.attachments():
        budget.spend(len(content or b""))
        objection = None if content else "is an attachment that is empty or broken. Save it from a PDF viewer."
        yield Member(
            name.replace("/", "_").lstrip("."), len(content or b""), io.BytesIO(content or b"").read, objection
        )


def _walk_archive(lister: Lister, file: BinaryIO, place: _Place) -> Iterator[Entry]:
    source, members = place.source, 0
    inside = replace(place, containers=(*place.containers, Container(source, file)), among_others=True)
    assert place.budget is not None
    try:
        with unpacking(source):
            for members, member in enumerate(lister(file, place.budget), 1):  # noqa: B007
                if len(inside.containers) > MAX_NESTING:
                    raise InputError(
                        f"{source} is nested deeper than the limit of {MAX_NESTING} archives. Unpack it first."
                    )
                yield from _walk_member(member, inside)
    except InputError as error:
        if isinstance(error, OverBudgetError) and place.containers:
            raise
        content = None
        if isinstance(error, IncompleteError):
            with suppress(OSError):
                content = Beginning.written_so_far(file)
        yield Refused(source, error, content)
    else:
        if lister is mail_members and not members and place.among_others:
            yield Skipped(source)


def _walk_member(member: Member, archive: _Place) -> Iterator[Entry]:
    # Nothing is ever written under a member's name. It only must not pass for a file outside.
    parts = [part for part in member.name.split("/") if part not in ("", ".", "..")] or ["unnamed"]
    if any(map(is_clutter, parts)):
        return
    source = source_name("/".join([archive.source, *parts]))
    if member.is_no_document:
        yield Skipped(source, member.is_no_document)
        return
    other_names = [f"{archive.source}/{name}" for name in member.other_names]
    other_names += ["/".join([name, *parts]) for name in archive.other_names]
    try:
        if member.objection:
            raise InputError(f"{source} {member.objection}")
        check_file_size(member.size, source)
        with unpacking(source):
            copy = private_copy(member.read, source)
    except CutShortError:
        raise EOFError from None  # it is the archive that ends here
    except InputError as error:
        yield Refused(source, error, mark="" if member.checksum is None else str(member.checksum))
    else:
        names = tuple(map(source_name, other_names))
        yield from _walk_file(
            copy, replace(archive, source=source, other_names=names, stated_amount=member.stated_amount)
        )
