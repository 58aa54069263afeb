"""Pictures in mail, in PDF attachments and in text, and names in other code pages."""

import base64
import io
import os
import struct
import zipfile
import zlib
from email.message import EmailMessage

import pytest
from PIL import Image
from pypdf import PdfWriter
from pypdf.generic import DecodedStreamObject, DictionaryObject, NameObject, RectangleObject, TextStringObject

from hdr_worker.intake.readiness import parses_whole
from hdr_worker.intake.walk import walk_file
from tests.scan_files import encoded, many_pages, png, tarred, write, written, zipped
from tests.unit.test_walk import walked

ONE, TWO = png("1"), png("2")


def mail(*attachments, text="See the attachment."):
    message = EmailMessage()
    message["From"], message["Subject"] = "copier@example.com", "Scan"
    message.set_content(text)
    for name, content in attachments:
        if isinstance(content, EmailMessage):
            message.add_attachment(content)
        else:
            message.add_attachment(content, maintype="application", subtype="octet-stream", filename=name)
    return message


def test_a_mail_gives_every_attachment_however_deep(tmp_path):
    forwarded = mail(("image.png", TWO), ("more.zip", zipped({"b.png": ONE})))
    message = mail(("image.png", ONE), (None, forwarded), ("Müller 支票.png", TWO), (".png", ONE), ("a.csv", b"1,2\n"))
    message.add_attachment(TWO, maintype="image", subtype="png", disposition="inline")
    message.add_attachment(b"\0\1", maintype="application", subtype="pkcs7-signature", filename="smime.p7s")
    assert walked(write(tmp_path / "m", bytes(message))) == {
        "m/image.png": ONE,
        "m/2/image.png": TWO,
        "m/more.zip/b.png": ONE,
        "m/Müller 支票.png": TWO,
        "m/png": ONE,
        "m/a.csv": "skipped",
        "m/unnamed.png": TWO,
    }


@pytest.mark.parametrize("name", [b"=?iso-8859-1?Q?M=FCller.png?=", "Müller.png".encode(), b"M\xfcller.png"])
def test_an_attachments_name_is_decoded(name, tmp_path):
    data = bytes(mail(("NAME", ONE))).replace(b"NAME", name).replace(b"\n", b"\r\n")
    assert walked(write(tmp_path / "m", data)) == {"m/Müller.png": ONE}


@pytest.mark.parametrize(
    ("right", "sloppy"),
    [
        (b"Encoding: base64\n", b"Encoding: base64 \n"),
        (b"Encoding: base64\n", b'Encoding:\n "BASE64" (a scan);\n'),
        (b"Encoding: base64\n", b"Encoding : Base64\n"),
        (b"Content-Transfer-Encoding: base64\n", b""),
        (b"multipart/mixed;", b"Multipart / Mixed"),
        (b"attachment; filename", b"attachment;\nfilename"),
        (b"attachment; filename", b"attachment filename"),
        (b"MIME-Version: 1.0\n\niVBOR", b"MIME-Version: 1.0\niVBOR"),
        (b"Subject: Scan\n", b"Subject : A scan\nof two lines\n"),
        (b"From:", b"\nFrom:"),
    ],
)
@pytest.mark.parametrize("line_end", [b"\n", b"\r\n"])
def test_headers_may_be_as_sloppy_as_mailers_write_them(right, sloppy, line_end, tmp_path):
    data = bytes(mail(("a.png", ONE)))
    assert right in data
    assert walked(write(tmp_path / "m", data.replace(right, sloppy).replace(b"\n", line_end))) == {"m/a.png": ONE}


def test_base64_in_pieces_and_a_forwarded_mail_in_base64_are_decoded(tmp_path):
    whole = bytes(mail(("a.png", ONE)))
    pieces = whole.replace(base64.encodebytes(ONE), base64.encodebytes(ONE[:100]) + base64.encodebytes(ONE[100:]))
    forwarded = bytes(mail(("f.eml", pieces))).replace(b"application/octet-stream", b"message/rfc822")
    assert (pieces != whole, walked(write(tmp_path / "m", forwarded))) == (True, {"m/f.eml/a.png": ONE})


def test_small_pictures_in_a_mails_text_are_skipped_and_a_pasted_cheque_is_not(tmp_path):
    sizes = {"logo": (240, 70), "icon": (32, 32), "banner": (900, 120), "pasted": (620, 280)}
    pictures = {name: encoded(Image.new("L", size)) for name, size in sizes.items()}
    message = mail()
    message.add_alternative("".join(f'<img src="cid:{name}%40example.com">' for name in sizes), subtype="html")
    for name, picture in pictures.items():
        body = message.get_body(("related", "html"))
        body.add_related(picture, "image", "png", cid=f"<{name}@example.com>", filename=name)
    message.add_attachment(pictures["logo"], "image", "png", cid="<other@example.com>", filename="attached")
    taken = {name: entry for name, entry in walked(write(tmp_path / "m", bytes(message))).items() if entry != "skipped"}
    assert taken == {"m/pasted": pictures["pasted"], "m/attached": pictures["logo"]}


def test_an_mbox_gives_the_attachments_of_every_mail(tmp_path):
    mails = [mail(("a.png", ONE)), mail(), mail(("b.png", TWO))]
    data = b"".join(b"From copier Mon Mar 16 09:12:44 2026\n" + bytes(one) + b"\n" for one in mails)
    assert walked(write(tmp_path / "m", data)) == {"m/a.png": ONE, "m/b.png": TWO}


def test_a_mail_that_is_cut_short_says_so_and_one_of_words_alone_is_skipped(tmp_path):
    whole = bytes(mail(("a.png", ONE), ("b.png", TWO)))
    cut = whole[: whole.index(b"b.png") - 60]
    write(tmp_path / "in" / "words.eml", bytes(mail()))
    entries = walked(write(tmp_path / "in" / "cut.eml", cut).parent)
    assert (entries["in/cut.eml/a.png"], entries["in/words.eml"]) == (ONE, "skipped")
    assert "cut.eml is truncated" in entries["in/cut.eml"]
    assert [parses_whole(io.BytesIO(data), "m") for data in (cut, whole)] == [False, True]


def test_files_attached_to_a_pdf_are_read_beside_it(tmp_path):
    def entries(**values):
        return DictionaryObject({NameObject(f"/{key}"): value for key, value in values.items()})

    writer, pinned = PdfWriter(clone_from=io.BytesIO(many_pages("PDF", "3"))), DecodedStreamObject()
    writer.add_attachment("a.png", ONE)
    writer.add_attachment("invoice.xml", b"<invoice/>")
    pinned.set_data(TWO)
    file = entries(F=TextStringObject("b.png"), EF=entries(F=writer._add_object(pinned)))
    writer.add_annotation(
        0, entries(Subtype=NameObject("/FileAttachment"), Rect=RectangleObject([0, 0, 9, 9]), FS=file)
    )
    data = written(writer)
    assert walked(write(tmp_path / "p", data)) == {
        "p/a.png": ONE,
        "p/invoice.xml": "skipped",
        "p/b.png": TWO,
        "p": data,
    }


def test_two_joined_pdfs_are_not_taken_for_one(tmp_path):
    data = many_pages("PDF", "1") + many_pages("PDF", "2")
    assert "several files joined" in walked(write(tmp_path / "p", data))["p"]


PADDING = b"<!-- a note -->\n" * 200
PICTURES_IN_TEXT = {
    "page.html": PADDING + b'<img src="data:image/png;base64,' + base64.b64encode(ONE) + b'">',
    "export.xml": PADDING + b"<front>" + base64.encodebytes(ONE) + b"</front>",
    "wide.xml": (PADDING + b"<front>" + base64.b64encode(ONE)).decode().encode("utf-16"),
    "other.json": b'{"front": "' + base64.encodebytes(bytes(range(256)) * 40).replace(b"\n", b"\\n"),
    "letter.rtf": b"{\\rtf1 " + PADDING + b"{\\pict\\pngblip " + ONE.hex().encode(),
    "scan.ps": b"%!PS-Adobe-3.0\n" + PADDING,
    "scan.svg": b'<?xml version="1.0"?><svg xmlns="http://www.w3.org/2000/svg"/>',
    "scan.xpm": b"/* XPM */\nstatic char *scan[] = {",
    "body.eml": bytes(mail(text=base64.encodebytes(ONE).decode())),
}
SIDECARS = {
    "list.csv": b"file,sha256\n" + b"a.png,%s\n" % (b"0f" * 32) * 500,
    "excel.txt": "file\tmontant\r\n".encode("utf-16"),
    "latin.txt": b"ch\xe8que \xff\r\n\x1a",
    "ok": b"1",
    "job.txt": b"From: the copier\nPages: 2\n",
}


def test_text_is_skipped_only_if_it_holds_no_picture(tmp_path):
    files = PICTURES_IN_TEXT | SIDECARS | {"late.dat": PADDING + ONE}
    entries = {name.split("/")[1]: entry for name, entry in walked(write(tmp_path / "in", zipped(files))).items()}
    assert [name for name, entry in entries.items() if entry == "skipped"] == list(SIDECARS)
    assert [name for name in PICTURES_IN_TEXT if "has a picture written into" not in entries[name]] == []
    assert entries["late.dat"] == files["late.dat"]  # it fails as a scan


def zipped_as(raw_name, extra=b""):
    entry = zipfile.ZipInfo("x" * len(raw_name))
    entry.extra = extra
    return zipped({entry: ONE}, zipfile.ZIP_STORED).replace(entry.filename.encode(), raw_name)


@pytest.mark.parametrize(
    ("name", "code_page", "shown_from"),
    [
        ("März/Müller.png", "cp437", "zip tar"),
        ("São João.png", "cp850", "zip"),
        ("März/Müller.png", "cp1252", "tar"),
        ("Счёт 12.png", "cp866", "zip"),
        ("Квитанция.png", "cp1251", "zip tar"),
        ("小切手の表.png", "cp932", "zip tar"),
        ("支票扫描.png", "gbk", ""),
        ("수표.png", "cp949", ""),
        ("Wpłata Łódź.png", "cp852", ""),
        ("επιταγή.png", "cp737", ""),
    ],
)
def test_a_name_in_another_code_page_is_among_the_spellings(name, code_page, shown_from):
    raw = name.encode(code_page)
    for kind, archive in {"zip": zipped_as(raw), "tar": tarred({os.fsdecode(raw): ONE})}.items():
        [found] = walk_file(io.BytesIO(archive), "in")
        assert f"in/{name}" in ([found.source] if kind in shown_from else [found.source, *found.other_names])
    [found] = walk_file(io.BytesIO(ONE), "/café/" + os.fsdecode(raw))
    assert f"/café/{name}" in found.other_names


@pytest.mark.parametrize(
    ("code_page", "names"),
    [
        ("cp932", ["表.png", "表1.png", "予定表.png"]),
        ("cp932", ["表.png"]),
        ("cp932", ["ソ1.png", "申込書/能.png"]),
        ("big5", ["許功蓋.png", "支票許.png"]),
        ("gbk", ["支票扫描.png", "发票.png", "收据/银行汇票.png"]),
        ("cp949", ["수표.png", "영수증 스캔.png"]),
        ("cp866", ["Счёт.png", "я.png"]),
        ("cp437", ["Café\\scan.png", "Zürich\\März.png"]),
    ],
)
def test_a_zips_names_are_judged_together_and_cut_only_at_folders(code_page, names):
    stand_ins = {str(place).ljust(len(name.encode(code_page)), "~"): name for place, name in enumerate(names)}
    data = zipped(dict.fromkeys(stand_ins, b"no scan"), zipfile.ZIP_STORED)
    for stand_in, name in stand_ins.items():
        data = data.replace(stand_in.encode(), name.encode(code_page))
    assert [found.source for found in walk_file(io.BytesIO(data), "in")] == [
        f"in/{n}".replace("\\", "/") for n in names
    ]


def test_a_zips_own_unicode_name_is_preferred():
    name = "Δ.png".encode()
    extra = struct.pack("<HHBI", 0x7075, 5 + len(name), 1, zlib.crc32(b"_.png.gif")) + name
    assert [found.source for found in walk_file(io.BytesIO(zipped_as(b"_.png.gif", extra)), "in")] == ["in/Δ.png"]
