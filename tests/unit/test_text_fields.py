"""Texts, choices, check digits and implied decimals: as they are decoded, typed and declared."""

import pytest

from hdr_worker.errors import UsageError
from hdr_worker.pipeline_files.loading import load_pipeline, unpack_pipeline
from hdr_worker.pipeline_files.schema import FieldSpec, Pipeline
from hdr_worker.pipeline_files.values import parse_typed, violation
from hdr_worker.recognition.formats.text import read_characters
from tests.readings import reported

POSTCODE = load_pipeline("postal-gb").fields[0]


def text(**keys):
    return FieldSpec(name="t", format="text", **keys)


def spelt(spec, *places):
    return read_characters([{one: 1.0} if isinstance(one, str) else one for one in places], spec)[0][0]


def loaded(folder, keys):
    (folder / "own.toml").write_text(f'[[field]]\nname = "own"\n{keys}\n')
    return load_pipeline(folder / "own.toml").fields[0]


@pytest.mark.parametrize(
    ("scheme", "number"),
    [("s10", "AA473124829GB"), ("iban", "GB82WEST12345698765432"), ("mod10r", "210000000003139471430009017")],
)
def test_a_published_number_passes_and_none_with_another_digit(scheme, number):
    spec = text(check_digit=scheme)
    assert violation(spec, number) is None
    assert violation(spec, number[:6] + "X" + number[6:])
    changed = [number[:10] + digit + number[11:] for digit in "0123456789" if digit != number[10]]
    assert all(violation(spec, one) for one in changed)


@pytest.mark.parametrize(("read", "value"), [("sw1aiaa", "SW1A 1AA"), ("LS1O 4AP.", "LS10 4AP"), ("M1 1AE", "M1 1AE")])
def test_a_pattern_settles_case_spaces_and_lookalikes(read, value):
    best = spelt(POSTCODE, *read)
    assert (best.value, best.objection) == (value, None)


def test_a_rule_chooses_among_readings_and_invents_none():
    spec = text(check_digit="s10")
    assert spelt(spec, *"AA47312482", {"4": 0.7, "9": 0.3}, *"GB").value == "AA473124829GB"
    for read in ("AA473124824GB", "AA47312482GB"):
        best = spelt(spec, *read)
        assert (best.value, "s10" in best.objection) == (read, True)


def test_a_text_with_no_rules_stays_as_it_is_read():
    assert spelt(text(), *" Müller  0O ").value == "Müller 0O"
    assert spelt(text(), "A", {"B": 0.6, "R": 0.4}).share == pytest.approx(0.6)


def test_a_list_of_texts_guides_the_reading(tmp_path):
    (tmp_path / "towns.csv").write_text('Our list\nown,zone\nOSLO,1\n"SAO PAULO",2\n')
    spec = loaded(tmp_path, 'format = "text"\nvalues = "towns.csv"')
    assert spec.allowed == {"OSLO", "SAO PAULO"}
    assert [spelt(spec, *read).value for read in ("05L0", "SAOPAULO")] == ["OSLO", "SAO PAULO"]


def test_answers_are_taken_as_people_type_them():
    choice = FieldSpec(name="c", format="choice", choices=["gift", "goods", "Papers"], several=True)
    assert parse_typed(choice, "p, GIFT") == "gift,Papers"
    assert parse_typed(FieldSpec(name="m", format="mark"), " Y") == "yes"
    assert parse_typed(POSTCODE, "sw1a1aa") == "SW1A 1AA"
    assert parse_typed(text(check_digit="iban"), "gb82 west 1234 5698 7654 32") == "GB82WEST12345698765432"
    for spec, typed in ((choice, "g"), (choice, ""), (text(), "a\0b"), (text(), "x" * 2001)):
        with pytest.raises(UsageError):
            parse_typed(spec, typed)


@pytest.mark.parametrize(
    ("written", "value", "status"),
    [
        ("12345", "123.45", "accepted"),
        ("0007", "0.07", "accepted"),
        ("12.50", "12.50", "accepted"),
        ("12.5", "1.25", "review"),
    ],
)
def test_implied_decimals_are_the_last_digits(written, value, status):
    spec = FieldSpec(name="v", format="amount", implied_decimals=2)
    field = reported(spec, *written)
    assert (field.value, field.status) == (value, status)
    assert parse_typed(spec, "125") == "125.00"


@pytest.mark.parametrize(
    ("keys", "named"),
    [
        ("pattern = '[0-9]{8}[A-Z]'", "pattern"),
        (r"pattern = '^\d{3}-\d{4}$'", "pattern"),
        ('format = "choice"', "choices"),
        ('format = "choice"\nchoices = ["a", "A"]', "choices"),
        ('format = "mark"\nlength = 3', "length"),
        ('format = "barcode"\nfind = "search"', "find"),
        ('check_digit = "iban"', "text"),
        ('format = "amount"\nimplied_decimals = 3', "implied_decimals"),
    ],
)
def test_keys_that_cannot_work_are_refused_by_name(tmp_path, keys, named):
    with pytest.raises(UsageError, match=named):
        loaded(tmp_path, keys)


@pytest.mark.parametrize("pattern", [r"\d{3}-?\d{4}", "^(?!0).*$", r"(\d)\1", "[A-Z]{2}|99", r"\b[^a]+\Z", "(?i)x?1"])
def test_a_pattern_that_digits_can_match_loads(tmp_path, pattern):
    assert loaded(tmp_path, f"pattern = '{pattern}'").pattern == pattern


def test_a_stored_pattern_that_nothing_matches_still_opens():
    stored = Pipeline(name="old", field=[FieldSpec(name="a", pattern="[A-Z]+")]).pack()
    assert unpack_pipeline(stored).fields[0].pattern == "[A-Z]+"
