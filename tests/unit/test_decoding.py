import pytest
from hypothesis import given
from hypothesis import strategies as st

from hdr_worker.choices import Policy
from hdr_worker.recognition.confidence import Calibration
from hdr_worker.recognition.decoding.checks import apply_checks
from hdr_worker.recognition.decoding.decoder import decode
from hdr_worker.recognition.decoding.grammar import mean
from hdr_worker.recognition.pipelines.loading import Check, FieldSpec
from tests.readings import seen

DIGITS = FieldSpec(name="f")
INTEGER = FieldSpec(name="f", format="integer", cells=3)
RUPEES = FieldSpec(name="f", format="amount", grouping="lakh")
DOLLARS = FieldSpec(name="f", format="amount", cents=True)
EUROS = FieldSpec(name="f", format="amount", decimal=",")
DMY = FieldSpec(name="f", format="date", order="dmy")
MDY = FieldSpec(name="f", format="date", order="mdy")
SURE, UNSURE = 0.95, 0.8


@pytest.mark.parametrize(
    ("spec", "symbols", "value"),
    [
        (DIGITS, "004512", "004512"),
        (DIGITS, "19.408.-", "19408"),
        (INTEGER, "x09", "9"),
        (INTEGER, "xxx", ""),
        (RUPEES, "$88,00,000/-", "8800000.00"),
        (RUPEES, "767,000/-", "767000.00"),
        (RUPEES, "1250.50", "1250.50"),
        (DOLLARS, "$1,204.50", "1204.50"),
        (DOLLARS, "451^20", "451.20"),
        (DOLLARS, "451^20/100", "451.20"),
        (DOLLARS, "45120/100", "451.20"),
        (EUROS, "1.204,50", "1204.50"),
        (DMY, "15032016", "2016-03-15"),
        (DMY, "15.3.16", "2016-03-15"),
        (MDY, "5-6-2015", "2015-05-06"),
        (MDY, "11/22/99", "1999-11-22"),
    ],
)
def test_usual_ways_of_writing(spec, symbols, value):
    meaning = mean(spec, symbols)
    assert meaning.value == value
    assert meaning.usual > 0.5


@pytest.mark.parametrize(
    ("spec", "symbols", "reason"),
    [
        (DOLLARS, "45120", "decimal mark"),
        (DOLLARS, ".50", "decimal mark"),
        (RUPEES, "1250,50", "decimal mark"),
        (RUPEES, "1,2500", "group"),
        (DIGITS, "12!4", "struck"),
        (DMY, "150316", "unclear"),
    ],
)
def test_unclear_writing_is_not_trusted_however_sure_its_digits(spec, symbols, reason):
    best = decode(seen(*symbols), spec).best
    assert best.share < UNSURE
    assert reason in best.doubt


def test_a_last_1_before_a_dash_is_in_doubt_unless_the_commas_settle_it():
    options = decode(seen(*"5001-"), RUPEES).options
    assert {option.value for option in options[:2]} == {"500.00", "5001.00"}
    assert options[0].share < UNSURE
    best = decode(seen(*"5,0001-"), RUPEES).best
    assert (best.value, best.share > 0.9) == ("5000.00", True)


@pytest.mark.parametrize("symbols", ["31/02/2016", "15/13/2016", "20,2019", "1503201", "!!/!!/!!"])
def test_an_impossible_date_has_no_value(symbols):
    assert decode(seen(*symbols), DMY).best.value is None


def test_an_impossible_date_does_not_make_its_runner_up_confident():
    best = decode(seen({"3": 0.98, "2": 0.02}, *"1022016"), DMY).best
    assert best.value == "2016-02-21"
    assert best.share < 0.5


def test_the_format_chooses_between_close_readings():
    best = decode(seen({"7": 0.55, "1": 0.45}, *"5032016"), DMY).best
    assert (best.value, best.share > 0.9) == ("2016-03-15", True)
    luhn = FieldSpec(name="f", check_digit="luhn")
    assert decode(seen(*"799273987", {"7": 0.6, "1": 0.4}, "3"), luhn).best.value == "79927398713"


def test_a_length_invents_no_digit():
    best = decode(seen(*"1234"), FieldSpec(name="f", length=5)).best
    assert best.value is None
    assert "length" in best.doubt


def test_a_doubtful_extra_digit_lowers_the_share():
    assert decode(seen("4", "2"), DIGITS).best.share > 0.999
    assert decode(seen("4", {"1": 0.3, "_": 0.7}, "2"), DIGITS).best.share == pytest.approx(0.7, abs=0.01)


def test_cents_over_a_hundred_are_read_from_their_places():
    whole = [(0, 0, 16, 24), (20, 0, 36, 24)]
    fraction = [
        (40, 16, 44, 27),
        (42, -2, 50, 11),
        (46, 16, 54, 27),
        (40, 13, 64, 14),
        (53, -2, 61, 11),
        (56, 16, 64, 27),
    ]
    best = decode(seen(*"45", *"120-50", boxes=whole + fraction), DOLLARS).best
    assert (best.value, best.share > SURE) == ("45.25", True)


@given(st.text("0123456789/x$!.,-", max_size=14), st.sampled_from([DIGITS, INTEGER, RUPEES, DOLLARS, DMY]))
def test_shares_are_probabilities_and_digits_come_from_the_page(symbols, spec):
    options = decode(seen(*symbols), spec).options
    assert 0 <= sum(option.share for option in options) <= 1 + 1e-6
    assert all(symbols[index] in (str(digit), "/") for option in options for index, digit in option.digits)


def _summed(first, second, total):
    decodings = {name: decode(seen(*places), INTEGER) for name, places in (("a", first), ("b", second), ("c", total))}
    return apply_checks(decodings, (Check(sum=("a", "b"), equals="c"),))


def test_a_sum_chooses_among_close_readings():
    settled, failures = _summed(["1", {"7": 0.6, "1": 0.4}], "22", "33")
    assert (settled["a"].best.value, failures) == ("11", {})
    assert settled["a"].best.share > 0.9


def test_a_blank_counts_as_zero():
    assert _summed("12", "xx", "12")[1] == {}


def test_a_failed_sum_doubts_all_of_its_fields_and_changes_none():
    settled, failures = _summed("12", "22", "35")
    assert [settled[name].best.value for name in "abc"] == ["12", "22", "35"]
    assert failures == dict.fromkeys("abc", "The check a + b = c fails.")


def test_calibration_keeps_the_order_and_never_lifts_a_disbelieved_reading():
    calibration = Calibration(lines={Policy.FAST: (0.8, 3.0)})
    confidences = [calibration.confidence(share, Policy.FAST) for share in (0, 0.1, 0.6, 0.9, 1)]
    assert confidences == sorted(confidences)
    assert confidences[:2] == [0, 0.2]
    assert confidences[3] > 0.98
