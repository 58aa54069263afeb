"""The attachments of a mail, or of each mail in an mbox file."""

import io
import re
from collections import Counter
from collections.abc import Iterator
from email.errors import CloseBoundaryNotFoundDefect, HeaderParseError
from email.header import decode_header, make_header
from email.message import Message
from typing import BinaryIO
from urllib.parse import unquote

from hdr_worker.errors import InputError
from hdr_worker.intake.members import Budget, Member
from hdr_worker.intake.mime import decoded, parse_mail
from hdr_worker.intake.names import spellings
from hdr_worker.intake.sidecars import holds_a_picture
from hdr_worker.scans import open_scan
from hdr_worker.scans.spans import bytes_at, find

MAX_MAIL_BYTES = 256 * 2**20  # a mail is parsed in memory; mail servers stop at a tenth of this
_HEADERS = re.compile(rb"(?:\xef\xbb\xbf)?(?:\r?\n)*(?:From .*\n)?(?:[!-9;-~]+[ \t]*:.*\n(?:[ \t].*\n)*)+")
_OF_A_MAIL = re.compile(
    rb"^(from|received|return-path|delivered-to|message-id|mime-version|content-type|dkim-signature|x-[\w-]+)\s*:",
    re.IGNORECASE | re.MULTILINE,
)
_NEXT_IN_MBOX = re.compile(rb"\nFrom [^\n]{1,150}\n[!-9;-~]{1,80}:")
_NEVER_PICTURES = ("-signature", "/applefile")  # the ends of content types
# A cheque at 72 dpi, which is too coarse to read, has 430 by 200 pixels. Logos, icons and banners fall short of that.
_LEAST_DOCUMENT = 400, 180
_SHOWN_IN_TEXT = re.compile(rb"cid:([^\s\"'<>)]+)", re.IGNORECASE)


def is_mail(head: bytes) -> bool:
    headers = _HEADERS.match(head + b"\n")
    return headers is not None and _OF_A_MAIL.search(headers[0].removeprefix(b"\xef\xbb\xbf")) is not None


def mail_members(file: BinaryIO, budget: Budget) -> Iterator[Member]:
    taken: Counter[str] = Counter()
    for mail in _mails(file):
        leaves = (part for part in mail.walk() if not part.is_multipart())
        parts = [(part, decoded(part)) for part in leaves if not part.get_content_type().endswith(_NEVER_PICTURES)]
        texts = (content for part, content in parts if part.get_content_type() == "text/html")
        shown = {unquote(name.decode("latin-1")).lower() for text in texts for name in _SHOWN_IN_TEXT.findall(text)}
        for part, content in parts:
            names = _names(part)
            if not names and part.get_content_maintype() == "text" and not holds_a_picture(io.BytesIO(content)):
                continue  # the message itself
            budget.spend(len(content))
            name, *other_names = names or [f"unnamed.{part.get_content_subtype()}"]
            taken[name] += 1
            if taken[name] > 1:  # phones call every photo the same
                name = f"{taken[name]}/{name}"
            is_shown = str(part.get("content-id", "")).strip("<> \t").lower() in shown
            what = "a small picture in a mail's text, such as a logo" if is_shown and _is_small(content) else None
            yield Member(name, len(content), io.BytesIO(content).read, None, tuple(other_names), is_no_document=what)
        if any(isinstance(defect, CloseBoundaryNotFoundDefect) for defect in mail.defects):
            raise EOFError


def _is_small(content: bytes) -> bool:
    """A cheque may be pasted into the text as well, so its place alone does not make a picture an ornament."""
    try:
        with open_scan(content, "") as scan:
            page = scan.page(1, longest_side=max(_LEAST_DOCUMENT))
    except InputError:
        return False
    longer, shorter = sorted((page.width, page.height), reverse=True)
    return longer < _LEAST_DOCUMENT[0] or shorter < _LEAST_DOCUMENT[1]


def _mails(file: BinaryIO) -> Iterator[Message]:
    size, start = file.seek(0, io.SEEK_END), 0
    is_mbox = bytes_at(file, 0, 5) == b"From "
    while start < size:
        following = find(file, _NEXT_IN_MBOX, start) if is_mbox else None
        end = size if following is None else following + 1
        if end - start > MAX_MAIL_BYTES:
            raise ValueError(f"a mail in it is over the limit of {MAX_MAIL_BYTES >> 20} MiB")
        content = bytes_at(file, start, end - start).removeprefix(b"\xef\xbb\xbf")
        yield parse_mail(content)
        start = end


def _names(part: Message) -> list[str]:
    try:
        name = part.get_filename() or ""
        if "=?" in name:
            name = str(make_header(decode_header(name)))
        raw = name.encode(errors="surrogateescape")
    except (HeaderParseError, LookupError, TypeError, ValueError):
        return ["unnamed"]
    # A dot in front would make it a hidden file, which is passed over.
    return [re.sub(r"[/\\]", "_", spelling).lstrip(".") for spelling in spellings(raw)] if raw else []
