"""Marks, barcodes, print and signatures on generated forms, from the scan to the books."""

import csv
import io
import tomllib
from pathlib import Path

import cv2
import numpy as np
import pytest
import zxingcpp
from PIL import Image, ImageDraw

from hdr_worker.choices import Status
from hdr_worker.pipeline_files.schema import FieldSpec, Pipeline
from hdr_worker.training.synth.parcel_forms import CONTENTS, parcel_form
from tests.readings import read
from tests.review_server import serving
from tests.scenes import laid

PARCELS = Path(__file__).parents[2] / "examples" / "parcels"
PIPELINE = PARCELS / "parcel.toml"
FILLED = {
    "tracking": "AA473124829GB",
    "customer": "0408812",
    "invoice": "SO-05810",
    "postcode": "10437",
    "value": "4250",
}


def faxed(image):
    grey = cv2.resize(cv2.cvtColor(image, cv2.COLOR_RGB2GRAY), None, fx=1, fy=0.5, interpolation=cv2.INTER_AREA)
    return np.repeat(np.where(grey > 175, 255, 0).astype(np.uint8), 2, axis=0)


def photographed(image):
    return laid(np.full((1700, 2100), 90), (image, (200, 220), 1600, 187))


def barcode(text, kind="Code128", scale=3):
    made = zxingcpp.create_barcode(text, getattr(zxingcpp.BarcodeFormat, kind))
    return Image.fromarray(np.array(zxingcpp.write_barcode_to_image(made, scale=scale)))


def sheet_with(*labels):
    page = Image.new("L", (1200, 900), 255)
    for place, label in enumerate(labels):
        page.paste(label, (150, 100 + 400 * place))
    return page


def only(**keys):
    return Pipeline(name="own", field=[FieldSpec(name="own", **keys)])


@pytest.mark.parametrize("scanner", [np.asarray, faxed, photographed])
def test_every_kind_of_field_is_read(scanner):
    accepted = 0
    for seed, contents in enumerate(CONTENTS):
        marked = f"{contents} insured" if seed % 2 else contents
        fields = read(scanner(parcel_form(seed, FILLED | {"marked": marked, "signed": "yes"})), PIPELINE)
        assert [field.value for field in fields.values()] == [
            *("AA473124829GB", "0408812", "SO-05810", contents, "yes" if seed % 2 else "no", "10437", "42.50", "yes")
        ]
        accepted += sum(field.status is Status.ACCEPTED for field in fields.values())
    assert accepted >= 20


def test_an_empty_form_gives_no_value_but_no():
    fields = read(parcel_form(0, {}), PIPELINE)
    assert {name: (field.value, field.status) for name, field in fields.items() if field.value} == {
        "insured": ("no", Status.ACCEPTED),
        "signed": ("no", Status.REVIEW),
    }
    assert fields["contents"].reason == "No mark was found."


def test_two_marks_and_a_struck_one_go_to_review():
    fields = read(parcel_form(1, {"marked": "gift goods", "struck_out": "insured"}), PIPELINE)
    assert (fields["contents"].value, fields["contents"].status) == (None, Status.REVIEW)
    assert "gift, goods" in fields["contents"].reason
    assert (fields["insured"].status, "struck out" in fields["insured"].reason) == (Status.REVIEW, True)


def test_a_solid_blot_is_no_zero():
    page = Image.new("L", (80, 80), 255)
    ImageDraw.Draw(page).ellipse((22, 18, 58, 62), 30)
    assert read(page, only(format="integer", optional=True))["own"].status is not Status.ACCEPTED


@pytest.mark.parametrize("kind", ["Code128", "Code39", "ITF", "EAN13", "QRCode", "DataMatrix", "PDF417"])
@pytest.mark.parametrize("angle", [0, 37, 205])
def test_barcodes_are_read_at_any_angle(kind, angle):
    label = barcode("4006381333931" + "0" * (kind == "ITF"), kind, 4 if kind == "DataMatrix" else 3)
    turned = label.rotate(angle, Image.Resampling.BICUBIC, expand=True, fillcolor=255)
    field = read(sheet_with(turned), only(format="barcode"))["own"]
    assert (field.value[:13], field.status) == ("4006381333931", Status.ACCEPTED)
    assert 150 < (field.box[0] + field.box[2]) / 2 < 150 + turned.width


def test_rules_choose_among_barcodes():
    page = sheet_with(barcode("ORDER-17"), barcode("AA473124829GB"))
    assert read(page, "postal-tracking")["tracking"].value == "AA473124829GB"
    either = read(page, only(format="barcode"))["own"]
    assert (either.status, len(either.alternatives)) == (Status.REVIEW, 1)
    wrong = read(sheet_with(barcode("AA473124824GB")), "postal-tracking")["tracking"]
    assert (wrong.value, wrong.status) == ("AA473124824GB", Status.REVIEW)


def test_a_torn_barcode_is_not_blank():
    page = sheet_with(label := barcode("AA473124829GB"))
    page.paste(255, (300, 0, 380, 900))
    box = 0.12, 0.1, (150 + label.width) / 1200, (100 + label.height) / 900
    assert read(page, only(format="barcode", box=box, optional=True))["own"].status is Status.REVIEW


def test_the_new_values_stay_text_in_the_books(each_database, site, tmp_path):
    odd = '=1+1 <b>"x"</b> [red]'
    Image.fromarray(parcel_form(0, FILLED | {"marked": "gift goods"})).save(tmp_path / "form.png")
    sheet_with(barcode(odd, "QRCode", 6)).save(tmp_path / "label.png")
    (tmp_path / "label.toml").write_text('[[field]]\nname = "amount"\nformat = "barcode"\n')
    site.queue(tmp_path / "form.png", pipeline=PIPELINE, batch="post")
    site.run(
        "run", tmp_path / "label.png", "--pipeline", tmp_path / "label.toml", "--batch", "post", "--concurrency", 1
    )
    ids = dict(site.sql("SELECT field, field_id FROM current_fields WHERE status = 'review'"))
    with serving(site) as client:
        assert "One of gift, papers, goods" in client.get(f"/fields/{ids['contents']}").text
        assert "choices" in client.correct(ids["contents"], expect=422, value="12")["detail"]
        assert client.correct(ids["contents"], value="Goods")["value"] == "goods"
        assert client.correct(ids["signed"], value="n")["value"] == "no"
        assert "&lt;b&gt;" in client.get("/search", params={"value": odd}).text
    assert site.json("batch", "show", "post", "--json")[0]["total"] == "42.50"
    assert odd in site.run("query").stdout
    rows = list(csv.DictReader(io.StringIO(site.run("export", "--batch", "post").stdout.lstrip("\ufeff"))))
    assert [(row["contents"], row["amount"]) for row in rows] == [("goods", "42.50"), ("", f"'{odd}")]
    site.run("check")


def test_a_draft_has_every_kind_of_field_under_its_caption(site, tmp_path):
    Image.fromarray(parcel_form(0, {"tracking": FILLED["tracking"]})).save(tmp_path / "sample.png")
    site.run("pipelines", "start", tmp_path / "sample.png", "--out", tmp_path / "draft.toml")
    fields = tomllib.loads((tmp_path / "draft.toml").read_text())["field"]
    assert {field["name"]: field.get("format") or field.get("cells") for field in fields} == {
        "barcode": "barcode",
        "customer_number": None,
        "invoice": None,
        **dict.fromkeys([*CONTENTS, "insured"], "mark"),
        "postcode": 5,
        "value_in_cents": 6,
        "signature_of_the_sender": "signature",
    }
