"""What stands beside a number, or in its place, is never taken for a digit or for nothing."""

import numpy as np
import pytest

from hdr_worker.choices import Policy, Status
from hdr_worker.pipeline_files.loading import Pipeline
from hdr_worker.recognition.networks.digit_detector import _all_channels
from hdr_worker.recognition.networks.symbols import CHANNELS, FORMAT_1_CHANNELS, TALL_CLASS, WORDS, Symbol
from hdr_worker.training.synth.documents import Document
from tests.readings import read, values

WIDTH, HEIGHT, CELL, ROW = 900, 600, 150, 44


def cells(*texts, shift=12, **keys):
    """Return a row of touching cells with the texts in them, and a pipeline that reads them."""
    sheet, fields = Document(WIDTH, HEIGHT, seed=4), []
    for place, text in enumerate(texts):
        box = 100 + place * CELL, 100, 100 + (place + 1) * CELL, 100 + ROW
        sheet.box(*box)
        if text:
            sheet.write(text, box[0] + shift, 100 + ROW / 2, 25)
        box = np.divide(box, (WIDTH, HEIGHT) * 2).tolist()
        fields.append({"name": f"c{place}", "box": box, "format": "integer", "optional": True, **keys})
    return sheet.image((255, 255, 255)), Pipeline(name="row", field=fields)


@pytest.mark.parametrize("policy", [Policy.FAST, Policy.BALANCED])
def test_signs_and_letters_go_to_review_and_an_empty_cell_is_blank(policy):
    fields = read(*cells("47°", "3½", "N/A", "9.1", ""), policy)
    assert [field.status for field in fields.values()] == [*[Status.REVIEW] * 4, Status.BLANK]
    assert values(fields) == {"c0": "47", "c1": "3", "c2": None, "c3": None, "c4": None}


def test_a_declared_unit_is_no_part_of_the_number():
    fields = read(*cells("47°", "23", unit="°"))
    assert [(field.value, field.status) for field in fields.values()] == [(v, Status.ACCEPTED) for v in ("47", "23")]


def test_a_digit_on_the_wall_belongs_to_its_own_number():
    assert values(read(*cells("", "352", "47", shift=-14))) == {"c0": None, "c1": "352", "c2": "47"}


@pytest.mark.parametrize("greys", [(0, 255), (30, 60)], ids=["speckled", "solid"])
def test_a_blot_is_not_blank(greys):
    image, pipeline = cells("")
    image = np.array(image)
    image[212:276, 280:420] = np.random.default_rng(0).choice(greys, (64, 140, 1))
    assert read(image, pipeline)["c0"].status is Status.REVIEW


def test_a_detector_of_format_1_keeps_its_classes_and_sees_no_new_one():
    old = np.arange(len(FORMAT_1_CHANNELS), dtype=np.float32).reshape(-1, 1, 1)
    maps = _all_channels(old)[:, 0, 0]
    assert len(maps) == CHANNELS
    assert maps[[TALL_CLASS.start + Symbol.STRUCK, TALL_CLASS.start + Symbol.POINT, WORDS]].tolist() == [23, 24, 27]
    assert maps[TALL_CLASS.start + Symbol.DEGREE] == -np.inf
