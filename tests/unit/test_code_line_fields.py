"""From a code line's characters to the fields, with no network."""

import re

import numpy as np
import pytest

from hdr_worker.choices import Status
from hdr_worker.errors import UsageError
from hdr_worker.pipeline_files.loading import FieldSpec, load_pipeline
from hdr_worker.pipeline_files.values import violation
from hdr_worker.recognition.micr.code_line import SIGNS, CodeLine
from hdr_worker.recognition.micr.decoding import decode
from tests.readings import reported

PERSONAL = "T123456780T 5550123U 1047"


def fields(text, doubts=None, specs=None, foreign=0.0):
    """`doubts` gives, by place, another sign and its chance."""
    chances = np.eye(len(SIGNS), dtype=np.float32)[[SIGNS.index(sign) for sign in text + "  "]]
    for place, (sign, chance) in (doubts or {}).items():
        chances[place] *= 1 - chance
        chances[place, SIGNS.index(sign)] = chance
    boxes = np.array([(8 * place, 0, 8 * place + 7, 8) for place in range(len(chances))], np.float32)
    line = CodeLine(None, boxes, chances, foreign)
    return [reported(spec, decoding=decode(line, spec)) for spec in specs or load_pipeline("cheque-us-micr").fields[2:]]


def accepted(readings):
    return [field.value if field.status is Status.ACCEPTED else None for field in readings]


@pytest.mark.parametrize(
    ("text", "number", "routing", "account"),
    [
        (PERSONAL, "1047", "123456780", "5550123"),
        ("T123456780T  555 01-23U1047  A0000120450A", "1047", "123456780", "5550123"),
        ("T123456780T 1047U 5550123U", "1047", "123456780", "5550123"),
        ("U001047U T123456780T   555 0123U A0000120450A", "001047", "123456780", "5550123"),
        ("U001047U 4T123456780T U5550123U", "001047", "123456780", "5550123"),
        ("U047U T12345-003T 555-012-3U", "047", "12345003", "5550123"),
        ("T123456780T 5550123U", None, "123456780", "5550123"),
        ("T123456780T 1047 5550123U", None, "123456780", None),
        ("T123456780T 1047 5550123U 10", None, "123456780", None),
        ("T123456780T 5550123U1047 10", "1047", "123456780", "5550123"),
        ("T123456780T 1047U 5550123U 10", "1047", "123456780", "5550123"),
        ("T123456780T 5550123U 10", None, "123456780", "5550123"),
        ("U001047U T123456780T 5550123U 10", "001047", "123456780", "5550123"),
        ("T123456780 T 5550123U 1047", "1047", "123456780", "5550123"),
        ("T123456780T 5550123U 104 7", None, "123456780", None),
        ("T12345678T 5550123U 1047", "1047", None, "5550123"),
        ("47U T123456780T 55501", None, "123456780", None),
        ("U001047U 400123456T 005550U 31", None, None, None),
    ],
)
def test_us_layouts(text, number, routing, account):
    assert accepted(fields(text)) == [number, routing, account]


def test_a_close_reading_that_passes_the_check_digit_is_only_an_alternative():
    _, routing, _ = fields("T123456788T 5550123U 1047", {9: ("0", 0.4)})
    assert (routing.value, routing.status, routing.alternatives[0].value) == ("123456788", Status.REVIEW, "123456780")


def test_a_check_digit_settles_a_slight_doubt_but_never_a_doubtful_character():
    assert accepted(fields(PERSONAL, {9: ("8", 0.08), 15: ("8", 0.08)})) == ["1047", "123456780", None]
    assert accepted(fields(PERSONAL, {9: ("8", 0.2)})) == ["1047", None, "5550123"]


def test_a_digit_that_may_have_been_missed_is_a_doubt():
    number, _, _ = fields(PERSONAL, {len(PERSONAL): ("3", 0.3)})
    assert (number.status, number.alternatives[0].value) == (Status.REVIEW, "10473")


def test_a_line_that_is_partly_foreign_is_not_accepted():
    assert accepted(fields(PERSONAL, foreign=0.3)) == [None] * 3


@pytest.mark.parametrize(("rule", "doubts"), [({"length": 8}, {}), ({"threshold": 0.999}, {15: ("8", 0.015)})])
def test_no_reason_spells_out_the_account(rule, doubts):
    spec = FieldSpec(name="account", find="code-line", line_pattern=r"(\d+)U", **rule)
    (account,) = fields(PERSONAL, doubts, [spec])
    assert (account.value, account.status) == ("5550123", Status.REVIEW)
    assert not re.search(r"\d\d", account.reason)


def test_an_optional_field_may_be_missing_from_the_line():
    spec = FieldSpec(name="cents", find="code-line", line_pattern=r"A(\d+)A", optional=True)
    assert fields(PERSONAL, specs=[spec])[0].status is Status.BLANK


def test_the_aba_check_digit_needs_nine_digits_unless_the_field_lists_another_length():
    strict, lenient = (FieldSpec(name="r", check_digit="aba", length=lengths) for lengths in ([], [8, 9]))
    numbers = ("123456780", "123456789", "213456780", "12345678")
    assert [violation(strict, number) is None for number in numbers] == [True, False, False, False]
    assert [violation(lenient, number) is None for number in numbers] == [True, False, False, True]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("", "go together"),
        ("line_pattern = 'T[0-9]+T'", "one pair of brackets"),
        ("line_pattern = ['(1)', '(']", "not a regular expression"),
        ("line_pattern = 5", "write a regular expression in single quotes"),
        ("line_pattern = '(1)'\nformat = 'amount'", "remove box, cells and format"),
    ],
)
def test_mistakes_in_a_pipeline(tmp_path, keys, message):
    (tmp_path / "p.toml").write_text(f"[[field]]\nname = 'x'\nfind = 'code-line'\n{keys}")
    with pytest.raises(UsageError, match=message):
        load_pipeline(tmp_path / "p.toml")
