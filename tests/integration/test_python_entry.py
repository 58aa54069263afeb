"""`hdr_worker.read` on what is not a path, and on pages that no scanner should give."""

import io
import os

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image, ImageDraw

import hdr_worker
from hdr_worker import reading
from tests.scan_files import encoded, many_pages, png, write, zipped
from tests.site import PIPELINE

CHEAP = {"pipeline": PIPELINE, "model": "classic", "policy": "fast"}


def read(given):
    return [(page.source, page.error or page.fields[0].value) for page in hdr_worker.read(given, **CHEAP)]


def test_bytes_and_open_files_are_read_and_stay_open(tmp_path):
    path, buffer = write(tmp_path / "a.png", png("42")), io.BytesIO()
    buffer.write(zipped({"b.png": png("42")}))
    reading_end, writing_end = os.pipe()
    os.write(writing_end, png("42"))
    os.close(writing_end)
    with path.open("rb") as file, os.fdopen(reading_end, "rb") as pipe:
        pages = [read(given) for given in (png("42"), file, buffer, pipe)]
        assert not (file.closed or buffer.closed)
    assert pages == [[(source, "42")] for source in ("<bytes>", str(path), "<file>/b.png", "<file>")]
    assert "<bytes> is empty" in read(b"")[0][1]
    with path.open() as text, pytest.raises(hdr_worker.HdrError, match="binary mode"):
        read(text)


def test_an_error_in_the_reader_fails_its_page_alone(monkeypatch):
    read_page, faults = reading.read_page, [None, IndexError("out of range"), None]

    def unreliable(*arguments):
        if fault := faults.pop():
            raise fault
        return read_page(*arguments)

    monkeypatch.setattr(reading, "read_page", unreliable)
    first, second, third = (result for _, result in read(many_pages("TIFF", "42", "7", "42")))
    assert (first, third) == ("42", "42")
    assert second.startswith("<bytes>, page 2: The reader raised IndexError (out of range)")


@st.composite
def degenerate_pages(draw):
    """Plain paper of any shape and shade, with streaks, specks and blocks."""
    sides = st.sampled_from([1, 2, 7, 40, 275, 600])
    width, height = draw(st.just((600, 275)) | st.tuples(sides, sides))
    shades = st.sampled_from([255, 0, 128, 250])
    page = Image.new("L", (width, height), draw(shades))
    for _ in range(draw(st.integers(0, 3))):
        left, top = draw(st.integers(0, width - 1)), draw(st.integers(0, height - 1))
        across, down = (draw(st.sampled_from([0, 1, 15, 2000])) for _ in range(2))
        ImageDraw.Draw(page).rectangle((left - across, top - down, left + across, top + down), draw(shades))
    return page


@settings(max_examples=int(os.environ.get("FUZZ_ROUNDS", 40)))
@given(page=degenerate_pages(), pipeline=st.sampled_from(["cheque-us", "page", "field", "postal-us"]))
def test_a_degenerate_page_is_read_and_gives_no_accepted_amount(page, pipeline):
    [result] = hdr_worker.read(encoded(page, "BMP"), pipeline=pipeline)
    assert result.error is None
    assert not any(field.name == "amount" and field.status == "accepted" for field in result.fields)
