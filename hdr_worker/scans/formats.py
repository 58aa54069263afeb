"""Telling a file's format from its first bytes, because the suffix may lie."""

import re
from enum import StrEnum

from hdr_worker.errors import InputError
from hdr_worker.scans.faults import IncompleteError

HEAD_BYTES = 1024


class Format(StrEnum):
    JPEG = "JPEG"
    PNG = "PNG"
    TIFF = "TIFF"
    BMP = "BMP"
    WEBP = "WebP"
    HEIC = "HEIC"
    AVIF = "AVIF"
    GIF = "GIF"
    PNM = "PNM"
    JPEG_2000 = "JPEG 2000"
    PDF = "PDF"


_GAP = rb"(?:\s|#[^\r\n]*[\r\n])+"
PNM_HEADER = re.compile(
    rb"P(?P<kind>(?P<bitonal>[14])|[2356])%b(?P<width>\d{1,9})%b(?P<height>\d{1,9})(?(bitonal)|%b(?P<white>\d{1,5}))\s"
    % (_GAP, _GAP, _GAP)
)
_SUPPORTED = {
    Format.JPEG: re.compile(rb"\xff\xd8\xff"),
    Format.PNG: re.compile(rb"\x89PNG\r\n\x1a\n"),
    Format.TIFF: re.compile(rb"II[*+]\0|MM\0[*+]"),
    Format.BMP: re.compile(rb"BM.{12}[\x0c\x28\x34\x38\x40\x6c\x7c]\0\0\0", re.DOTALL),
    Format.WEBP: re.compile(rb"RIFF.{4}WEBP", re.DOTALL),
    Format.GIF: re.compile(rb"GIF8[79]a"),
    Format.PNM: PNM_HEADER,
    Format.JPEG_2000: re.compile(rb"\0\0\0\x0cjP  |\xff\x4f\xff\x51"),
    Format.AVIF: re.compile(rb".{4}ftyp(m[is]f1(.{4}){1,5})?avi[fs]", re.DOTALL),
    Format.HEIC: re.compile(rb".{4}ftyp(hei[cxms]|hev[cx]|m[is]f1)", re.DOTALL),
    Format.PDF: re.compile(rb".*%PDF-\d", re.DOTALL),  # viewers allow other bytes before the header
}
_TEXT = rb"(?!%PDF)[^\0-\x08\x0e-\x1f\xff]{5,}\Z"
_UNSUPPORTED = {
    "a JPEG XL image": rb"\0\0\0\x0cJXL |\xff\x0a",
    "a PAM image": rb"P7\s",
    "a video": rb".{4}ftyp",
    "a PostScript file": rb"%!PS",
    "a DjVu document": rb"AT&TFORM",
    "a RAR archive": rb"Rar!",
    "a 7-Zip archive": rb"7z\xbc\xaf",
    "an office document or another zip archive": rb"PK\x03\x04",
    "an office document": rb"\xd0\xcf\x11\xe0",
    "a compressed file": rb"\x1f\x8b|BZh|\xfd7zXZ|\x28\xb5\x2f\xfd",
    "a text file": _TEXT,
}


def sniff(head: bytes) -> Format | None:
    return next((kind for kind, magic in _SUPPORTED.items() if magic.match(head)), None)


def require_format(head: bytes, name: str) -> Format:
    if not head:
        raise IncompleteError(f"{name} is empty. Scan or copy it again.")
    if found := sniff(head):
        return found
    remedy = f"Save the scan as one of {', '.join(Format)}."
    for kind, magic in _UNSUPPORTED.items():
        if re.match(magic, head, re.DOTALL):
            raise InputError(f"{name} is {kind}, which is not supported. {remedy}")
    raise IncompleteError(f"{name} is of an unknown format, which is not supported. {remedy}")
