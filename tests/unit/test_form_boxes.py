import numpy as np
import pytest
from PIL import Image, ImageDraw

from hdr_worker.drafting.form_boxes import find_form_boxes
from tests.pages import number_page

SIZE = (1400, 1000)


def found_on(page):
    return [(one.cells, (np.array(one.box) * (SIZE * 2)).tolist()) for one in find_form_boxes(np.asarray(page))]


@pytest.mark.parametrize(("scale", "angle"), [(1, 0), (0.6, 0), (2, 0.4)])
def test_each_kind_of_comb_and_a_plain_box_are_found(scale, angle):
    page = Image.new("L", SIZE, 240)
    draw = ImageDraw.Draw(page)
    for cell in range(5):
        draw.rectangle((100 + 50 * cell, 100, 150 + 50 * cell, 160), outline=30, width=2)
    for cell in range(3):
        draw.rectangle((100 + 60 * cell, 250, 148 + 60 * cell, 310), outline=30, width=2)
    draw.line((100, 460, 370, 460), 30, 2)
    for tick in range(7):
        draw.line((100 + 45 * tick, 444, 100 + 45 * tick, 460), 30, 2)
    draw.rectangle((100, 600, 500, 680), outline=30, width=2)
    draw.rectangle((900, 800, 930, 830), outline=30, width=2)  # a tick box
    page = page.rotate(angle, Image.Resampling.BICUBIC, center=(200, 400), fillcolor=240)
    assert found_on(page.resize([round(side * scale) for side in SIZE])) == [
        (5, pytest.approx([100, 100, 350, 160], abs=7)),
        (3, pytest.approx([100, 250, 268, 310], abs=7)),
        (6, pytest.approx([100, 402, 370, 460], abs=7)),
        (1, pytest.approx([100, 600, 500, 680], abs=7)),
        (1, pytest.approx([900, 800, 930, 830], abs=8)),
    ]


def test_a_broken_wall_and_a_tall_one_do_not_change_the_count():
    page = Image.new("L", SIZE, 240)
    draw = ImageDraw.Draw(page)
    draw.rectangle((100, 100, 280, 160), outline=30, width=2)
    for line in ((160, 100, 160, 160), (220, 100, 220, 125), (220, 145, 220, 160), (122, 100, 122, 160)):
        draw.line(line, 30, 2)
    assert found_on(page) == [(3, pytest.approx([100, 100, 280, 160], abs=4))]


def test_handwriting_alone_suggests_nothing():
    page = Image.new("L", SIZE, 255)
    page.paste(number_page("1000111", "8008"), (100, 100))
    assert found_on(page) == []
