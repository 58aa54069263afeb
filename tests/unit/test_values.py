from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hdr_worker.errors import UsageError
from hdr_worker.pipeline_files.loading import FieldSpec
from hdr_worker.pipeline_files.values import date_value, parse_typed, violation

AMOUNT, COMMA_AMOUNT = {"format": "amount"}, {"format": "amount", "decimal": ","}
DMY, MDY, YMD = ({"format": "date", "order": order} for order in ("dmy", "mdy", "ymd"))


def spec(keys):
    return FieldSpec(name="x", **keys)


@pytest.mark.parametrize(
    ("keys", "text", "value"),
    [
        ({}, " 004512 ", "004512"),
        ({}, "123-4567", "1234567"),
        ({}, "\u0967\u0968\uff13", "123"),
        ({"format": "integer"}, "004512", "4512"),
        ({"format": "integer"}, "000", "0"),
        ({"format": "integer"}, "1\u202f250", "1250"),
        (AMOUNT, "1,250.5", "1250.50"),
        (AMOUNT, "\u20b9 88,00,000/-", "8800000.00"),
        (AMOUNT, "Rs. 500", "500.00"),
        (AMOUNT, "$.05", "0.05"),
        (AMOUNT, "123456789012345678901234567890.10", "123456789012345678901234567890.10"),
        (COMMA_AMOUNT, "1.250,5", "1250.50"),
        (COMMA_AMOUNT, "1.250", "1250.00"),
        (COMMA_AMOUNT, "1250.50", "1250.50"),
        (DMY, "15/3/16", "2016-03-15"),
        (DMY, "15032016", "2016-03-15"),
        (DMY, "2016-03-04", "2016-03-04"),
        (DMY, "2016-03-04 00:00:00", "2016-03-04"),
        (MDY, "4-Mar-21", "2021-03-04"),
        (DMY, "March 4, 2021", "2021-03-04"),
        (MDY, "3.4.99", "1999-03-04"),
        (YMD, "160304", "2016-03-04"),
    ],
)
def test_typed_values_become_canonical(keys, text, value):
    assert parse_typed(spec(keys), text) == value


@pytest.mark.parametrize(
    ("keys", "text"),
    [
        ({}, ""),
        ({}, "12a"),
        ({}, "-12"),
        ({}, "1.2E+11"),
        ({"format": "integer"}, "12,5"),
        ({"format": "integer"}, "1_000"),
        (AMOUNT, "12,50"),
        (AMOUNT, "1.250"),
        (AMOUNT, "1.250,50"),
        (AMOUNT, "-5"),
        (AMOUNT, "."),
        (COMMA_AMOUNT, "1,250"),
        (DMY, "30/2/2016"),
        (DMY, "3/15/2016"),
        (DMY, "15/3"),
    ],
)
def test_what_is_unclear_is_refused_with_an_example(keys, text):
    with pytest.raises(UsageError, match="Write"):
        parse_typed(spec(keys), text)


@settings(max_examples=200)
@given(st.sampled_from([{}, {"format": "integer"}, AMOUNT, COMMA_AMOUNT, DMY]), st.text("0129.,/- $", max_size=9))
def test_any_text_is_refused_or_gives_a_value_that_can_be_typed_back(keys, text):
    try:
        value = parse_typed(spec(keys), text)
    except UsageError as error:
        assert repr(text) in str(error)
    else:
        assert parse_typed(spec(keys), value) == value


@pytest.mark.parametrize(
    ("parts", "value"),
    [
        (("29", "02", "2016"), "2016-02-29"),
        (("29", "02", "2015"), None),
        (("1", "1", "68"), "2068-01-01"),
        (("1", "1", "69"), "1969-01-01"),
        (("1", "1", "016"), None),
        (("1", "1", "7016"), None),
        (("", "1", "16"), None),
    ],
)
def test_only_real_days_are_dates(parts, value):
    assert date_value(spec(DMY), *parts) == value


@pytest.mark.parametrize(
    ("keys", "good", "bad", "reason"),
    [
        ({"length": [5, 9]}, "01234", "0123", "not 5 or 9"),
        ({**AMOUNT, "length": 3}, "451.00", "4510.00", "length of 4"),
        ({"pattern": "[1-8].."}, "123", "1234", "pattern"),
        ({"check_digit": "luhn"}, "79927398713", "79927398731", "luhn"),
        ({"check_digit": "mod11"}, "0306406152", "0306406125", "mod11"),
        ({"format": "integer", "min": 0, "max": 0}, "0", "1", "above"),
        ({**AMOUNT, "min": 0.1}, "0.10", "0.09", "below"),
        ({**DMY, "min": date(2020, 1, 1)}, "2020-01-01", "2019-12-31", "below"),
        ({"allowed": {"007"}}, "007", "7", "list"),
    ],
)
def test_each_rule_passes_one_value_and_explains_another(keys, good, bad, reason):
    assert violation(spec(keys), good) is None
    assert reason in violation(spec(keys), bad)
