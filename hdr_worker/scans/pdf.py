"""PDF: pages are rendered, so that rotation, form fields and layered scans come out as a viewer shows them."""

import hashlib
import math
import re
import threading
from collections import Counter
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from typing import BinaryIO

import numpy as np
import pypdfium2 as pdfium
import pypdfium2.raw as pdfium_c

from hdr_worker.errors import InputError
from hdr_worker.scans.faults import cut_short, damaged, decoding
from hdr_worker.scans.limits import check_page_count, check_pixels
from hdr_worker.scans.page import Page
from hdr_worker.scans.pixels import shrink_factor
from hdr_worker.scans.scan import Scan
from hdr_worker.scans.spans import end_of_last, find, span

_PDFIUM = threading.RLock()  # the library is not thread-safe, even across documents
_DRAWING_SCALE = 200 / 72  # pixels a point, for a page that is more than a scan
_LONGEST_DRAWING = 4000
_LONGEST_RENDERING = 8000
_PAGES_BETWEEN_REOPENING = 16  # PDFium keeps all that it has parsed until the document is closed
_LOGO = 0.05  # of the page, at most
_END = re.compile(rb"%%EOF|startxref\s+\d+\s")
_OBJECT = re.compile(rb"\d\s+\d+\s+obj\b")
_JOINT = re.compile(rb"%%EOF[\0\s]{0,200}%PDF-\d")
_ATTACHED = re.compile(rb"/E(mbeddedFile|F\b)")


class PdfScan(Scan):
    def __init__(self, file: BinaryIO, size: int, name: str) -> None:
        end = end_of_last(file, _END, size)
        if end is None or find(file, _OBJECT, end) is not None:
            raise cut_short(name)  # PDFium would repair it, and lose the last pages without a word
        self._file = span(file, 0, end)  # behind a long tail PDFium would not find the index, and guess it
        self._pages_loaded = 0
        with _PDFIUM:
            self._document = _open_document(self._file, name)
            super().__init__(name, len(self._document))

    def is_whole(self) -> bool:
        return True  # checked on opening

    def close(self) -> None:
        with _PDFIUM:
            self._document.close()

    def fingerprint(self, number: int) -> str | None:
        with suppress(InputError), decoding(self.name), self._page(number - 1) as page:
            digest, pictures = hashlib.sha256(repr((page.get_size(), page.get_rotation())).encode()), 0
            for part in page.get_objects():
                if isinstance(part, pdfium.PdfImage):
                    digest.update(part.get_data())
                    pictures += 1
                elif not _draws_nothing(part):
                    return None
            if pictures and not pdfium_c.FPDFPage_GetAnnotCount(page):
                return digest.hexdigest()
        return None

    def is_joined(self) -> bool:
        """Of several PDFs in a row, PDFium shows one."""
        return find(self._file, _JOINT, 0) is not None

    def attachments(self) -> Iterator[tuple[str, bytes | None]]:
        """Those of a portfolio, and those that are pinned to a page."""
        for index in range(self._count_attachments()):
            with decoding(self.name), _PDFIUM:
                attached = _name_and_content(self._document.get_attachment(index))
            yield attached
        if find(self._file, _ATTACHED, 0) is not None:  # loading every page takes longer than this search
            for index in range(self.page_count):
                pinned = []
                with suppress(pdfium.PdfiumError), self._page(index) as page:  # a bad page fails when it is read
                    pinned = list(_pinned_files(page))
                yield from pinned

    def _count_attachments(self) -> int:
        with _PDFIUM:
            return int(self._document.count_attachments())

    def _decode(self, index: int, label: str, colour: bool, longest_side: int | None) -> Page:
        with self._page(index) as page:
            return _render(page, label, colour, longest_side)

    @contextmanager
    def _page(self, index: int) -> Iterator[pdfium.PdfPage]:
        with _PDFIUM:
            self._pages_loaded += 1
            if self._pages_loaded % _PAGES_BETWEEN_REOPENING == 0:
                self._document.close()
                self._document = _open_document(self._file, self.name)
            with closing(self._document[index]) as page:
                yield page


def _draws_nothing(part: pdfium.PdfObject) -> bool:
    """A form only groups other parts, and a searchable scan has hidden text."""
    if part.type == pdfium_c.FPDF_PAGEOBJ_TEXT:
        return bool(pdfium_c.FPDFTextObj_GetTextRenderMode(part) == pdfium_c.FPDF_TEXTRENDERMODE_INVISIBLE)
    return bool(part.type == pdfium_c.FPDF_PAGEOBJ_FORM)


def _pinned_files(page: pdfium.PdfPage) -> Iterator[tuple[str, bytes | None]]:
    for index in range(pdfium_c.FPDFPage_GetAnnotCount(page)):
        note = pdfium_c.FPDFPage_GetAnnot(page, index)
        try:
            if attached := pdfium_c.FPDFAnnot_GetFileAttachment(note):
                yield _name_and_content(pdfium.PdfAttachment(attached, page.pdf))
        finally:
            pdfium_c.FPDFPage_CloseAnnot(note)


def _name_and_content(attachment: pdfium.PdfAttachment) -> tuple[str, bytes | None]:
    name = ""
    try:
        name = attachment.get_name()
        return name, bytes(attachment.get_data())
    except (pdfium.PdfiumError, ValueError):
        return name, None


def _open_document(file: BinaryIO, name: str) -> pdfium.PdfDocument:
    try:
        document = pdfium.PdfDocument(file)  # tries the empty password
    except pdfium.PdfiumError as fault:
        if fault.err_code in (pdfium_c.FPDF_ERR_PASSWORD, pdfium_c.FPDF_ERR_SECURITY):
            raise InputError(
                f"{name} is encrypted with a password. Save a copy without one, for example with `qpdf --decrypt`."
            ) from fault
        raise
    try:
        check_page_count(len(document), name)
    except InputError:
        document.close()
        raise
    document.init_forms()
    return document


def _render(page: pdfium.PdfPage, label: str, colour: bool, longest_side: int | None) -> Page:
    across, down = page.get_size()
    scale = _natural_scale(page, label)
    width, height = max(1, round(across * scale)), max(1, round(down * scale))
    # The size is rounded up; stay just under it, or a scan is resampled to one pixel more and blurs.
    scale = min((width - 0.01) / across, (height - 0.01) / down) / shrink_factor(width, height, longest_side)
    with closing(page.render(scale, grayscale=not colour, rev_byteorder=colour)) as bitmap:
        pixels = bitmap.to_numpy()
        return Page(np.array(pixels[..., :3] if colour else pixels.reshape(pixels.shape[:2])), width, height)


def _natural_scale(page: pdfium.PdfPage, label: str) -> float:
    """Return the pixels a point at which the page's scan keeps its own resolution."""
    across, down = page.get_size()
    longest = max(across, down)
    areas: Counter[int] = Counter()  # by dots an inch, as a scan may be stored in strips
    finest: dict[int, float] = {}
    is_only_scan = True
    for part in page.get_objects():
        if isinstance(part, pdfium.PdfImage):
            columns, rows = part.get_px_size()
            check_pixels(columns, rows, label)
            shown_across, shown_down = _shown_size(part)
            if shown_across and shown_down:
                scale = max(columns / shown_across, rows / shown_down)
                dpi = round(scale * 72)
                finest[dpi] = max(scale, finest.get(dpi, 0))
                areas[dpi] += round(shown_across * shown_down)
                if areas[dpi] > _LOGO * across * down and not part.get_metadata().bits_per_pixel:
                    raise damaged(label, "a picture in it is broken")  # PDFium would draw a blank page
        elif part.type == pdfium_c.FPDF_PAGEOBJ_PATH:
            is_only_scan = False
    scales = [finest[dpi] for dpi, area in areas.items() if area > _LOGO * across * down]
    if not scales or not is_only_scan or pdfium_c.FPDFPage_GetAnnotCount(page):
        scales.append(min(_DRAWING_SCALE, _LONGEST_DRAWING / longest))
    return float(min(max(scales), _LONGEST_RENDERING / longest))


def _shown_size(image: pdfium.PdfImage) -> tuple[float, float]:
    matrix, container = image.get_matrix(), image.container
    while container is not None:
        matrix, container = matrix.multiply(container.get_matrix()), container.container
    return math.hypot(matrix.a, matrix.b), math.hypot(matrix.c, matrix.d)
