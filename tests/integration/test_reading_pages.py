"""The shipped model and pipelines on generated pages."""

from pathlib import Path

import cv2
import numpy as np
import pytest
from PIL import Image, ImageOps

import hdr_worker
from hdr_worker.choices import Classifier, Policy, Status
from hdr_worker.pipeline_files.loading import builtin_pipelines, load_pipeline
from hdr_worker.recognition.digits.lookalikes import nearest_references
from hdr_worker.training.synth.documents import Document, deposit_slip, envelope, indian_cheque, us_cheque
from tests.pages import number_page
from tests.readings import as_page, model, read, values

EXAMPLES = Path(__file__).parents[2] / "examples"
SLIP = EXAMPLES / "form" / "deposit.toml"
WHITE = (255, 255, 255)


def accepted(fields):
    return [field.value for field in fields.values() if field.status is Status.ACCEPTED]


def written(*lines, size=30, struck=False):
    sheet = Document(size * 14, size * (2 * len(lines) + 1), seed=4)
    for number, line in enumerate(lines):
        sheet.write(line, size, size * (2 * number + 1.5), size, struck=struck)
    return sheet.image(WHITE)


@pytest.mark.parametrize("policy", Policy)
@pytest.mark.parametrize("classifier", [None, *Classifier])
def test_each_policy_and_classifier_reads_a_field(policy, classifier):
    field = read(number_page("2034567"), "field", policy, classifier)["value"]
    assert field.value == "2034567"
    deciders = {digit.classifier for digit in field.digits}
    if classifier or policy is Policy.FAST:
        assert deciders == {classifier or Classifier.BP}
    assert all(digit.runner_up != digit.digit for digit in field.digits)


@pytest.mark.parametrize("model_name", ["default", "classic"])
@pytest.mark.parametrize("segmenter", ["learned", "classic"])
def test_segmenters_and_classifiers_can_be_exchanged(segmenter, model_name):
    pipeline = load_pipeline("page").model_copy(update={"segmenter": segmenter})
    assert list(values(read(number_page("2046", "357"), pipeline, model_name=model_name)).values()) == ["2046", "357"]


@pytest.mark.parametrize("size", [12, 30, 110])
def test_page_groups_numbers_of_any_size_in_reading_order_and_leaves_words(size):
    fields = read(written("2035     746", "Market Street", "389", size=size), "page")
    assert values(fields) == {"number_1": "2035", "number_2": "746", "number_3": "389"}


@pytest.mark.parametrize("angle", [90, 180, 270])
def test_page_undoes_quarter_turns(angle):
    page = Image.fromarray(written("2735", "4527", "3742")).rotate(angle, expand=True)
    assert list(values(read(page, "page")).values()) == ["2735", "4527", "3742"]


@pytest.mark.parametrize("pipeline", [*builtin_pipelines(), SLIP])
def test_blank_paper_noise_and_words_give_no_accepted_value(pipeline):
    noise = np.random.default_rng(0).integers(0, 256, (200, 440), np.uint8)
    for image in (np.full((200, 440), 240, np.uint8), noise, written("Corner Market", "OAK ROAD"), noise[:1, :1]):
        assert accepted(read(image, pipeline)) == []


@pytest.mark.parametrize("pipeline", ["page", "field"])
def test_a_struck_out_number_is_not_accepted(pipeline):
    assert accepted(read(written("45273", struck=True), pipeline)) == []


@pytest.mark.parametrize(
    ("amount", "value"),
    [
        ("1,204.50", "1204.50"),
        ("83.27", "83.27"),
        ("452^36", "452.36"),
        ("452^36_100", "452.36"),
        ("78 45/100", "78.45"),
    ],
)
def test_us_cents(amount, value):
    assert values(read(us_cheque(2, amount, "3-25-24"), "cheque-us")) == {"amount": value, "date": "2024-03-25"}


def test_a_month_in_words_is_read_and_a_missing_decimal_mark_goes_to_review():
    fields = read(us_cheque(2, "45236", "March 25, 2024"), "cheque-us")
    assert (fields["date"].value, fields["amount"].status) == ("2024-03-25", Status.REVIEW)


def on_desk(cheque):
    width, height = cheque.size
    source = np.float32([[0, 0], [width, 0], [width, height], [0, height]])
    tilted = np.float32([[260, 330], [2140, 240], [2230, 1150], [190, 1260]])
    matrix = cv2.getPerspectiveTransform(source, tilted)
    return Image.fromarray(cv2.warpPerspective(np.asarray(cheque), matrix, (2400, 1600), borderValue=(70, 50, 40)))


def on_flatbed(cheque):
    bed = Image.new("RGB", (2150, 3000), WHITE)
    bed.paste(cheque, (40, 60))
    return bed


PLACEMENTS = {
    "upright": lambda cheque: cheque,
    "upside down": lambda cheque: cheque.rotate(180),
    "sideways": lambda cheque: cheque.rotate(90, expand=True),
    "skewed": lambda cheque: cheque.rotate(4, Image.Resampling.BICUBIC, expand=True, fillcolor=WHITE),
    "black border": lambda cheque: ImageOps.expand(cheque, 90, "black"),
    "flatbed": on_flatbed,
    "desk": on_desk,
}


@pytest.mark.parametrize("place", PLACEMENTS.values(), ids=PLACEMENTS)
def test_a_cheque_is_found_however_it_lies_and_boxes_are_in_the_page(place):
    page = place(Image.fromarray(indian_cheque(3, "32,45,600/-", "25032024")))
    fields = read(page, "cheque-in")
    assert values(fields) == {"amount": "3245600.00", "date": "2024-03-25"}
    red, _, blue = np.asarray(page, int).transpose(2, 0, 1)
    for left, top, right, bottom in (digit.box for field in fields.values() for digit in field.digits):
        assert 0.08 < (blue - red > 30)[top:bottom, left:right].mean() < 0.7


def test_the_back_of_a_cheque_does_not_fit():
    back = Document(1010, 460, seed=1)
    back.write("4527380", 770, 205, 24)
    fields = read(back.image(WHITE), "cheque-in")
    assert accepted(fields) == []
    assert all("does not fit" in field.reason for field in fields.values())


@pytest.mark.parametrize(
    ("code", "struck", "value"), [("80264", "", "80264"), ("80264-3572", "", "802643572"), ("80264", "73025", "80264")]
)
def test_the_addressees_code_is_told_from_the_others(code, struck, value):
    assert values(read(envelope(2, code, "45302", struck), "postal-us")) == {"postcode": value}


def test_a_senders_code_alone_is_not_accepted():
    assert accepted(read(envelope(2, "", "45302"), "postal-us")) == []


def test_the_example_form_with_crosses_blanks_and_a_wrong_sum():
    crossed, blank, wrong = (
        {f.name: f for f in page.fields} for page in hdr_worker.read(EXAMPLES / "deposits.pdf", pipeline=SLIP)
    )
    assert [crossed[name].value for name in ("notes", "coins", "total")] == ["350", "28", "378"]
    assert crossed["account"].value.startswith("00")
    assert (blank["coins"].status, blank["total"].status) == (Status.BLANK, Status.ACCEPTED)
    assert [(wrong[name].value, wrong[name].reason) for name in ("notes", "total")] == [
        (value, "The check notes + coins = total fails.") for value in ("640", "665")
    ]


def test_a_form_is_aligned_when_turned_and_another_page_is_refused():
    slip = Image.fromarray(deposit_slip(5, {"notes": "2345", "total": "2345"})).rotate(97, expand=True, fillcolor=WHITE)
    assert read(slip, SLIP)["total"].value == "2345"
    other = read(us_cheque(2, "83.27", "3-25-24"), SLIP)
    assert all(field.status is Status.REVIEW and "does not match" in field.reason for field in other.values())


def test_a_digits_nearest_references_look_like_it():
    page = number_page("273")
    box = read(page, "field")["value"].digits[1].box
    lookalikes = nearest_references(as_page(page), box, model().networks, 5)
    assert [one.digit for one in lookalikes] == [7] * 5
    assert all(one.picture.min() < 100 < one.picture.max() for one in lookalikes)
