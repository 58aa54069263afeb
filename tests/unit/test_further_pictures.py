"""Which pictures of a file are its pages: all of them, but for copies and masks."""

import io
import struct

import numpy as np
import pillow_heif
import pytest
from PIL import Image, ImageOps, TiffImagePlugin

from hdr_worker.errors import InputError
from hdr_worker.scans import open_scan
from tests.pages import number_page
from tests.scan_files import encoded, many_pages, tiff_of

SIZE = 420, 260
PAGES = {number: ImageOps.pad(number_page(number), SIZE, color=255) for number in ("4071", "5263", "8890")}
A, B, C = PAGES.values()
MASK = Image.new("1", SIZE, 1)
REDUCED, IS_MASK = {254: 1}, {254: 4, 262: 4}


def shown(data, **options):
    """Return the number on each page, or the page's error."""

    def number_on(scan, number):
        try:
            seen = np.asarray(Image.fromarray(scan.page(number).pixels).resize(SIZE), float)
        except InputError as error:
            return str(error)
        return next((text for text, page in PAGES.items() if np.abs(seen - np.asarray(page)).mean() < 5), "other")

    with open_scan(data, "scan", **options) as scan:
        return [number_on(scan, number) for number in range(1, scan.page_count + 1)]


@pytest.mark.parametrize(
    "pictures",
    [
        [A, (A.reduce(2), REDUCED), B, (B.reduce(2), REDUCED)],
        [(A.reduce(8), REDUCED), A, (B.reduce(8), REDUCED), B],
        [A, (A.reduce(2), REDUCED), (A.reduce(4), REDUCED), (B, {254: 2})],
        [A, (A.resize((64, 64)), {255: 2}), B],
        [A, (MASK, {254: 4}), B, (MASK, IS_MASK)],
        [A, A.reduce(2), B.resize((105, 65), Image.Resampling.LANCZOS), B],
        [(A, REDUCED), (A.reduce(2), REDUCED), (B, REDUCED)],
        [A, B.reduce(2)],
    ],
    ids=["behind", "in front", "pyramid", "old tag", "masks", "unmarked", "all marked", "only smaller"],
)
def test_a_tiffs_reduced_copies_and_masks_are_no_pages(pictures):
    data = tiff_of(*pictures)
    assert shown(data) == ["4071", "5263"]
    with open_scan(data, "scan") as scan:
        assert scan.is_whole()


def test_a_tiff_that_was_stored_with_its_previews_keeps_its_page_numbers():
    assert shown(tiff_of(A, (A.reduce(2), REDUCED), B), stored_pages=3) == ["4071", "4071", "5263"]


def test_a_tiff_page_that_hangs_on_its_thumbnail_is_found():
    data = bytearray(tiff_of((A.reduce(8), REDUCED | {TiffImagePlugin.SUBIFD: 0x7F7F7F7F}), A))
    (first,) = struct.unpack_from("<I", data, 4)
    link = first + 2 + 12 * struct.unpack_from("<H", data, first)[0]
    child, data[link : link + 4] = data[link : link + 4], bytes(4)
    with open_scan(bytes(data).replace(b"\x7f" * 4, child, 1), "scan", stored_pages=1) as scan:
        assert (scan.page_count, scan.page(1).width) == (1, A.width)


def heic_of(*pages):
    file, data = pillow_heif.from_pillow(pages[1]), io.BytesIO()
    for page in (pages[0], *pages[2:]):
        file.add_from_pillow(page)
    file.save(data, quality=80, primary_index=1)
    return data.getvalue()


@pytest.mark.parametrize("kind", ["GIF", "PNG", "WEBP", "AVIF", "MPO", "HEIC"])
def test_every_frame_is_a_page_and_none_is_cut_off_in_silence(kind):
    quick = {"speed": 10} if kind == "AVIF" else {}
    data = heic_of(A, B, C) if kind == "HEIC" else encoded(A, kind, save_all=True, append_images=[B, C], **quick)
    assert shown(data) == list(PAGES)
    with open_scan(data, "scan") as scan:
        assert np.array_equal(scan.page(2).pixels, [scan.page(number) for number in (3, 1, 2)][-1].pixels)
    try:
        last = shown(data[: len(data) * 9 // 10])[-1]
    except InputError as error:
        last = str(error)
    assert "truncated" in last


@pytest.mark.parametrize("kinds", [("JPEG", "JPEG"), ("PPM", "PPM"), ("PNG", "JPEG"), ("BMP", "WEBP"), ("GIF", "PNG")])
def test_pictures_joined_end_to_end_are_all_pages(kinds):
    assert shown(encoded(A, kinds[0]) + bytes(7) + encoded(B, kinds[1])) == ["4071", "5263"]


def test_a_document_joined_to_a_picture_is_listed():
    assert "several files joined" in shown(encoded(A, "JPEG") + many_pages("PDF", "1"))[1]


def test_a_photos_preview_and_brightness_map_are_no_pages():
    gain_map = encoded(B.reduce(2), "JPEG", xmp=b'<x hdrgm:Version="1.0"/>')
    assert shown(encoded(A, "JPEG") + encoded(A.reduce(3), "JPEG") + gain_map) == ["4071"]
    assert shown(encoded(A, "JPEG") + encoded(B.reduce(2), "JPEG")) == ["4071", "5263"]
    pair = encoded(A, "MPO", save_all=True, append_images=[B.resize((160, 120))])
    entry = pair.index(struct.pack("<I", len(pair) - pair.rindex(b"\xff\xd8\xff"))) - 4  # its type, before its size
    assert shown(pair[:entry] + struct.pack("<I", 0x010001) + pair[entry + 4 :]) == ["4071"]


def test_a_second_picture_in_a_jpeg_2000_file_is_a_page():
    stream = encoded(B, "JPEG2000", no_jp2=True)
    assert shown(encoded(A, "JPEG2000") + struct.pack(">I4s", 8 + len(stream), b"jp2c") + stream) == ["4071", "5263"]
