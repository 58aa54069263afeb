"""Files for tests: scans in each format, archives, and pages that take long to read."""

import io
import tarfile
import zipfile

from PIL.PngImagePlugin import PngInfo
from PIL.TiffImagePlugin import AppendingTiffWriter
from pypdf import PdfWriter
from pypdf.generic import DecodedStreamObject

from tests.pages import number_page


def encoded(image, kind="PNG", **options):
    data = io.BytesIO()
    image.save(data, kind, **options)
    return data.getvalue()


def png(number, mark=""):
    """A page with one number. The mark makes the bytes differ, and leaves the picture as it is."""
    info = PngInfo()
    info.add_text("mark", str(mark))
    return encoded(number_page(number), pnginfo=info, compress_level=1)


def many_pages(kind, *numbers):
    first, *rest = map(number_page, numbers)
    return encoded(first, kind, save_all=True, append_images=rest)


def tiff_of(*pictures):
    """A picture is an image, or an image and its further tags."""
    data = io.BytesIO()
    with AppendingTiffWriter(data) as file:
        for picture in pictures:
            image, tags = picture if isinstance(picture, tuple) else (picture, {})
            image.save(file, "TIFF", tiffinfo=tags)
            file.newFrame()
    return data.getvalue()


def write(path, data):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(data)
    return path


def zipped(files, method=zipfile.ZIP_DEFLATED):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", method) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return data.getvalue()


def tarred(files, compression=""):
    """A value is a member's bytes, or a dict of TarInfo attributes."""
    data = io.BytesIO()
    with tarfile.open(fileobj=data, mode=f"w:{compression}") as archive:
        for name, content in files.items():
            entry = tarfile.TarInfo(name)
            for attribute, value in ({"size": len(content)} if isinstance(content, bytes) else content).items():
                setattr(entry, attribute, value)
            archive.addfile(entry, io.BytesIO(content) if isinstance(content, bytes) else None)
    return data.getvalue()


def batch_of(count, mark=""):
    """A zip archive of small pages that all differ."""
    page = png("42", mark)
    return zipped({f"{index:05}.png": page + b"%d" % index for index in range(count)})


def slow_pdf(strokes):
    """A blank page that costs PDFium some milliseconds a stroke: white paint over all of it, again and again."""
    writer, paint = PdfWriter(), DecodedStreamObject()
    paint.set_data(b"1 g\n" + b"0 0 m 600 1 l 599 800 l 1 799 l f\n" * strokes)
    writer.add_blank_page(600, 800).replace_contents(paint.flate_encode())
    return written(writer)


def endless_pdf():
    return slow_pdf(100_000)


def encrypted_pdf(password, *numbers):
    writer = PdfWriter(clone_from=io.BytesIO(many_pages("PDF", *numbers)))
    writer.encrypt(password, "owner", algorithm="RC4-128")
    return written(writer)


def written(writer):
    data = io.BytesIO()
    writer.write(data)
    return data.getvalue()
