import gzip
import io
import os
import random
import stat
import struct
import tarfile
import zipfile
import zlib

import inflate64
import pytest

from hdr_worker.intake.found import Found, Refused
from hdr_worker.intake.walk import walk
from tests.scan_files import many_pages, png, tarred, write, zipped

SCAN = png("1")
BINS = [f"{name}/a.png" for name in ("#snapshot", "@Recycle", "~snapshot", "RECYCLER", "@GMT-2026.03.16-09.00.00")]


def walked(path):
    """Return each entry by its name below the parent of `path`: its bytes, its error, or "skipped"."""
    entries = {}
    for entry in walk([path]):
        name = entry.source.removeprefix(f"{path.parent}/")
        if isinstance(entry, Found):
            with entry.file as file:
                entries[name] = file.read()
        else:
            entries[name] = str(entry.error) if isinstance(entry, Refused) else "skipped"
    return entries


PACKERS = {
    "zip": zipped,
    "stored zip": lambda files: zipped(files, zipfile.ZIP_STORED),
    **{f"tar {kind}": lambda files, kind=kind: tarred(files, kind) for kind in ("", "gz", "bz2", "xz")},
}
each_archive = pytest.mark.parametrize("pack", PACKERS.values(), ids=PACKERS)


@each_archive
def test_an_archive_gives_its_members_and_passes_over_clutter(pack, tmp_path):
    large, pdf = SCAN + bytes(5_000_000), many_pages("PDF", "1")
    clutter = dict.fromkeys(["__MACOSX/a/._b.png", "a/.DS_Store", "Thumbs.db", "@eaDir/b.png", *BINS], b"\0\1")
    files = {"first.pdf": pdf, "a/chèque.png": SCAN, **clutter, "list.csv": b"file,amount\n", "large.png": large}
    assert walked(write(tmp_path / "batch", pack(files))) == {
        "batch/first.pdf": pdf,
        "batch/a/chèque.png": SCAN,
        "batch/list.csv": "skipped",
        "batch/large.png": large,
    }


@each_archive
def test_members_cannot_escape(pack, tmp_path):
    archive = write(tmp_path / "in" / "batch", pack({"../../up.png": SCAN, f"{tmp_path}/absolute.png": SCAN}))
    assert list(walked(archive)) == ["batch/up.png", f"batch{tmp_path}/absolute.png"]
    assert [path.name for path in tmp_path.rglob("*")] == ["in", "batch"]


def test_links_in_archives_are_listed_and_not_followed(tmp_path):
    secret = str(write(tmp_path / "secret.png", SCAN))
    links = {kind.decode(): {"type": kind, "linkname": secret} for kind in (tarfile.SYMTYPE, tarfile.LNKTYPE)}
    link = zipfile.ZipInfo("link.png")
    link.external_attr = (stat.S_IFLNK | 0o777) << 16
    for data, count in ((tarred(links), 2), (zipped({link: secret}), 1)):
        errors = walked(write(tmp_path / "batch", data)).values()
        assert ["is a link" in error for error in errors] == [True] * count


@each_archive
def test_a_truncated_archive_says_so(pack, tmp_path):
    data = pack({f"{index}.png": SCAN + os.urandom(20_000) for index in range(4)})
    assert "batch is truncated" in walked(write(tmp_path / "batch", data[: len(data) // 2]))["batch"]


def test_a_tar_cut_or_spoilt_at_a_header_does_not_end_in_silence(tmp_path):
    data = tarred({"a.png": SCAN, "b.png": SCAN})
    second = data.index(b"b.png")
    for broken, cause in ((data[:second], "truncated"), (data.replace(b"b.png", b"c.png"), "damaged")):
        entries = walked(write(tmp_path / "batch", broken))
        assert entries["batch/a.png"] == SCAN
        assert f"batch is {cause}" in entries["batch"]


def test_two_joined_tars_are_not_taken_for_one(tmp_path):
    entries = walked(write(tmp_path / "batch", tarred({"a.png": SCAN}) + tarred({"b.png": SCAN})))
    assert "more data follows its end" in entries["batch"]


def test_a_bad_zip_member_fails_alone(tmp_path):
    data = bytearray(zipped({"a.png": SCAN + b"first", "b.png": SCAN, "c.png": SCAN}, zipfile.ZIP_STORED))
    data[data.index(b"first")] ^= 1
    data[data.rindex(b"PK\1\2") + 8] |= 1  # the flag for encryption
    entries = walked(write(tmp_path / "batch", data))
    assert "a.png is damaged" in entries["batch/a.png"]
    assert entries["batch/b.png"] == SCAN
    assert "c.png is encrypted" in entries["batch/c.png"]


def test_zip64_is_read_as_zipfile_reads_it(tmp_path, monkeypatch):
    monkeypatch.setattr(zipfile, "ZIP64_LIMIT", 100)  # has the writer use 64-bit fields without 4 GiB of data
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.comment = b"from the branch"
        for name in ("a.png", "b.png"):
            archive.writestr(name, SCAN + name.encode())
    assert b"PK\6\6" in data.getvalue()
    entries = walked(write(tmp_path / "batch", data.getvalue()))
    assert entries == {"batch/a.png": SCAN + b"a.png", "batch/b.png": SCAN + b"b.png"}


def test_deflate64_is_inflated_and_checked(tmp_path):
    content = SCAN + random.Random(0).randbytes(50_000) * 60  # repeats further back than plain deflate can refer
    deflater = inflate64.Deflater()
    packed = deflater.deflate(content) + deflater.flush()
    data = bytearray(zipped({"a.png": packed}, zipfile.ZIP_STORED))
    struct.pack_into("<H4xI", data, (entry := data.rindex(b"PK\1\2")) + 10, 9, zlib.crc32(content))
    struct.pack_into("<I", data, entry + 24, len(content))
    assert walked(write(tmp_path / "batch", data)) == {"batch/a.png": content}
    data[len(SCAN) + 9000] ^= 1
    assert "a.png is damaged" in walked(write(tmp_path / "batch", data))["batch/a.png"]


def test_archives_nest_three_deep(tmp_path):
    third = zipped({"a.png": SCAN, "4.zip": zipped({"b.png": SCAN})})
    entries = walked(write(tmp_path / "1.zip", zipped({"2.tgz": tarred({"3.zip": third}, "gz")})))
    assert entries["1.zip/2.tgz/3.zip/a.png"] == SCAN
    assert "nested deeper than the limit of 3" in entries["1.zip/2.tgz/3.zip/4.zip"]


def test_a_folder_is_walked_in_order_and_each_oddity_is_named(tmp_path):
    folder = tmp_path / "in"
    for name in ("b.png", "a/z.png", ".hidden.png", "desktop.ini", os.fsdecode(b"latin-\xe9.png")):
        write(folder / name, SCAN)
    write(folder / "error-page.jpg", b"<html>Not found</html>")
    write(folder / "scan.png.gz", gzip.compress(SCAN))
    (folder / "a" / "loop").symlink_to(folder)
    (folder / "dangling.png").symlink_to("nowhere")
    os.mkfifo(folder / "pipe")
    entries = walked(folder)
    assert list(entries)[:2] == ["in/a/z.png", "in/b.png"]
    assert entries.pop("in/error-page.jpg").startswith(b"<html>")  # named as a scan, so it must fail as one
    assert "cannot be opened (No such file" in entries.pop("in/dangling.png")
    assert "is a pipe or a device" in entries.pop("in/pipe")
    assert "holds no tar archive" in entries.pop("in/scan.png.gz")
    assert entries == dict.fromkeys(["in/a/z.png", "in/b.png", "in/latin-\\udce9.png"], SCAN)


def test_nothing_to_read_is_an_error(tmp_path):
    (tmp_path / "empty").mkdir()
    assert "holds no scans" in walked(tmp_path / "empty")["empty"]
    assert "holds no scans" in walked(write(tmp_path / "empty.zip", zipped({})))["empty.zip"]


def test_an_endless_member_name_is_shortened_and_stays_unique(tmp_path):
    names = ["x" * 3000 + middle + "x" * 3000 + ".png" for middle in "ab"]
    entries = walked(write(tmp_path / "batch", zipped(dict.fromkeys(names, SCAN))))
    assert [len(name) < 2000 for name in entries] == [True, True]
