"""Telling the notes and lists that lie among scans from text that has a picture written into it."""

import codecs
import re
from collections.abc import Iterator
from typing import BinaryIO

from hdr_worker.scans.formats import HEAD_BYTES, sniff
from hdr_worker.scans.spans import bytes_at

_BLOCK, _OVERLAP = 2**20, 2**13
_WIDE_ENCODINGS = {codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}
_NOT_TEXT = re.compile(rb"[\0-\x08\x0e-\x19\x1c-\x1f]")  # DOS ends a file with 1A, and Japanese mail has escapes
_DRAWING = re.compile(rb"\A(?:%!|P[1-7]\s+#|/\* XPM|#define \S*width|SIMPLE  =)|<svg[\s>]")
# The start of a picture in base64, in RTF or uuencoded.
_PICTURE = re.compile(
    rb"(?<![\w+/])(?:/9j/[24]|iVBORw0KGgo|SUkqA|TU0AK|JVBERi0|R0lGOD|UklGR|UEsDB)[\w+/\\]{40}"
    rb"|data:image/|\\pict\b|begin [0-7]{3} "
)
# Any other picture is a long run of base64 or hexadecimal, longer than a signature with its certificates.
_ENCODED_LINE = re.compile(rb"[A-Za-z0-9+/]{60,}")
_LONGEST_SIGNATURE = 8000
_LINE_BREAK = re.compile(rb"(?:\s|\\r?|&#\w{2,3};){1,40}")  # also as JSON and XML write it


def is_text(file: BinaryIO) -> bool:
    """Go by the whole file: some formats of pictures begin as text."""
    head = bytes_at(file, 0, HEAD_BYTES)
    if not head or sniff(head) is not None:
        return False
    return not any(_NOT_TEXT.search(block) for block in _blocks(file))


def holds_a_picture(file: BinaryIO) -> bool:
    if _DRAWING.search(bytes_at(file, 0, HEAD_BYTES)):
        return True
    return any(_PICTURE.search(block) or _longest_encoded_run(block) > _LONGEST_SIGNATURE for block in _blocks(file))


def _blocks(file: BinaryIO) -> Iterator[bytes]:
    encoding, start = _WIDE_ENCODINGS.get(bytes_at(file, 0, 2)), 0
    while block := bytes_at(file, start, _BLOCK + _OVERLAP):
        yield block.decode(encoding, "replace").encode() if encoding else block
        start += _BLOCK


def _longest_encoded_run(text: bytes) -> int:
    longest = length = end = 0
    for line in _ENCODED_LINE.finditer(text):
        goes_on = _LINE_BREAK.fullmatch(text, end, line.start())
        length, end = len(line[0]) + (length if goes_on else 0), line.end()
        longest = max(longest, length)
    return longest
