"""Whatever the bytes, intake and the pipeline loader answer with a result or with one of our errors.

FUZZ_ROUNDS=100000 FUZZ_SEED=7 pytest tests/unit/test_fuzz_intake.py searches further.
"""

import io
import os
import random
from contextlib import suppress

import pytest
from pypdf import PdfWriter

from hdr_worker.errors import InputError, UsageError
from hdr_worker.intake.found import Found
from hdr_worker.intake.readiness import parses_whole
from hdr_worker.intake.walk import walk_file
from hdr_worker.pipeline_files.loading import builtin_pipelines, find_pipeline, load_pipeline, unpack_pipeline
from hdr_worker.scans import open_scan
from tests.cash_letters import cash_letter, cheque, view
from tests.pages import number_page
from tests.scan_files import encoded, tarred, written, zipped
from tests.unit.test_mail_and_names import mail
from tests.unit.test_scans import exif, heic

ROUNDS, SEED = int(os.environ.get("FUZZ_ROUNDS", 100)), int(os.environ.get("FUZZ_SEED", 0))
TINY = number_page("7").resize((24, 16))
TWO_PAGES = {"save_all": True, "append_images": [TINY]}
SEEDS = {
    "jpeg": lambda: encoded(TINY, "JPEG", exif=exif(6), dpi=(200, 100)),
    "png": lambda: encoded(TINY.convert("P"), exif=exif(3), transparency=0, dpi=(200, 100)),
    "tiff": lambda: encoded(TINY, "TIFF", dpi=(204, 98), tiffinfo={0x0112: 6}, **TWO_PAGES),
    "group 4": lambda: encoded(TINY.convert("1"), "TIFF", compression="group4"),
    "bmp": lambda: encoded(TINY.convert("1"), "BMP"),
    "webp": lambda: encoded(TINY, "WEBP", exif=exif(8)),
    "heic": lambda: heic(TINY),
    "pdf": lambda: encoded(TINY, "PDF", creationDate=None, modDate=None, **TWO_PAGES),
    "gif": lambda: encoded(TINY, "GIF", save_all=True, append_images=[TINY.rotate(180)]),
    "apng": lambda: encoded(TINY, save_all=True, append_images=[TINY.rotate(180)]),
    "mpo": lambda: encoded(TINY, "MPO", save_all=True, append_images=[TINY.reduce(2)]),
    "pnm": lambda: encoded(TINY.reduce(4), "PPM") + b"P2 2 1 255\n0 255",
    "jpeg 2000": lambda: encoded(TINY, "JPEG2000"),
    "avif": lambda: encoded(TINY, "AVIF"),
    "mail": lambda: bytes(mail(("é.png", encoded(TINY)), (None, mail(("b.png", encoded(TINY)))))),
    "x9.37": lambda: cash_letter(cheque(100, 1) + view(encoded(TINY), key="key"), encoding="cp037"),
    "x9.37 with no lengths": lambda: cash_letter(cheque(100, 1) + view(encoded(TINY)), order=None),
    "pdf with an attachment": lambda: with_attachment(encoded(TINY, "PDF", creationDate=None, modDate=None)),
    "zip": lambda: zipped({"a/b.png": encoded(TINY), "c.zip": zipped({"d.png": encoded(TINY)})}),
    "tar": lambda: tarred({"é" * 60: encoded(TINY), "b.png": encoded(TINY)}).rstrip(b"\0") + bytes(1536),
    "tar.gz": lambda: tarred({"a.png": encoded(TINY)}, "gz"),
    "tar.xz": lambda: tarred({"a.png": encoded(TINY)}, "xz"),
}
BYTE_PIECES = [b"\0", b"\1", b"\x80", b"\xff", b"\xff\xff", b"\xff\xff\xff\xff", b"\0\0\0\0", b"-1", b"99999"]
TOML_VALUES = [
    "0",
    "-1",
    "1e999",
    "nan",
    "9" * 400,
    "true",
    '""',
    '"("',
    '"\\u0000"',
    "[]",
    "[0, 0, 0, 0]",
    "{}",
    "2020-01-01",
]


def with_attachment(pdf):
    writer = PdfWriter(clone_from=io.BytesIO(pdf))
    writer.add_attachment("a.png", encoded(TINY))
    return written(writer)


def mutated(data, chance):
    data = bytearray(data)
    for _ in range(chance.randint(1, 4)):
        at = chance.randrange(len(data))
        piece = chance.choice([*BYTE_PIECES, chance.randbytes(1), bytes([chance.randrange(16)])])
        data[at : at + (len(piece) if chance.random() < 0.9 else chance.randrange(20))] = piece
    return bytes(data[: chance.randrange(len(data))] if chance.random() < 0.1 else data)


def pages_in(data):
    """Take the bytes as the watcher and a worker would, and return how many pages could be decoded."""
    parses_whole(io.BytesIO(data), "file")
    decoded = 0
    for entry in walk_file(io.BytesIO(data), "file"):
        if isinstance(entry, Found):
            with entry.file, suppress(InputError), open_scan(entry.file, entry.source) as scan:
                for number in range(1, min(scan.page_count, 3) + 1):
                    scan.is_cut(number), scan.fingerprint(number)
                    with suppress(InputError):
                        page = scan.page(number, longest_side=10)
                        assert page.pixels.ndim == 2 and page.pixels.size and page.width > 0 < page.height
                        decoded += 1
    return decoded


@pytest.mark.parametrize("kind", SEEDS)
def test_damaged_files_raise_only_input_errors(kind, tmp_path):
    whole, chance = SEEDS[kind](), random.Random(SEED)
    expected, outcomes = pages_in(whole), set()
    for _ in range(ROUNDS):
        (tmp_path / "last-tried").write_bytes(data := mutated(whole, chance))
        outcomes.add(pages_in(data))
    assert expected > min(outcomes)


def test_damaged_pipeline_files_raise_only_usage_errors(tmp_path):
    chance, path, refused = random.Random(SEED), tmp_path / "last-tried.toml", 0
    files = [find_pipeline(name).read_text().splitlines() for name in builtin_pipelines()]
    settings = [line for lines in files for line in lines if "=" in line or line.startswith("[")]
    for _ in range(ROUNDS * 3):
        lines = list(chance.choice(files))
        key, value = (part.strip() for part in chance.choice(settings).partition("=")[::2])
        line = f"{key} = {chance.choice([value, *TOML_VALUES])}" if value else key
        lines = [other for other in lines if not other.startswith(f"{key} =")]
        lines.insert(chance.randint(0, len(lines)), line)
        text = "\n".join(lines).encode()
        path.write_bytes(mutated(text, chance) if chance.random() < 0.3 else text)
        try:
            pipeline = load_pipeline(path)
        except UsageError as error:
            assert path.name in str(error)
            refused += 1
        else:
            assert unpack_pipeline(pipeline.pack()) == pipeline
    assert 0 < refused < ROUNDS * 3


def test_finding_a_webp_canvas_of_a_million_million_pixels():
    data = SEEDS["webp"]()
    with (
        pytest.raises(InputError, match="more pixels than the limit"),
        open_scan(data[:24] + b"\xff\xff\0" * 2 + data[30:], "a"),
    ):
        pass


@pytest.mark.parametrize("value", ["9" * 5000, "[" * 5000], ids=["number", "nesting"])
def test_finding_toml_beyond_what_python_parses(value, tmp_path):
    (path := tmp_path / "form.toml").write_text(f"threshold = {value}")
    with pytest.raises(UsageError, match=r"form\.toml"):
        load_pipeline(path)
