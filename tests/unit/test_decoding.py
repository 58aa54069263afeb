from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hdr_worker.choices import Status
from hdr_worker.pipeline_files.loading import Check, FieldSpec
from hdr_worker.pipeline_files.values import parse_typed
from hdr_worker.recognition.fields.sums import apply_checks
from hdr_worker.recognition.formats.decoder import decode
from hdr_worker.recognition.formats.grammar import mean
from tests.readings import reported, seen

DIGITS = FieldSpec(name="f")
INTEGER = FieldSpec(name="f", format="integer", cells=3)
RUPEES = FieldSpec(name="f", format="amount", grouping="lakh")
DOLLARS = FieldSpec(name="f", format="amount", cents=True)
EUROS = FieldSpec(name="f", format="amount", decimal=",")
DMY = FieldSpec(name="f", format="date", order="dmy")
MDY = FieldSpec(name="f", format="date", order="mdy")
WHOLE = FieldSpec(name="f", format="integer", optional=True)
DEGREES = FieldSpec(name="f", format="integer", unit="°")
PERCENT = FieldSpec(name="f", format="integer", unit="%")
DECIMAL = FieldSpec(name="f", format="decimal")
INCHES = FieldSpec(name="f", format="decimal", places=2)
SIGNED = FieldSpec(name="f", format="decimal", signed=True)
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
        (DOLLARS, "1.204,50", "1204.50"),
        (DOLLARS, "100??/100", "100.00"),
        (DOLLARS, "xx1,204.50xx", "1204.50"),
        (RUPEES, "=11168=00", "11168.00"),
        (WHOLE, "1,250", "1250"),
        (DEGREES, "88°", "88"),
        (DEGREES, "88", "88"),
        (PERCENT, "57%", "57"),
        (DECIMAL, "6,4", "6.4"),
        (DECIMAL, "4.200", "4.200"),
        (DECIMAL, "64", "64"),
        (INCHES, ".86", "0.86"),
        (SIGNED, "-0,5", "-0.5"),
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
    assert not meaning.foreign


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
    field = reported(spec, *symbols)
    assert (field.status, field.confidence < UNSURE) == (Status.REVIEW, True)
    assert reason in field.reason


@pytest.mark.parametrize(
    ("spec", "symbols", "value", "reason"),
    [
        (WHOLE, "88°", "88", "sign or letter"),
        (WHOLE, "6?", "6", "sign or letter"),
        (WHOLE, "?103", "103", "sign or letter"),
        (WHOLE, "?/?", None, "no number"),
        (DEGREES, "57%", "57", "sign or letter"),
        (DEGREES, "6?", "6", "sign or letter"),
        (DIGITS, "88°", "88", "sign or letter"),
        (RUPEES, "??.500", "500.00", "sign or letter"),
        (WHOLE, "9.1", None, "decimals"),
        (INTEGER, "9.1", None, "decimals"),
        (DIGITS, "12.5", "125", "decimals"),
        (WHOLE, "-5", None, "minus"),
        (DECIMAL, "-5", None, "minus"),
        (WHOLE, "4-5", None, "two numbers"),
        (INCHES, "4.725", None, "more decimals"),
        (INCHES, "472", "4.72", "decimal mark"),
        (DOLLARS, "9.1", "9.10", "fewer decimals"),
        (DOLLARS, "00", "0.00", "zero"),
        (DOLLARS, ".00", "0.00", "cents"),
    ],
)
def test_no_sign_or_mark_is_dropped_in_silence(spec, symbols, value, reason):
    field = reported(spec, *symbols)
    assert (field.status, field.value) == (Status.REVIEW, value)
    assert reason in field.reason


def test_a_likely_mark_is_not_dropped_to_make_an_integer():
    assert reported(WHOLE, "9", {".": 0.6, "_": 0.4}, "1").status is Status.REVIEW


def test_alternatives_are_the_next_likeliest_values():
    field = reported(DIGITS, {"7": 0.6, "1": 0.3, "2": 0.06, "4": 0.03, "9": 0.01}, "5")
    assert [field.value, *(other.value for other in field.alternatives)] == ["75", "15", "25", "45"]
    assert field.confidence + sum(other.confidence for other in field.alternatives) <= 1
    assert field.reason == "Digit 1 may be 1 instead of 7."


def test_a_last_1_before_a_dash_is_in_doubt_unless_the_commas_settle_it():
    hypotheses = decode(seen(*"5001-"), RUPEES).hypotheses
    assert {hypothesis.value for hypothesis in hypotheses[:2]} == {"500.00", "5001.00"}
    assert hypotheses[0].share < UNSURE
    best = decode(seen(*"5,0001-"), RUPEES).best
    assert (best.value, best.share > 0.9) == ("5000.00", True)


@pytest.mark.parametrize("symbols", ["31/02/2016", "15/13/2016", "20,2019", "1503201", "!!/!!/!!"])
def test_an_impossible_date_has_no_value(symbols):
    assert decode(seen(*symbols), DMY).best.value is None


def test_an_impossible_date_does_not_make_its_runner_up_confident():
    decoding = decode(seen({"3": 0.98, "2": 0.02}, *"1022016"), DMY)
    assert decoding.best.value == "2016-02-21"
    assert decoding.plausibility < 0.5
    assert reported(DMY, decoding=decoding).status is Status.REVIEW


def test_the_format_chooses_between_close_readings():
    best = decode(seen({"7": 0.55, "1": 0.45}, *"5032016"), DMY).best
    assert (best.value, best.share > 0.9) == ("2016-03-15", True)
    luhn = FieldSpec(name="f", check_digit="luhn")
    assert decode(seen(*"799273987", {"7": 0.6, "1": 0.4}, "3"), luhn).best.value == "79927398713"


def test_a_length_invents_no_digit():
    best = decode(seen(*"1234"), FieldSpec(name="f", length=5)).best
    assert best.value is None
    assert "length" in best.objection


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


@given(
    st.text("0123456789/x$!%?.,-=°", max_size=14),
    st.sampled_from([DIGITS, INTEGER, RUPEES, DOLLARS, DMY, PERCENT, INCHES]),
)
def test_shares_are_probabilities_and_digits_come_from_the_page(symbols, spec):
    hypotheses = decode(seen(*symbols), spec).hypotheses
    assert 0 <= sum(hypothesis.share for hypothesis in hypotheses) <= 1 + 1e-6
    assert all(symbols[index] in (str(digit), "/") for hypothesis in hypotheses for index, digit in hypothesis.digits)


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


def test_a_percentage_over_a_hundred_is_doubted_unless_the_range_allows_it():
    assert reported(PERCENT, *"100%").status is Status.ACCEPTED
    field = reported(PERCENT, *"120%")
    assert (field.value, field.status, "over 100" in field.reason) == ("120", Status.REVIEW, True)
    assert reported(FieldSpec(name="f", format="integer", unit="%", max=300), *"120%").status is Status.ACCEPTED


@pytest.mark.parametrize(("top", "value"), [(11, "-20"), (26, "20")])
def test_a_dash_under_the_line_is_no_minus(top, value):
    boxes = [(0, top, 12, top + 2), (20, 0, 36, 24), (40, 0, 56, 24)]
    assert reported(SIGNED, *"-20", boxes=boxes).value == value


DINARS = FieldSpec(name="f", format="amount", places=3, either_decimal=True)


@pytest.mark.parametrize(
    ("symbols", "value", "status"),
    [
        ("125.500", "125.500", Status.ACCEPTED),
        ("8.691,200", "8691.200", Status.ACCEPTED),
        ("1,856.250/-", "1856.250", Status.ACCEPTED),
        ("125.50", "125.500", Status.REVIEW),
        ("125500", "125500.000", Status.REVIEW),
    ],
)
def test_an_amount_with_three_decimals(symbols, value, status):
    field = reported(DINARS, *symbols)
    assert (field.value, field.status) == (value, status)
    assert parse_typed(DINARS, value) == value


def test_a_date_outside_its_limits_keeps_its_value_in_review():
    spec = FieldSpec(name="f", format="date", order="dmy", min=date(2025, 1, 1))
    field = reported(spec, *"15/11/2019")
    assert (field.value, field.reason) == ("2019-11-15", "2019-11-15 is below the minimum, 2025-01-01.")
    assert reported(spec, *"15/11/202", {"3": 0.6, "5": 0.4}).value == "2025-11-15"
