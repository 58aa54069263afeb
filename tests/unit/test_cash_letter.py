import io

import pytest

from hdr_worker.intake.found import Found
from hdr_worker.intake.readiness import parses_whole
from hdr_worker.intake.walk import walk_file
from tests.cash_letters import cash_letter, cheque, front, returned, view

ONE, TWO, BACK = front("451"), front("23"), front("0")
FIRST = [*cheque(45100, 77), "26", *view(ONE), *view(BACK, side="1"), "54"]
SECOND = returned(5, 78) + view(BACK, side="1") + view(TWO, key="a key", signature=b"\0\xff52")


def entries(data):
    return [
        (entry.source, entry.file.read(), entry.stated_amount)
        if isinstance(entry, Found)
        else getattr(entry, "what", None) or str(entry.error)
        for entry in walk_file(io.BytesIO(data), "day")
    ]


@pytest.mark.parametrize("encoding", ["ascii", "cp037"])
@pytest.mark.parametrize(("order", "line_end"), [("big", b""), ("little", b""), (None, b""), (None, b"\r\n")])
def test_each_front_is_a_member_with_the_files_own_amount(encoding, order, line_end):
    data = cash_letter(FIRST, SECOND, encoding=encoding, order=order, line_end=line_end)
    assert entries(data + bytes(99)) == [("day/77-record4.tif", ONE, "451.00"), ("day/78-record11.tif", TWO, "0.05")]


def test_a_cheque_with_several_fronts_gives_its_first_whole_one():
    item = cheque(1, 1) + view(BACK, part="02") + view(ONE) + view(TWO)
    assert [picture for _, picture, _ in entries(cash_letter(item))] == [ONE]


@pytest.mark.parametrize(
    ("encoding", "order", "line_end"),
    [
        ("ascii", "big", b""),
        ("ascii", None, b""),
        ("ascii", None, b"\n"),
        ("cp037", None, b""),
        ("cp037", None, b"\x25"),
    ],
)
def test_deposit_slips_are_no_cheques_and_records_of_other_lengths_are_followed(encoding, order, line_end):
    slips = ["61", *view(ONE)], ["61".ljust(84, "0")], ["62".ljust(100), *view(ONE)]
    addenda = [f"271{'':15}0060".ljust(106), (f"68{'':36}0000005hello",)]
    letters = [(*slips, cheque(7, 1) + addenda + view(BACK)), (SECOND,)]
    data = b"".join(cash_letter(*items, encoding=encoding, order=order, line_end=line_end) for items in letters)
    slip = "a deposit slip, not a cheque"
    assert [entry if entry == slip else entry[1:] for entry in entries(data)] == [
        slip,
        slip,
        (BACK, "0.07"),
        (TWO, "0.05"),
    ]


def test_a_bad_item_fails_alone_with_its_record_named():
    too_long = view(ONE)
    too_long[1] = (*too_long[1][:3], ONE[:-1])
    no_picture, bad_lengths, good = entries(cash_letter(cheque(1, 5), cheque(2, 6) + too_long, SECOND))
    assert "day/5-record4.tif cannot be read: no picture of its front follows record 4 (type 25)" in no_picture
    assert "the lengths in record 7 (type 52) do not add up" in bad_lengths
    assert good[1] == TWO


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda data: data[: data.index(TWO) + 9], "cut short or broken at record 15"),
        (lambda data: data[:-84], "cut short or broken at record 18"),
        (lambda data: data.replace(b"\0\0\0P70", b"\0\0\0P7?"), "record 16, at byte"),
        (lambda data: data.replace(b"\0\0\0P31", b"\0\0\0P32"), "record 18 (type 99) counts 2 items"),
    ],
)
def test_a_damaged_file_gives_what_came_before_and_names_the_record(spoil, cause):
    data = spoil(cash_letter(FIRST, SECOND))
    first, *_, failure = entries(data)
    assert (first[1], cause in failure, parses_whole(io.BytesIO(data), "day")) == (ONE, True, False)
