"""Choosing the decoder for a file."""

import io
from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext
from pathlib import Path
from typing import BinaryIO

from hdr_worker.scans.faults import cannot_open, decoding
from hdr_worker.scans.formats import HEAD_BYTES, Format, require_format
from hdr_worker.scans.limits import check_file_size
from hdr_worker.scans.scan import Scan


@contextmanager
def open_scan(source: bytes | Path | BinaryIO, name: str, stored_pages: int | None = None) -> Iterator[Scan]:
    """Open a scan without decoding its pages. `name` is what error messages call it.

    `stored_pages` is the count that a document was stored with, whose page numbers must keep their meaning.
    """
    with _open_file(source, name) as file:
        with decoding(name):
            size = file.seek(0, io.SEEK_END)
            check_file_size(size, name)
            file.seek(0)
            scan = _choose_decoder(file, size, name, stored_pages)
        with closing(scan):
            yield scan


def _open_file(source: bytes | Path | BinaryIO, name: str) -> AbstractContextManager[BinaryIO]:
    if isinstance(source, bytes):
        return io.BytesIO(source)
    if not isinstance(source, Path):
        return nullcontext(source)  # the caller's file stays open
    try:
        return source.open("rb")
    except OSError as fault:
        raise cannot_open(name, fault) from fault


def _choose_decoder(file: BinaryIO, size: int, name: str, stored_pages: int | None) -> Scan:
    # A decoder is imported only when its format turns up, which keeps a cold start short.
    kind = require_format(file.read(HEAD_BYTES), name)
    if kind is Format.PDF:
        from hdr_worker.scans.pdf import PdfScan

        return PdfScan(file, size, name)
    if kind is Format.TIFF:
        from hdr_worker.scans.tiff import TiffScan

        return TiffScan(file, size, name, stored_pages)
    from hdr_worker.scans.picture import PictureScan

    return PictureScan(file, size, name, kind)
