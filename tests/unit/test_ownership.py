import pytest

from hdr_worker.recognition.digits.ownership import own_part
from hdr_worker.recognition.networks.symbols import TOKENS
from tests.readings import seen

LEFT, RIGHT = (0, 0, 60, 24), (60, 0, 120, 24)


def parted(symbols, boxes):
    row = seen(*symbols, boxes=boxes).row
    return ["".join(TOKENS[kind] for kind in own_part(row, box)[0].kinds.argmax(axis=1)) for box in (LEFT, RIGHT)]


@pytest.mark.parametrize(("symbols", "parts"), [("24", ["24", ""]), ("2%", ["2%", ""]), ("/4", ["", "/4"])])
def test_a_symbol_near_a_wall_follows_a_digit_and_no_digit_follows_a_stroke(symbols, parts):
    assert parted(symbols, [(34, 0, 56, 24), (57, 0, 71, 24)]) == parts


def test_the_same_holds_from_right_to_left():
    boxes = [(49, 0, 63, 24), (64, 0, 86, 24)]
    assert parted("42", boxes) == ["", "42"]
    assert parted("4/", boxes) == ["4/", ""]
