"""The shipped code-line network and pipelines, on generated cheques."""

from functools import cache

import cv2
import numpy as np
import pytest
from PIL import Image

from hdr_worker.choices import Policy, Status
from hdr_worker.pipeline_files.loading import load_pipeline
from hdr_worker.recognition.predictor import read_page
from hdr_worker.training.synth.documents import Document, indian_cheque, us_cheque
from tests.readings import as_page, model, read, values

US = {"cheque_number": "1047", "routing": "123456780", "account": "5550123"}


@cache
def cheque(**line):
    return us_cheque(2, "83.27", "3-25-24", "Eighty three and 27/100", **line)


@cache
def boxes(name):
    return [digit.box for digit in read(cheque(), "cheque-us-micr", Policy.FAST)[name].digits]


def accepted(image, pipeline="cheque-us-micr", **options):
    fields = read(image, pipeline, Policy.FAST, **options)
    return {
        name: f.value for name, f in fields.items() if f.status is Status.ACCEPTED and name not in ("amount", "date")
    }


def test_the_lines_fields_follow_those_of_the_pipeline_that_is_extended():
    fields, plain = read(cheque(), "cheque-us-micr"), read(cheque(), "cheque-us")
    assert list(values(fields).items()) == [*values(plain).items(), *US.items()]
    assert [fields[name] for name in plain] == list(plain.values())
    for digit in fields["account"].digits:
        left, top, right, bottom = digit.box
        assert digit.classifier == "line"
        assert 0.1 < (cheque()[top:bottom, left:right, 1] < 128).mean() < 0.6


def test_an_indian_cheque_and_a_model_with_no_network_of_its_own():
    image = indian_cheque(3, "4,500/-", "25032024", "Four thousand five hundred only")
    assert accepted(image, "cheque-in-micr", model_name="classic") == {
        "cheque_number": "001047",
        "routing": "400123456",
        "account": "005550",
    }


def signed(image):
    ink, (left, top, _, bottom) = np.array(image), boxes("routing")[2]
    turns = np.linspace(0, 6 * np.pi, 90)
    loops = np.column_stack([left + 14 * turns + 25 * np.cos(turns), top + 1.4 * (bottom - top) * np.sin(turns)])
    return cv2.polylines(ink, [loops.astype(np.int32)], False, (60, 70, 150), 2, cv2.LINE_AA)


SCANS = {
    "upside down": lambda image: image.rotate(180),
    "skewed": lambda image: image.rotate(5, Image.Resampling.BICUBIC, expand=True, fillcolor="white"),
    "one bit": lambda image: image.convert("L").resize((1200, 547)).point(lambda level: 255 * (level > 140)),
    "small": lambda image: image.reduce(3),
    "signed": signed,
}


@pytest.mark.parametrize("scan", SCANS.values(), ids=SCANS)
def test_the_line_is_read_however_it_was_scanned(scan):
    assert values(read(scan(Image.fromarray(cheque())), "cheque-us-micr", Policy.FAST)).items() >= US.items()


def test_the_line_is_read_on_a_page_that_does_not_fit():
    sheet = Document(900, 900, seed=1)
    sheet.print("A LETTER", 60, 60, 20)
    sheet.code_line("U001047U T123456780T 5550123U", 150, 300, 13)
    fields = read(np.rot90(sheet.image((255, 255, 255))), "cheque-us-micr", Policy.FAST)
    assert "does not fit" in fields["amount"].reason
    assert (fields["account"].value, fields["account"].status) == ("5550123", Status.ACCEPTED)


def test_each_cheque_of_a_page_has_its_own_line_and_a_blank_page_has_none():
    page = Image.new("RGB", (2000, 2000), (40, 40, 40))
    page.paste(Image.fromarray(cheque()), (100, 100))
    page.paste(Image.fromarray(cheque(code_line="T123456780T 5550123U 2096")), (100, 1080))
    fields = read_page(as_page(page), load_pipeline("cheque-us-micr"), model(), Policy.FAST)
    assert [(f.item, f.value) for f in fields if f.name == "cheque_number"] == [(1, "1047"), (2, "2096")]
    blank = read(np.full((410, 900), 250, np.uint8), "cheque-us-micr")
    assert [field.status for field in blank.values()] == [Status.BLANK] * 5


def test_a_routing_number_that_fails_its_check_digit_is_reported_as_printed():
    routing = read(cheque(code_line="T123456789T 5550123U 1047"), "cheque-us-micr", Policy.FAST)["routing"]
    assert (routing.value, routing.status) == ("123456789", Status.REVIEW)
    assert routing.reason == "The number as printed fails its aba check digit."


def test_a_blot_or_a_finger_sends_its_field_alone_to_review():
    left, top, right, bottom = boxes("account")[3]
    middle = (left + right) // 2, (top + bottom) // 2
    blotted = cv2.circle(cheque().copy(), middle, (bottom - top) * 2 // 5, (30, 30, 30), -1)
    assert accepted(blotted) == {"cheque_number": "1047", "routing": "123456780"}
    left, top, *_ = boxes("cheque_number")[2]
    held = cv2.rectangle(cheque().copy(), (left, top - 30), (left + 150, 820), (150, 110, 90), -1)
    assert "cheque_number" not in accepted(held)
    assert accepted(held)["routing"] == "123456780"


def test_a_line_that_is_cut_is_not_accepted():
    left, top, _, bottom = boxes("cheque_number")[3]
    short = read(cheque()[:, :left], "cheque-us-micr", Policy.FAST)
    assert (short["cheque_number"].value, short["cheque_number"].status) == ("104", Status.REVIEW)
    assert short["routing"].status is Status.ACCEPTED
    assert accepted(cheque()[: top + (bottom - top) * 2 // 3]) == {}


def test_a_users_own_line_is_found_anywhere_but_not_in_ordinary_figures_or_twice(tmp_path):
    pipeline = tmp_path / "coupon.toml"
    pipeline.write_text("[[field]]\nname = 'coupon'\nfind = 'code-line'\nline_pattern = '(\\d{7})'\n")
    once, twice, ordinary = (Document(700, 400, seed=1) for _ in range(3))
    for sheet in (once, twice):
        sheet.code_line("A2468013A", 300, 60, 13)
    twice.code_line("A9753102A", 300, 120, 13)
    ordinary.print("2468013 2468013 0005552", 100, 350, 13)
    results = [accepted(sheet.image((255, 255, 255)), pipeline) for sheet in (once, twice, ordinary)]
    assert results == [{"coupon": "2468013"}, {}, {}]


def test_training_writes_a_model_that_reads_with_its_own_network(site, tmp_path):
    pytest.importorskip("torch")
    from hdr_worker.cli.models.learning import rebuild_code_line
    from hdr_worker.recognition.model import load_model
    from hdr_worker.recognition.networks.micr_detector import ALPHABET
    from hdr_worker.training.synth.e13b import character

    (tmp_path / "glyphs/train").mkdir(parents=True)
    images = [np.pad(cv2.resize(character(name), (16, 24)), ((4, 4), (8, 8))) for name in ALPHABET]
    np.savez(tmp_path / "glyphs/train/micr_e13b.npz", images=images, labels=range(len(ALPHABET)))
    rebuild_code_line(tmp_path, "classic", tmp_path / "model", effort=0.0001)
    barely_trained = load_model(tmp_path / "model")
    fields = read_page(as_page(cheque()), load_pipeline("cheque-us-micr"), barely_trained, Policy.FAST)
    assert [(field.value, field.status) for field in fields[2:]] == [(None, Status.REVIEW)] * 3
