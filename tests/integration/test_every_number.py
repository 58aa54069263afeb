"""The pipeline `page`, on generated sheets."""

import cv2
import numpy as np
import pytest

from hdr_worker.choices import Policy, Status
from hdr_worker.training.synth.documents import Document
from tests.readings import read, values

WHITE = (255, 255, 255)
ROWS = ["2735", "4863", "3742", "5208"]
both_ways = pytest.mark.parametrize("policy", [Policy.FAST, Policy.BALANCED])


def numbers(image, policy=Policy.BALANCED):
    return list(values(read(image, "page", policy)).values())


@both_ways
def test_rows_in_a_fainter_pen_do_not_vanish(policy):
    sheet = Document(400, 400, seed=4)
    for row, text in enumerate(ROWS):
        sheet.write(text, 60, 70 + 80 * row, 28)
    image = sheet.image(WHITE)
    lower = image[len(image) * 110 // 400 :]
    lower[:] = 255 - (255 - lower) // 5
    assert numbers(image, policy) == ROWS


@both_ways
def test_small_writing_is_found_on_a_large_sheet(policy):
    sheet = Document(700, 1000, seed=4)
    sheet.write("2735", 60, 80, 40)
    for row, text in enumerate(ROWS):
        sheet.write(text, 300, 400 + 18 * row, 8)
    assert numbers(sheet.image(WHITE), policy) == ["2735", *ROWS]


@both_ways
def test_a_cell_wall_parts_numbers_that_stand_close(policy):
    sheet = Document(400, 200, seed=4)
    wall = sheet.write("2735", 60, 100, 28) + 7
    end = sheet.write("4863", wall + 7, 100, 28) + 7
    for left, right in ((50, wall), (wall, end)):
        for top in (25, 75, 125):
            sheet.box(left, top, right, top + 50)
    assert numbers(sheet.image(WHITE), policy) == ["2735", "4863"]


def test_a_comb_and_squared_paper_part_nothing():
    sheet = Document(400, 300, seed=4)
    sheet.cells("27354", 40, 20, 50, 50)
    sheet.write("48632", 60, 210, 28)
    image = sheet.image(WHITE)
    image[len(image) // 2 :, ::50] = 190
    assert numbers(image) == ["27354", "48632"]


def test_closely_stacked_rows_stay_apart():
    sheet = Document(300, 240, seed=4)
    for row, text in enumerate(ROWS):
        sheet.write(text, 60, 60 + 34 * row, 28)
    assert numbers(sheet.image(WHITE)) == ROWS


@both_ways
@pytest.mark.parametrize("colour", [(255, 255, 255), (200, 70, 0)])
def test_a_cameras_time_stamp_is_left_alone_and_a_written_date_is_not(colour, policy):
    sheet = Document(500, 375, seed=4)
    sheet.write("25-03-2024", 250, 30, 20)
    sheet.write("4863", 100, 180, 36)
    image = sheet.image((185, 180, 170))
    cv2.putText(image, "2024/03/25 14:37", (560, 715), cv2.FONT_HERSHEY_SIMPLEX, 1.2, colour, 3, cv2.LINE_AA)
    assert numbers(image, policy) == ["25032024", "4863"]


def test_words_and_print_give_no_field():
    sheet = Document(600, 400, seed=4)
    sheet.write("Corner Market", 40, 60, 26)
    for row, text in enumerate(["Open from 8:30 a.m. to 6:30 p.m.", "Form 1603, revised 2019", "Call 555 0123"]):
        sheet.print(text, 40, 150 + 50 * row, 14)
    assert numbers(sheet.image(WHITE)) == []


def test_a_number_that_the_detector_misses_goes_to_review(monkeypatch):
    sheet = Document(400, 200, seed=4)
    for place, digit in enumerate("48632"):
        sheet.write(digit, 60 + 24 * place, 100 + 5 * (place % 2), 28)
    monkeypatch.setattr("hdr_worker.recognition.networks.digit_detector._LEAST_HEAT_LOGIT", np.inf)
    (field,) = read(sheet.image(WHITE), "page").values()
    assert (field.value, field.status) == ("48632", Status.REVIEW)
    assert "looks like a handwritten number" in field.reason
