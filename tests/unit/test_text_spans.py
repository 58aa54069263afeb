import pytest

from hdr_worker.pipeline_files.loading import load_pipeline
from hdr_worker.recognition.fields.context import context_cues
from hdr_worker.recognition.imaging.frame import corners
from hdr_worker.recognition.scoring.cues import Cue
from hdr_worker.recognition.text.dates import dates_in
from hdr_worker.recognition.text.lines import Line
from hdr_worker.recognition.text.spans import spans_in
from tests.readings import slices

AMOUNT, DATE = load_pipeline("cheque-us").fields


def line(text):
    made = Line(None, corners((0, 0, 100, 10)), 0, None, None)
    made.rough_chances = made.chances = slices(text)
    return made


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("Suite 12 October 14, 2021", "2021-10-14"),
        ("12 October 14", "2014-10-12"),
        ("12 October, 2021", "2021-10-12"),
    ],
)
def test_a_number_before_the_month_is_the_day_unless_day_and_year_follow(text, value):
    assert [date.value for date in dates_in(line(text), DATE)] == [value]


@pytest.mark.parametrize(
    ("label", "text", "labelled"),
    [("Débit", "Debit 12.50", True), ("€", "$ 12.50", True), ("§", "$ 12.50", False), ("Rs", "Mrs 12.50", False)],
)
def test_a_label_is_matched_as_the_recognizer_spells_it(label, text, labelled):
    lines = [line(text)]
    spec = AMOUNT.model_copy(update={"beside": (label,)})
    (span,) = spans_in(lines[0], spec)
    assert context_cues(lines[0], span, lines, spec)[Cue.LABELLED] == labelled


@pytest.mark.parametrize(
    ("text", "doubted"),
    [
        ("October 4, 20__", True),
        ("10-4 20", True),
        ("October 4, 20 20", False),
        ("4-Oct-20", False),
        ("2021 Oct 20", False),
    ],
)
def test_a_century_alone_is_no_sure_year(text, doubted):
    [date] = dates_in(line(text), DATE)
    assert bool(date.objection) == doubted


@pytest.mark.parametrize(
    "text",
    [
        "1er decembre 2023",
        "1 de diciembre de 2023",
        "1 de dezembro de 2023",
        "1. Dezember 2023",
        "1 dicembre 2023",
        "1st of December 2023",
    ],
)
def test_months_of_other_languages(text):
    assert [date.value for date in dates_in(line(text), load_pipeline("cheque").fields[1])] == ["2023-12-01"]


def test_a_zero_may_stand_for_the_o_of_a_month():
    assert [date.value for date in dates_in(line("13-0ctober-2023"), DATE)] == ["2023-10-13"]
