"""The words, print, dates in words, and layouts that no pipeline describes."""

import pytest

from hdr_worker.choices import Policy, Status
from hdr_worker.training.synth.documents import Document, indian_cheque, us_cheque
from tests.readings import read, values

WHITE = 255, 255, 255


def typed(*texts):
    """Return a cheque with the given print. Each is a text, its left and its middle."""
    sheet = Document(1010, 440, seed=1)
    for text, x, y in (("Harbour Bank", 40, 40), ("Pay to the order of Green Supplies", 40, 150), *texts):
        sheet.print(text, x, y, 22)
    sheet.code_line("T123456780T 5550123U 1047", 60, 400, 22)
    return sheet.image(WHITE)


def test_words_that_differ_send_sure_figures_to_review_with_their_crop():
    amount = read(us_cheque(2, "83.27", "3-25-24", "Forty five and 27/100"), "cheque-us")["amount"]
    assert (amount.value, amount.status) == ("83.27", Status.REVIEW)
    assert "45.27" in amount.reason and "45.27" in [other.value for other in amount.alternatives]
    assert amount.words_box[2] < amount.box[0]


def test_fast_does_not_read_the_words():
    amount = read(us_cheque(2, "83.27", "3-25-24", "Forty five and 27/100"), "cheque-us", Policy.FAST)["amount"]
    assert (amount.value, amount.words_box) == ("83.27", None)


@pytest.mark.parametrize(
    ("pipeline", "figures", "place", "date"),
    [
        ("cheque-us", "$**1,308.45", (780, 150), "October 4, 2021"),
        ("cheque-us", "$1308 45/100", (780, 150), "Date Oct 4, 2021"),
        ("cheque-us", "USD 1308.45", (430, 290), "Date 10/04/2021"),
        ("cheque", "EUR 1.308,45", (120, 290), "Date 4 Oct 2021"),
    ],
)
def test_a_printed_cheque_is_read_wherever_its_amount_stands(pipeline, figures, place, date):
    in_words = "One Thousand Three Hundred Eight and 45/100", 40, 225
    fields = read(typed((figures, *place), in_words, (date, 640, 85), ("No. 20417", 860, 30)), pipeline)
    assert values(fields) == {"amount": "1308.45", "date": "2021-10-04"}
    assert fields["amount"].status is Status.ACCEPTED


def test_words_outside_their_box_are_still_checked():
    sheet = Document(1010, 440, seed=1)
    for text, x, y in (("Harbour Bank", 40, 40), ("Date 10/04/2021", 640, 85), ("$", 760, 180)):
        sheet.print(text, x, y, 22)
    sheet.write("83.27", 790, 180, 28)
    sheet.code_line("T123456780T 5550123U 1047", 60, 400, 22)
    assert read(sheet.image(WHITE), "cheque-us")["amount"].status is Status.ACCEPTED
    sheet.print("Forty five and 27/100 dollars", 40, 330, 22)
    amount = read(sheet.image(WHITE), "cheque-us")["amount"]
    assert (amount.value, amount.status, "45.27" in amount.reason) == ("83.27", Status.REVIEW, True)


def test_a_handwritten_day_and_year_keep_their_month_in_words():
    sheet = Document(1010, 440, seed=1)
    for text, x, y in (("Harbour Bank", 40, 40), ("Date", 540, 95), ("July", 610, 95), ("$83.27", 780, 180)):
        sheet.print(text, x, y, 26)
    sheet.write("12", 680, 95, 26)
    sheet.write("2022", 760, 95, 26)
    sheet.code_line("T123456780T 5550123U 1047", 60, 400, 22)
    assert read(sheet.image(WHITE), "cheque-us")["date"].value == "2022-07-12"


def test_a_voided_amount_is_not_accepted():
    fields = read(typed(("$***VOID*00", 780, 150), ("Date 10/04/2021", 640, 85)), "cheque-us")
    assert fields["amount"].status is Status.REVIEW


def test_a_limit_in_small_print_is_not_the_amount():
    fields = read(typed(("Not valid for more than $5,000.00 in all", 400, 300), ("Date 10/04/2021", 640, 85)), "cheque")
    assert fields["amount"].status is Status.REVIEW


def test_a_caption_gives_the_order_of_a_date():
    date = read(indian_cheque(3, "32,45,600/-", "05032024"), "cheque-us")["date"]
    assert date.value == "2024-03-05"


def test_a_caption_gives_the_order_however_it_and_the_date_are_spaced():
    page = typed(("$83.27", 780, 150), ("03 04 2025", 700, 60), ("M M / D D / Y Y Y Y", 690, 95))
    assert read(page, "cheque")["date"].value == "2025-03-04"


@pytest.mark.parametrize(
    ("words", "status"),
    [("Mille trois cent huit euros", Status.ACCEPTED), ("Dos mil ochocientos pesos", Status.REVIEW)],
)
def test_the_words_of_other_languages_are_checked(words, status):
    amount = read(typed(("EUR 1.308,00", 740, 150), (words, 40, 225)), "cheque")["amount"]
    assert (amount.value, amount.status, amount.words_box is not None) == ("1308.00", status, True)


def test_a_payees_name_is_no_legal_amount():
    sheet = Document(1010, 440, seed=1)
    for text, x, y, size in (
        ("Pay to the order of", 40, 160, 11),
        ("Five Hundred Ltd", 220, 155, 22),
        ("$75.00", 780, 160, 22),
        ("Seventy-five and 00/100", 40, 225, 22),
    ):
        sheet.print(text, x, y, size)
    sheet.code_line("T123456780T 5550123U 1047", 60, 400, 15)
    amount = read(sheet.image(WHITE), "cheque")["amount"]
    assert (amount.value, amount.status) == ("75.00", Status.ACCEPTED)


@pytest.mark.parametrize("currency", ["KWD", "EUR"])
def test_three_digits_after_a_mark_are_no_thousands_in_a_currency_with_three_decimals(currency):
    amount = read(typed((f"{currency} 125,500", 740, 150)), "cheque")["amount"]
    assert (amount.value, "three decimals" in (amount.reason or "")) == ("125500.00", currency == "KWD")


def test_a_deposit_slip_is_no_cheque():
    amount = read(typed(("DEPOSIT SLIP", 400, 90), ("$951.00", 780, 150)), "cheque")["amount"]
    assert (amount.status, 'headed "deposit slip"' in amount.reason) == (Status.REVIEW, True)
