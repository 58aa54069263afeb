"""Beyond a limit the refusal is clear, and comes within a cap on memory, CPU time and disk."""

import gzip
import resource
import struct
import tarfile
import zlib

import numpy as np
from PIL import Image

from tests.pages import number_page
from tests.scan_files import encoded, many_pages, write, zipped
from tests.site import CHEAP


def capped():
    resource.setrlimit(resource.RLIMIT_DATA, (2**29, 2**29))
    resource.setrlimit(resource.RLIMIT_CPU, (20, 20))
    resource.setrlimit(resource.RLIMIT_FSIZE, (2**26, 2**26))


def test_a_page_of_too_many_digits_is_refused(site, tmp_path):
    line = np.asarray(number_page("4071523869" * 10))[30:120]
    page = write(tmp_path / "dense.png", encoded(Image.fromarray(np.tile(line, (55, 1))).reduce(2), compress_level=1))
    pipeline = b'segmenter = "classic"\nlongest_side = 3000\n[[field]]\nname = "number"\nfind = "all"\n'
    options = *CHEAP, "--pipeline", write(tmp_path / "all.toml", pipeline)
    refusal = site.run("read", *options, page, expect=1, preexec_fn=capped).stderr
    assert "dense.png, page 1: The page holds more than 5,000 digits" in refusal


def test_what_is_beyond_a_limit_is_refused_in_little_memory_and_time(site, tmp_path):
    def chunk(kind, data):
        return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))

    def tar_header(kind, size):
        entry = tarfile.TarInfo("a.png")
        entry.type, entry.size = kind, size
        return gzip.compress(entry.tobuf(tarfile.GNU_FORMAT) + b"a" * 10**7)

    giant = chunk(b"IHDR", struct.pack(">IIB4x", 50_000, 50_000, 8)) + chunk(b"IDAT", zlib.compress(bytes(10**6)))
    bomb = bytearray(zipped({"a.png": bytes(10**6)}))
    struct.pack_into("<I", bomb, bomb.rindex(b"PK\1\2") + 24, 4 * 10**9)
    kids = b"1 0 obj<</Type/Catalog/Pages 2 0 R>>endobj 2 0 obj<</Type/Pages/Count 30000/Kids[3 0 R]>>endobj "
    files = {
        "pixels.png": (b"\x89PNG\r\n\x1a\n" + giant + chunk(b"IEND", b""), "over the limit of 160 million"),
        "pixels.pdf": (many_pages("PDF", "1").replace(b"/Width 200", b"/Width 99999"), "over the limit"),
        "pages.pdf": (
            b"%PDF-1.4\n" + kids + b"3 0 obj<</Type/Page>>endobj trailer<</Root 1 0 R>>\n%%EOF",
            "20,000 pages",
        ),
        "size.tif": (b"II*\0", "larger than the limit of 4 GiB"),
        "bomb.zip": (bytes(bomb), "expands beyond the limit"),
        "nested-bomb.zip": (zipped({"a.zip": bytes(bomb), "b.zip": bytes(bomb)}), "expands beyond the limit"),
        "bomb.tgz": (tar_header(tarfile.REGTYPE, 2**40), "expands beyond the limit"),
        "header.tgz": (tar_header(tarfile.GNUTYPE_LONGNAME, 2**32), "absurdly long"),
    }
    for name, (data, _) in files.items():
        write(tmp_path / "in" / name, data)
    with (tmp_path / "in" / "size.tif").open("ab") as sparse:
        sparse.truncate(5 * 2**30)
    site.run(
        "run", *CHEAP, "--concurrency", 1, tmp_path / "in", expect=1, preexec_fn=capped, env={"OPENBLAS_NUM_THREADS": 1}
    )
    errors = dict(site.sql("SELECT source, error FROM pages JOIN documents ON documents.id = document_id"))
    assert len(errors) == len(files)
    for name, (_, cause) in files.items():
        assert cause in errors[str(tmp_path / "in" / name)]
