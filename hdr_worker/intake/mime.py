"""Parsing mail as real mailers write it. Python's parser is strict about much that every mail reader forgives."""

import base64
import binascii
import email
import io
import re
from email.message import Message
from email.policy import Compat32

from hdr_worker.scans.formats import HEAD_BYTES, sniff

_COMMENT = re.compile(r"\([^()]*\)")
_WORD = re.compile(r"[\w-]+")
_MEDIA_TYPE = re.compile(r"[\s\"]*([\w.+-]+)\s*/\s*([\w.+-]+)\"?\s*(?:\([^()]*\))?[\s;]*")
_PARAMETER_WITHOUT_SEMICOLON = re.compile(r"(?<=[\w\"])\s+(?=(?:boundary|(?:file)?name\*?)\s*=)", re.IGNORECASE)
# The headers of a mail or a part: after the start, a boundary or an empty line, and up to the next empty line.
_HEADER_BLOCK = re.compile(
    rb"(?:\A|(?<=\n\n)|(?<=\n\r\n)|^--\S.*\n)[!-9;-~]+[ \t]*:.*\n(?:(?!--|[ \t\r]*\n).*\n)*", re.MULTILINE
)
_OF_CONTENT = re.compile(rb"^content-[a-z-]+[ \t]*:", re.IGNORECASE | re.MULTILINE)
_HEADER_NAME = re.compile(rb"([A-Za-z][\w-]*)[ \t]*:")
_BASE64_LINE = re.compile(rb"[A-Za-z0-9+/]{40,}=*\s*")
_BASE64_PIECE = re.compile(rb"[^=]+")
_NOT_BASE64 = re.compile(rb"[^A-Za-z0-9+/=]")


class _Forgiving(Compat32):
    def header_fetch_parse(self, name: str, value: str) -> str:
        """This also keeps the bytes of a file name that was sent without any encoding."""
        value = re.sub(r"\r?\n", "", value).strip()
        if name.lower() == "content-transfer-encoding":  # RFC 2045 allows comments in it
            word = _WORD.search(_COMMENT.sub("", value))
            return word[0].lower().replace("base-64", "base64") if word else value
        if name.lower() == "content-type" and (kind := _MEDIA_TYPE.match(value)):
            value = f"{kind[1]}/{kind[2]}; {value[kind.end() :]}"
        if name.lower() in ("content-type", "content-disposition"):
            return _PARAMETER_WITHOUT_SEMICOLON.sub("; ", value)
        return value


class _Part(Message):
    def get_content_type(self) -> str:
        """RFC 2046 forbids encoding a forwarded mail. One that is, is decoded like any file, and then opened."""
        kind = super().get_content_type()
        is_encoded = self.get("content-transfer-encoding") in ("base64", "quoted-printable")
        return "application/octet-stream" if kind.startswith("message/") and is_encoded else kind


def parse_mail(content: bytes) -> Message:
    return email.message_from_bytes(_HEADER_BLOCK.sub(_mended, content.lstrip(b"\r\n")), _Part, policy=_Forgiving())


def decoded(part: Message) -> bytes:
    encoding = part.get("content-transfer-encoding")
    if encoding == "base64":
        del part["content-transfer-encoding"]
    content = part.get_payload(decode=True)
    assert isinstance(content, bytes)
    if encoding == "base64":
        return _from_base64(content)
    first_line = io.BytesIO(content.lstrip()).readline(HEAD_BYTES)
    is_undeclared = part.get_content_maintype() != "text" and _BASE64_LINE.fullmatch(first_line)
    return _from_base64(content) if is_undeclared and sniff(_from_base64(content[:HEAD_BYTES])) else content


def _from_base64(text: bytes) -> bytes:
    """Some mailers encode a file in pieces, and Python would stop at the padding of the first."""
    pieces = []
    for piece in _BASE64_PIECE.findall(_NOT_BASE64.sub(b"", text)):
        try:
            pieces.append(base64.b64decode(piece + b"=="))
        except binascii.Error:  # one character too many, which holds no whole byte
            pieces.append(base64.b64decode(piece[:-1]))
    return b"".join(pieces)


def _mended(block: re.Match[bytes]) -> bytes:
    """At a space before a colon, or a line that goes on without an indent, Python takes the rest for the body."""
    if not _OF_CONTENT.search(block[0]):
        return block[0]
    lines = block[0].splitlines(keepends=True)
    for place, line in enumerate(lines):
        if name := _HEADER_NAME.match(line):
            lines[place] = name[1] + b":" + line[name.end() :]
        elif _BASE64_LINE.fullmatch(line) and not _OF_CONTENT.search(b"".join(lines[place:])):
            break  # the empty line before the body is missing, which Python forgives
        elif not line.startswith((b" ", b"\t", b"--")):
            lines[place] = b" " + line
    return b"".join(lines)
