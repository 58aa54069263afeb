import numpy as np
import pytest
from PIL import ImageDraw, ImageFilter

from hdr_worker.choices import Classifier
from hdr_worker.classic import ClassicClassifiers
from hdr_worker.classic.chain import segment
from hdr_worker.classic.cleaning import drop_specks, sharpen
from hdr_worker.model_folder import find_model
from hdr_worker.pipeline_files.classic_options import ClassicOptions
from tests.pages import number_page


@pytest.fixture(scope="module")
def shipped():
    return ClassicClassifiers.load(find_model("classic"))


def lengths(page, **options):
    return [len(number) for number in segment(np.asarray(page, np.uint8), ClassicOptions(**options))[1]]


@pytest.mark.parametrize("name", Classifier)
@pytest.mark.parametrize("split", ["projections", "components"])
def test_a_page_is_read_in_reading_order(shipped, name, split):
    ink, numbers = segment(np.asarray(number_page("0123456789", "42 17")), ClassicOptions(split=split))
    read = [shipped.classify(name, shipped.encode(ink, np.array(boxes))).argmax(axis=1) for boxes in numbers]
    assert ["".join(map(str, digits)) for digits in read] == ["0123456789", "42", "17"]


@pytest.mark.parametrize("name", Classifier)
def test_a_box_around_several_digits_is_not_believed(shipped, name):
    ink, [boxes] = segment(np.asarray(number_page("2000")), ClassicOptions())
    one, several = shipped.classify(name, shipped.encode(ink, np.array([boxes[0], [0, 45, ink.shape[1], 105]])))
    assert one.max() > 0.9 and several.max() < 0.3
    assert shipped.classify(name, shipped.encode(ink, np.zeros((0, 4)))).shape == (0, 10)


@pytest.mark.parametrize("shape", [(1, 1), (3, 900), (200, 300)])
@pytest.mark.parametrize("level", [0, 230])
def test_blank_grainy_paper_holds_no_number(shape, level):
    assert lengths(level + np.random.default_rng(0).integers(0, 12, shape)) == []


def test_flattening_lifts_a_shadow():
    page = np.asarray(number_page("123456"))
    shaded = page * np.linspace(0.3, 1, page.shape[1])
    assert lengths(shaded) == [6]
    assert lengths(shaded, flatten=False) != [6]


def test_the_rule_under_a_field_does_not_join_its_digits():
    page = number_page("2345678")
    ImageDraw.Draw(page).line((0, 108, page.width, 109), 0, 3)
    assert lengths(page) == [7]
    assert lengths(page, drop_rules=False) != [7]


def test_components_part_slanted_strokes_that_projections_join():
    page = number_page()
    for left in (40, 65):
        ImageDraw.Draw(page).line((left, 110, left + 30, 40), 0, 5)
    assert (lengths(page), lengths(page, split="components")) == ([1], [2])


def test_dust_is_no_digit_and_the_gap_parts_numbers():
    page = np.array(number_page("12 34"))
    page[np.random.default_rng(0).random(page.shape) < 0.01] = 0
    assert (lengths(page), lengths(page, gap=5)) == ([2, 2], [4])


def test_specks_of_up_to_four_pixels_are_dropped():
    strokes = np.array([[1, 1, 0, 1, 1, 1], [1, 1, 0, 1, 1, 0]], bool)
    assert drop_specks(strokes, 4).sum(axis=0).tolist() == [0, 0, 0, 2, 2, 1]


def test_roberts_cross_darkens_edges_alone():
    assert sharpen(np.array([[200, 200, 160, 160]] * 2, np.uint8))[0].tolist() == [200, 160, 160, 160]
    assert lengths(number_page("507").filter(ImageFilter.GaussianBlur(2)), sharpen=True) == [3]
