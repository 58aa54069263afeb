from types import SimpleNamespace

import pytest

from hdr_worker.errors import UsageError
from hdr_worker.pipeline_files.loading import FieldSpec, load_pipeline
from hdr_worker.review.access import Access
from hdr_worker.review.correcting import field_spec
from hdr_worker.review.framing import crop_box, quarter_turns
from hdr_worker.review.handouts import Handouts
from hdr_worker.review.on_paper import as_on_paper

TOKEN = "0123456789abcdef"


@pytest.mark.parametrize(
    ("address", "names", "token", "complaint"),
    [
        ("0.0.0.0", [], None, "needs a token"),
        ("::", [], None, "needs a token"),
        ("192.0.2.7", [], None, "needs a token"),
        ("127.0.0.1", ["scans.example"], None, "needs a token"),
        ("0.0.0.0", [], "short", "16 or more"),
        ("0.0.0.0", ["https://scans.example"], TOKEN, "not a host name"),
    ],
)
def test_an_open_set_up_is_refused(address, names, token, complaint):
    with pytest.raises(UsageError, match=complaint):
        Access.for_listening(address, names, token)


def test_loopback_needs_no_token_and_a_token_allows_the_rest():
    assert Access.for_listening("::1", [], None).token is None
    access = Access.for_listening("0.0.0.0", ["Scans.Example"], TOKEN)
    assert access.names == {"scans.example"}
    assert TOKEN not in repr(access) + access.session(0)


def test_reviewers_get_different_fields_until_the_hold_ends():
    now = [0]
    handouts = Handouts(lambda: now[0])
    assert handouts.take("a", [1, 2, 3, 4, 5], 2) == [1, 2]
    assert handouts.take("b", [1, 2, 3, 4, 5], 2) == [3, 4]
    assert handouts.take("a", [1, 2, 3, 4, 5], 2) == [1, 2]
    assert handouts.take("c", [1, 2, 3, 4, 5], 2) == [5, 4]
    now[0] = 1000
    assert handouts.take("c", [1, 2, 3, 4, 5], 2) == [1, 2]


def record_of(*corners):
    digits = [SimpleNamespace(box=(x, y, x + 40, y + 40)) for x, y in corners]
    (left, right), (top, bottom) = ((min(axis), max(axis) + 40) for axis in zip(*corners, strict=True))
    return SimpleNamespace(digits=digits, box=(left, top, right, bottom), width=1000, height=1000)


@pytest.mark.parametrize(("last", "turns"), [((600, 505), 0), ((505, 400), 1), ((400, 495), 2), ((495, 600), 3)])
def test_a_crop_is_turned_the_way_its_digits_run(last, turns):
    assert quarter_turns(record_of((500, 500), last)) == turns


def test_a_crop_shows_where_missed_digits_could_be():
    record = record_of((20, 500), (70, 500))
    left, top, right, bottom = crop_box(record, FieldSpec(name="n", find="all"))
    assert (left, right) == (0, 230)
    assert top < 500 < 540 < bottom
    assert crop_box(record, FieldSpec(name="n", box=(0, 0.4, 0.6, 0.6)))[2] == 600
    assert crop_box(record, FieldSpec(name="n", find="whole")) == (0, 0, 1000, 1000)


def test_a_field_finds_its_rules_also_when_numbered_or_left_over():
    page = load_pipeline("page")
    assert field_spec(page, SimpleNamespace(field="number_12", format="digits")) is page.fields[0]
    assert field_spec(page, SimpleNamespace(field="date", format="date")).format == "date"


@pytest.mark.parametrize(
    ("keys", "value", "shown"),
    [
        ({"format": "amount"}, "1250000.50", "1,250,000.50"),
        ({"format": "amount", "grouping": "lakh"}, "1250000.50", "12,50,000.50"),
        ({"format": "amount", "decimal": ","}, "1250.00", "1.250,00"),
        ({"format": "date", "order": "mdy"}, "2016-03-05", "03/05/2016"),
        ({"format": "digits"}, "004512", "004512"),
    ],
)
def test_a_value_is_shown_as_on_the_paper(keys, value, shown):
    assert as_on_paper(FieldSpec(name="n", **keys), value) == shown
