"""Documents on hard pages, several to a page, and pages that hold none."""

from pathlib import Path

import cv2
import numpy as np
import pytest
from PIL import Image

from hdr_worker.choices import Policy, Status
from hdr_worker.pipeline_files.loading import load_pipeline
from hdr_worker.recognition.layout.pages import page_for
from hdr_worker.recognition.networks import text_detector
from hdr_worker.recognition.networks.recognizer import Recognizer
from hdr_worker.scans import open_scan
from hdr_worker.training.synth.documents import Document, deposit_slip, us_cheque
from tests.pages import number_page
from tests.scenes import by_item, laid, read_all

SLIP = Path(__file__).parents[2] / "examples" / "form" / "deposit.toml"
WHITE = (255, 255, 255)


@pytest.fixture(scope="module")
def cheques():
    return us_cheque(2, "83.27", "3-25-24"), us_cheque(2, "1,204.50", "3-25-24")


def reasons(fields):
    return " ".join(field.reason or "" for field in fields)


def printed(size, lines):
    sheet = Document(*size, seed=1)
    for row, text in enumerate(lines):
        sheet.print(text, 20, 30 + 42 * row, 15)
    return sheet.image(WHITE)


def test_two_cheques_under_a_white_lid_are_items_in_reading_order_whichever_way_up(cheques):
    page = laid(np.full((1500, 1200), 252), (cheques[1], (60, 800), 1050, 181), (cheques[0], (90, 90), 1050, -1))
    fields = read_all(page, "cheque-us")
    assert by_item(fields, "amount") == {1: "83.27", 2: "1204.50"}
    assert [field.box[1] > 800 for field in fields] == [False, False, True, True]
    assert "outside" not in reasons(fields)
    assert by_item(read_all(page, "cheque-us", Policy.FAST), "amount") == {1: "83.27", 2: "1204.50"}


def test_four_cheques_in_a_square_are_not_taken_for_one(cheques):
    places = [(cheques[index % 2], (20 + 960 * (index % 2), 20 + 450 * (index // 2)), 900, 0) for index in range(4)]
    fields = read_all(laid(np.full((900, 1900), 250), *places), "cheque-us")
    assert by_item(fields, "amount") == {1: "83.27", 2: "1204.50", 3: "83.27", 4: "1204.50"}


def test_a_sideways_cheque_is_found_on_a_checked_cloth(cheques):
    rows, columns = np.indices((1400, 1100)) // 70 % 2
    page = laid(140 + 50 * (rows + columns), (cheques[1], (220, 120), 1050, 99))
    assert by_item(read_all(page, "cheque-us"), "amount") == {1: "1204.50"}


@pytest.mark.parametrize("policy", [Policy.FAST, Policy.BALANCED])
def test_another_paper_beside_a_cheque_is_pointed_out(cheques, policy):
    note = printed((420, 330), ["Received with thanks from Corner Market", "for goods delivered in March"] * 3)
    page = laid(np.full((1300, 1200), 60), (cheques[0], (60, 60), 1050, 0), (note, (200, 700), 600, 0))
    fields = read_all(page, "cheque-us", policy)
    assert [(field.item, field.value is not None) for field in fields] == [(1, True)] * 2
    assert all(field.status is Status.REVIEW and "writing outside" in field.reason for field in fields)


def test_a_cheque_without_an_amount_keeps_its_date():
    amount, date = read_all(us_cheque(2, "", "3-25-24"), "cheque-us")
    assert (amount.status, date.value) == (Status.REVIEW, "2024-03-25")
    assert date.confidence > 0.5 and "does not fit" not in reasons([amount, date])


@pytest.mark.parametrize("pipeline", ["cheque-us", "postal-us", SLIP])
def test_grain_a_streak_and_what_shows_through_are_blank_but_a_faint_front_is_not(cheques, pipeline):
    front = cv2.resize(cv2.cvtColor(cheques[0], cv2.COLOR_RGB2GRAY), (1100, 500), interpolation=cv2.INTER_AREA)
    page = 244 + np.random.default_rng(0).normal(0, 1.5, front.shape) - 0.05 * cv2.GaussianBlur(255 - front, (0, 0), 2)
    page[:, 600:602] = 60
    assert {(f.status, f.reason) for f in read_all(page.astype(np.uint8), pipeline)} == {
        (Status.BLANK, "The page is blank.")
    }
    faint = (244 - 0.07 * (255 - front)).astype(np.uint8)
    assert "page is blank" not in reasons(read_all(faint, pipeline, Policy.FAST))


@pytest.mark.parametrize("policy", [Policy.FAST, Policy.BALANCED])
def test_a_back_needs_no_review_but_another_slip_of_that_shape_does(policy, monkeypatch):
    if policy is Policy.FAST:  # they would double its memory
        for owner, name in ((text_detector, "_network"), (Recognizer, "read")):
            monkeypatch.setattr(owner, name, lambda *_: pytest.fail("PP-OCR was asked"))
    endorsed = np.rot90(printed((410, 900), ["ENDORSE HERE", "Corner Market Limited", "DO NOT SIGN BELOW"]))
    stamped = printed((900, 410), ["", "", "CREDITED TO THE ACCOUNT OF", "THE WITHIN NAMED PAYEE"])
    for back in (endorsed, stamped):
        assert {(f.status, "back" in f.reason) for f in read_all(back, "cheque-us", policy)} == {(Status.BLANK, True)}
    receipt = np.rot90(printed((410, 900), ["Apples and pears", "Bread, two loaves"] * 10))
    assert {field.status for field in read_all(receipt, "cheque-us", policy)} == {Status.REVIEW}


@pytest.mark.parametrize("angle", [90, 270])
def test_page_reads_one_sideways_row(angle):
    assert [field.value for field in read_all(number_page("2034567").rotate(angle, expand=True), "page")] == ["2034567"]


def test_an_upright_word_is_not_turned_over_into_a_number():
    sheet = Document(420, 200, seed=1)
    sheet.print("SODIS", 60, 70, 40)
    sheet.print("SHELLS", 60, 140, 40)
    assert not [field for field in read_all(sheet.image(WHITE), "page") if field.status is Status.ACCEPTED]


def test_two_forms_on_a_sheet_are_both_read():
    first, second = (deposit_slip(5, {"notes": total, "total": total}) for total in ("2345", "472"))
    both = (first, (40, 40), 1000, 1), (second, (60, 800), 1000, 178)
    fields = read_all(laid(np.full((1600, 1150), 235), *both), SLIP)
    assert by_item(fields, "total") == {1: "2345", 2: "472"} and "outside" not in reasons(fields)


def test_a_field_that_the_scan_cuts_off_is_not_blank():
    slip = deposit_slip(5, {"notes": "2345", "total": "2345"})
    fields = {field.name: field for field in read_all(slip[: len(slip) * 2 // 3], SLIP)}
    assert (fields["coins"].status, "outside the scan" in fields["coins"].reason) == (Status.REVIEW, True)
    assert fields["notes"].value == "2345"


def test_the_reason_names_a_reference_that_is_at_fault(tmp_path, cheques):
    Image.new("L", (800, 600), 240).save(tmp_path / "empty.png")
    (tmp_path / "form.toml").write_text('reference = "empty.png"\n[[field]]\nname = "n"\nbox = [0.1, 0.1, 0.4, 0.3]')
    assert "the reference is at fault" in reasons(read_all(cheques[0], tmp_path / "form.toml"))
    assert "the scan shows another document" in reasons(read_all(cheques[0], SLIP))


@pytest.mark.parametrize(("size", "longest"), [((2400, 1100), 1200), ((1700, 2400), 2400)])
def test_a_page_that_is_larger_than_its_document_keeps_more_pixels(tmp_path, size, longest):
    Image.new("L", size, 240).save(tmp_path / "page.png")
    with open_scan(tmp_path / "page.png", "page") as scan:
        assert max(page_for(scan, 1, load_pipeline("cheque-us")).pixels.shape) == longest


def test_a_code_that_is_a_number_either_way_up_is_read_as_the_words_stand():
    sheet = Document(700, 300, seed=1)
    for row, text in enumerate(["Corner Market", "Harbor Street", "Denver  45209"]):
        sheet.write(text, 230, 120 + 60 * row, 26)
    page = sheet.image(WHITE)
    for turned in (page, np.rot90(page, 2)):
        assert [field.value for field in read_all(turned, "postal-us")] == ["45209"]


def test_a_stub_with_the_same_amount_is_not_accepted_as_a_second_cheque(cheques):
    stub = cheques[1].copy()
    stub[len(stub) * 17 // 20 : len(stub) * 19 // 20, 60:-60] = stub[len(stub) * 16 // 20, 40]
    page = laid(np.full((1200, 1200), 252), (stub, (60, 60), 1050, 0), (cheques[1], (60, 538), 1050, 0))
    first, second = (field for field in read_all(page, "cheque-us") if field.name == "amount")
    assert (first.status, "stub" in first.reason, second.value) == (Status.REVIEW, True, "1204.50")
    assert "stub" not in reasons([second])
