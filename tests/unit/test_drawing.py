from dataclasses import replace

import numpy as np

from hdr_worker.choices import Classifier, Status
from hdr_worker.drawing import COLOURS, draw_overlay
from hdr_worker.recognition.results import DigitReading, FieldReading
from hdr_worker.scans.page import Page


def field(status, box):
    digit = DigitReading(7, 0.9, Classifier.BP, box, 1, 0.1)
    return FieldReading("n", "7", "7", 0.9, status, None, box, (digit,), "digits")


def test_fields_are_drawn_in_their_statuss_colour_where_a_shrunken_page_has_them():
    page = Page(np.full((400, 800), 255, np.uint8), width=1600, height=800)
    fields = [field(Status.ACCEPTED, (200, 200, 400, 300)), field(Status.REVIEW, (1000, 500, 1200, 600))]
    picture = draw_overlay(page, fields)
    assert tuple(picture[125, 100]) == COLOURS[Status.ACCEPTED]
    assert tuple(picture[275, 500]) == COLOURS[Status.REVIEW]
    assert (picture[125, 150] == 255).all() and (page.pixels == 255).all()


def test_a_tiny_crop_is_enlarged_to_hold_its_caption():
    picture = draw_overlay(Page(np.zeros((20, 40, 3), np.uint8), 40, 20), [field(Status.REVIEW, (0, 0, 40, 20))])
    assert picture.shape == (320, 640, 3)
    assert (picture == 255).all(axis=2).any()


def test_the_captions_of_a_page_with_several_documents_name_the_item():
    page, first = Page(np.full((400, 800), 255, np.uint8), 800, 400), field(Status.ACCEPTED, (100, 100, 200, 150))
    alone = draw_overlay(page, [first])
    among_others = draw_overlay(page, [first, replace(field(Status.REVIEW, (100, 300, 200, 350)), item=2)])
    assert (among_others[:95] < 255).sum() > 1.3 * (alone[:95] < 255).sum() > 0
