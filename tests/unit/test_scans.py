import io
import struct

import numpy as np
import pillow_heif
import pytest
from PIL import Image, ImageOps, TiffImagePlugin
from pypdf import PdfWriter
from pypdf.generic import ArrayObject, DecodedStreamObject, DictionaryObject, NameObject, NumberObject, TextStringObject

from hdr_worker.errors import InputError
from hdr_worker.scans import limits, open_scan
from tests.pages import number_page
from tests.scan_files import encoded, encrypted_pdf, many_pages, written

GREY = number_page("4071", "52")
COLOUR = GREY.convert("RGB")
BITONAL = GREY.convert("1", dither=0)
DEEP = np.asarray(GREY).astype(np.uint16)
Turn = Image.Transpose


def heic(image, **options):
    data = io.BytesIO()
    pillow_heif.from_pillow(image).save(data, quality=90, **options)
    return data.getvalue()


def ink_on_transparent():
    ink = Image.new("RGBA", GREY.size)
    ink.putalpha(ImageOps.invert(GREY))
    return ink


def with_height_at_the_end(in_header):
    data = encoded(COLOUR, "JPEG")
    at = data.index(b"\xff\xc0") + 5
    return data[:at] + in_header.to_bytes(2) + data[at + 2 : -2] + b"\xff\xdc\0\4" + data[at : at + 2] + data[-2:]


def exif(orientation):
    tags = Image.Exif()
    tags[0x0112] = orientation
    return tags


def decode(data, number=1, **options):
    with open_scan(data, "scan") as scan:
        return scan.page(number, **options)


def assert_looks_like(page, image, tolerance=4):
    assert (page.width, page.height) == image.size
    seen = Image.fromarray(page.pixels).convert("L").resize(image.size)
    assert np.abs(np.asarray(seen, float) - np.asarray(image)).mean() < tolerance


ENCODINGS = {
    "jpeg": lambda: encoded(COLOUR, "JPEG", progressive=True),
    "cmyk": lambda: encoded(COLOUR.convert("CMYK"), "JPEG"),
    "jpeg with preview": lambda: encoded(COLOUR, "MPO", save_all=True, append_images=[COLOUR.reduce(4)]),
    "png": lambda: encoded(COLOUR),
    "palette": lambda: encoded(COLOUR.quantize(64)),
    "alpha": lambda: encoded(ink_on_transparent()),
    "16-bit png": lambda: encoded(Image.fromarray(DEEP * 257)),
    "16-bit tiff": lambda: encoded(Image.fromarray(DEEP * 257), "TIFF"),
    "12 bits in 16": lambda: encoded(Image.fromarray(DEEP * 16), "TIFF"),
    "float tiff": lambda: encoded(Image.fromarray((DEEP / 255).astype(np.float32)), "TIFF"),
    "bigtiff": lambda: encoded(GREY, "TIFF", big_tiff=True),
    "group 4": lambda: encoded(BITONAL, "TIFF", compression="group4", tiffinfo={262: 0}),
    "bmp": lambda: encoded(COLOUR, "BMP"),
    "webp": lambda: encoded(COLOUR, "WEBP"),
    "gif": lambda: encoded(GREY, "GIF"),
    "avif": lambda: encoded(COLOUR, "AVIF", speed=10),
    "jpeg 2000": lambda: encoded(COLOUR, "JPEG2000"),
    "bare jpeg 2000": lambda: encoded(GREY, "JPEG2000", no_jp2=True),
    "ppm": lambda: encoded(COLOUR, "PPM").replace(b"\n", b"\n# SANE data follows\n", 1),
    "16-bit pgm": lambda: b"P5 %d %d 65535\n" % GREY.size + (DEEP * 257).astype(">u2").tobytes(),
    "pgm as text": lambda: b"P2 %d %d 255\n" % GREY.size + b" ".join(b"%d" % level for level in GREY.tobytes()),
    "pbm": lambda: encoded(BITONAL, "PPM"),
    "jpeg of no height": lambda: with_height_at_the_end(0),
    "jpeg of the greatest height": lambda: with_height_at_the_end(65535),
    "white on black": lambda: encoded(ImageOps.invert(COLOUR)),
    "pdf with padding": lambda: encoded(COLOUR, "PDF") + bytes(3_000_000),
    "pdf with a tail": lambda: encoded(COLOUR, "PDF") + b"<html><object>sent by the copier</object>",
    "pdf with no end mark": lambda: encoded(COLOUR, "PDF").removesuffix(b"%%EOF"),
    "heic": lambda: heic(COLOUR),
    "pdf at 300 dpi": lambda: encoded(COLOUR, "PDF", resolution=300),
    "pdf at 72 dpi": lambda: encoded(COLOUR, "PDF", resolution=72),
    "pdf with an empty password": lambda: encrypted_pdf("", "4071"),
    "absurd dpi": lambda: encoded(GREY, "TIFF", dpi=(1, 90_000)),
}


@pytest.mark.parametrize("kind", ENCODINGS)
def test_every_encoding_gives_the_same_single_page(kind, tmp_path):
    original = BITONAL.convert("L") if kind in ("group 4", "pbm") else GREY
    original = number_page("4071") if "password" in kind else original
    (path := tmp_path / "chèque 支票.txt").write_bytes(ENCODINGS[kind]())
    for source in (path, path.read_bytes()):
        with open_scan(source, "scan") as scan:
            assert (scan.page_count, scan.is_whole()) == (1, True)
            grey, colour = scan.page(1), scan.page(1, colour=True)
        assert grey.pixels.shape == original.size[::-1]
        assert colour.pixels.shape == (*original.size[::-1], 3)
        assert_looks_like(grey, original)
        assert_looks_like(colour, original)


@pytest.mark.parametrize("kind", ["JPEG", "PNG", "TIFF", "WEBP", "HEIC", "AVIF"])
@pytest.mark.parametrize(
    ("orientation", "stored_as"),
    [
        (0, None),
        (2, Turn.FLIP_LEFT_RIGHT),
        (3, Turn.ROTATE_180),
        (5, Turn.TRANSPOSE),
        (6, Turn.ROTATE_90),
        (8, Turn.ROTATE_270),
    ],
)
def test_orientation_is_applied_once(kind, orientation, stored_as):
    stored = COLOUR if stored_as is None else COLOUR.transpose(stored_as)
    tags = exif(orientation)
    assert_looks_like(
        decode(heic(stored, exif=tags.tobytes()) if kind == "HEIC" else encoded(stored, kind, exif=tags)), GREY
    )


@pytest.mark.parametrize("sideways", [False, True])
def test_fax_pixels_are_made_square(sideways):
    fax = GREY.resize((GREY.width, GREY.height // 2))
    if sideways:
        data = encoded(fax.transpose(Turn.ROTATE_90), "TIFF", dpi=(100, 200), tiffinfo={0x0112: 6})
    else:
        data = encoded(fax, "TIFF", dpi=(200, 100))
    assert_looks_like(decode(data), GREY)


@pytest.mark.parametrize("kind", ["JPEG", "PNG", "TIFF", "PDF"])
def test_a_smaller_page_keeps_the_viewers_size_and_the_side_asked_for(kind):
    large = GREY.resize((GREY.width * 5, GREY.height * 5))
    page = decode(encoded(large, kind), longest_side=max(GREY.size) * 2)
    assert max(GREY.size) * 2 <= max(page.pixels.shape) < max(large.size) * 0.6
    assert_looks_like(page, large)


def test_a_page_on_a_black_desk_and_a_black_page_are_not_taken_for_negatives():
    desk = Image.fromarray(np.random.default_rng(0).normal(25, 8, (700, 900)).clip(0, 255).astype(np.uint8))
    specked = desk.copy()
    specked.paste(255, (50, 50, 54, 54))
    desk.paste(GREY, (300, 200))
    for image in (desk, specked, GREY.point(lambda level: level // 3)):
        assert_looks_like(decode(encoded(image)), image)


def test_a_pdf_that_is_cut_in_an_update_is_not_read_as_it_was_before():
    writer = PdfWriter(io.BytesIO(first := many_pages("PDF", "1")), incremental=True)
    writer.append(io.BytesIO(many_pages("PDF", "2")))
    with pytest.raises(InputError, match="truncated"):
        decode(written(writer)[: len(first) + 600] + bytes(100_000))


def test_each_tiff_page_has_its_own_size_and_mode():
    pages = [COLOUR, number_page("9").convert("1", dither=0), number_page("123456")]
    data = encoded(pages[0], "TIFF", save_all=True, append_images=pages[1:], compression="tiff_lzw")
    for number in (3, 1, 2):
        assert_looks_like(decode(data, number), pages[number - 1].convert("L"))


@pytest.mark.parametrize("bad", [1, 2])
def test_a_bad_tiff_page_fails_alone(bad):
    plain, old_style_jpeg = (struct.pack("<HHIH", TiffImagePlugin.COMPRESSION, 3, 1, code) for code in (1, 6))
    parts = many_pages("TIFF", "1", "2", "3").split(plain)
    data = plain.join(parts[:bad]) + old_style_jpeg + plain.join(parts[bad:])
    with open_scan(data, "scan.tif") as scan:
        with pytest.raises(InputError, match=f"scan.tif, page {bad}, is damaged"):
            scan.page(bad)
        for good in {1, 2, 3} - {bad}:
            assert_looks_like(scan.page(good), number_page(str(good)))


def test_a_tiff_cut_between_pages_lists_the_missing_page():
    data = many_pages("TIFF", "1", "2", "3")
    with open_scan(data[: len(data) * 2 // 3 + 4], "scan.tif") as scan:
        assert (scan.page_count, scan.is_whole()) == (3, False)
        assert_looks_like(scan.page(1), number_page("1"))
        with pytest.raises(InputError, match="page 3, is truncated"):
            scan.page(3)


def test_a_pdf_page_is_rendered_with_its_rotation():
    writer = PdfWriter(clone_from=io.BytesIO(encoded(GREY.transpose(Turn.ROTATE_90), "PDF", resolution=200)))
    writer.pages[0].rotate(90)
    assert_looks_like(decode(written(writer)), GREY)


def test_a_pdf_form_field_is_drawn():
    def entries(**values):
        return DictionaryObject({NameObject(f"/{key}"): value for key, value in values.items()})

    writer = PdfWriter()
    writer.add_blank_page(200, 100)
    place = ArrayObject(map(NumberObject, (10, 10, 190, 90)))
    text = {key: TextStringObject(value) for key, value in {"T": "sum", "V": "888", "DA": "/Helv 60 Tf 0 g"}.items()}
    field = writer.add_annotation(0, entries(Subtype=NameObject("/Widget"), FT=NameObject("/Tx"), Rect=place, **text))
    writer.root_object[NameObject("/AcroForm")] = entries(Fields=ArrayObject([field.indirect_reference]))
    assert (decode(written(writer)).pixels < 100).mean() > 0.03


def test_a_huge_pdf_sheet_is_rendered_at_a_bounded_size():
    writer, line = PdfWriter(), DecodedStreamObject()
    line.set_data(b"0 0 m 9000 9000 l S")
    writer.add_blank_page(14_400, 14_400).replace_contents(line)
    assert decode(written(writer)).pixels.shape == (4000, 4000)


def test_a_long_pdf_gives_each_page_in_any_order():
    numbers = [str(number) for number in range(40)]
    with open_scan(many_pages("PDF", *numbers), "scan") as scan:
        for number in reversed(range(40)):
            assert_looks_like(scan.page(number + 1), number_page(numbers[number]))
        with pytest.raises(InputError, match="has no page 41"):
            scan.page(41)


@pytest.mark.parametrize(
    "kind",
    [
        "jpeg",
        "png",
        "bmp",
        "webp",
        "heic",
        "16-bit tiff",
        "group 4",
        "pdf at 72 dpi",
        "gif",
        "avif",
        "jpeg 2000",
        "bare jpeg 2000",
        "ppm",
        "pgm as text",
    ],
)
def test_a_truncated_file_says_so(kind):
    data = ENCODINGS[kind]()
    with pytest.raises(InputError, match=r"scan is truncated.*again"):
        decode(data[: len(data) * 2 // 3])


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "is empty"),
        (b"AT&TFORM\0\0", "is a DjVu document, which is not supported"),
        (b"%!PS-Adobe-3.0 EPSF-3.0", "is a PostScript file"),
        (b"amount,date\n", "is a text file"),
        (bytes(range(256)), "is of an unknown format"),
        (encrypted_pdf("secret", "1"), "is encrypted with a password. Save a copy"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_unreadable_file_names_its_cause(data, cause):
    with pytest.raises(InputError, match=f"scan {cause}"):
        decode(data)


def test_a_tiff_of_too_many_pages_is_refused():
    count = limits.MAX_PAGES + 1
    directories = (struct.pack("<H12xI", 1, 8 + 18 * (index + 1)) for index in range(count))
    with pytest.raises(InputError, match="more than the limit of 20,000 pages"):
        decode(b"II*\0\x08\0\0\0" + b"".join(directories))


def pdf_of_pictures(*pictures, place):
    """One page of 240 x 240 points. A picture is its bytes and its keys; `place` gives the nth one's matrix."""
    writer, paint, names = PdfWriter(), DecodedStreamObject(), DictionaryObject()
    page = writer.add_blank_page(240, 240)
    for number, (data, keys) in enumerate(pictures):
        picture = DecodedStreamObject()
        picture.set_data(data)
        picture.update(DictionaryObject.read_from_stream(io.BytesIO(b"<< /Subtype /Image %s >> " % keys), None))
        names[NameObject(f"/I{number}")] = writer._add_object(picture)
    paint.set_data("".join(f"q {place(number)} cm /I{number} Do Q " for number in range(len(pictures))).encode())
    page[NameObject("/Resources")] = DictionaryObject({NameObject("/XObject"): names})
    page.replace_contents(paint)
    return written(writer)


def test_a_pdf_scan_in_strips_keeps_its_resolution():
    strip = b"\x80" * 25_000, b"/Width 1000 /Height 25 /ColorSpace /DeviceGray /BitsPerComponent 8"
    with open_scan(pdf_of_pictures(*[strip] * 40, place=lambda n: f"240 0 0 6 0 {6 * n}"), "strips.pdf") as scan:
        assert scan.page(1).pixels.shape == (1000, 1000)


@pytest.mark.parametrize("mode", ["1", "P", "RGBA", "CMYK"])  # Group 4, indexed, JPEG 2000, JPEG
def test_a_pdf_picture_of_any_encoding_is_not_called_broken(mode):
    with open_scan(encoded(GREY.convert(mode), "PDF"), "scan.pdf") as scan:
        assert scan.page(1).pixels.mean() == pytest.approx(np.mean(GREY), abs=8)


def test_a_pdf_scan_may_be_a_stencil():
    stencil = b"\x0f" * 3200, b"/Width 160 /Height 160 /ImageMask true /BitsPerComponent 1"
    with open_scan(pdf_of_pictures(stencil, place=lambda _: "240 0 0 240 0 0"), "stencil.pdf") as scan:
        assert scan.page(1).pixels.mean() == pytest.approx(127, abs=5)


def test_a_pdf_page_with_a_broken_picture_fails_alone_and_is_not_taken_for_blank():
    data = many_pages("PDF", "17", "360")
    start = data.index(b"\xff\xd8\xff")
    with open_scan(data[:start] + bytes(512) + data[start + 512 :], "two.pdf") as scan:
        with pytest.raises(InputError, match="page 1, is damaged"):
            scan.page(1)
        assert scan.page(2).pixels.min() < 60


@pytest.mark.parametrize("kind", ["PNG", "WEBP"])
def test_broken_exif_does_not_spoil_a_picture(kind):
    with open_scan(encoded(GREY, kind, exif=b"II*\0"), "photo") as scan:
        assert scan.page(1).width == GREY.width
