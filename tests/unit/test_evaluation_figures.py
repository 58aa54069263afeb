from dataclasses import replace
from pathlib import Path

import pytest

from hdr_worker.choices import Status
from hdr_worker.recognition.results import FieldReading
from hdr_worker.training.evaluation.figures import GAP, Cut, align, cuts, reliability, summarize
from hdr_worker.training.evaluation.marking import mark_column
from hdr_worker.training.labels import LabelledScan
from hdr_worker.training.reports.charts import Axis, Series, plot


def field(value, confidence, name="n"):
    status = Status.ACCEPTED if confidence >= 0.9 else Status.REVIEW
    return FieldReading(name, value or "", value, confidence, status, None, (0, 0, 1, 1), (), "digits")


def mark(label, *fields, column="n", breaks_a_rule=False):
    lenient = [replace(one, status=Status.REVIEW if breaks_a_rule else Status.ACCEPTED) for one in fields]
    return mark_column(LabelledScan(Path("a.png"), "page", {column: label}), column, fields, lenient)


MARKS = [
    mark("12", field("12", 0.99)),
    mark("34", field("34", 0.98)),
    mark("56", field("58", 0.95)),
    mark("78", field("78", 0.8123)),
    mark("90", field("9", 0.811)),
    mark("11", field("11", 0.85), breaks_a_rule=True),
]


def test_text_joins_all_fields_and_needs_each_to_pass():
    joined = mark("1234", field("12", 0.95, "a"), field("34", 0.5, "b"), column="text")
    assert (joined.right, joined.accepted, joined.weakest, joined.confidence) == (True, False, 0.5, 0.475)


def test_nothing_written_is_right_for_no_value_but_not_for_a_missing_field():
    assert mark("-", column="text").right and mark("-", field(None, 1)).right
    assert not mark("-").right and not mark("-").accepted


def test_the_summary_counts_fields_and_digits():
    summary = summarize("n", MARKS, 0)
    assert (summary.labels, summary.right, summary.accepted, summary.wrong_accepted) == (6, 4, 3, 1)
    assert summary.digit_error_rate == 2 / 12


@pytest.mark.parametrize(("wanted", "cut"), [(0, Cut(0.98, 2, 0)), (0.25, Cut(0.812, 4, 1)), (0.9, Cut(0.812, 4, 1))])
def test_the_threshold_accepts_most_within_the_wanted_error_rate(wanted, cut):
    assert summarize("n", MARKS, wanted).suggested == cut


def test_no_threshold_parts_equal_confidences():
    twins = [mark("1", field("1", 0.95)), mark("2", field("3", 0.95))]
    assert cuts(twins) == [Cut(0.95, 2, 1)]
    assert summarize("n", twins, 0.1).suggested is None


def test_few_fields_cannot_prove_a_low_error_rate():
    assert Cut(0.9, 20, 0).error_bound == pytest.approx(0.119, abs=0.001)


def test_reliability_gives_each_bands_confidence_and_share_right():
    assert reliability(MARKS) == [pytest.approx((0.8244, 2 / 3, 3), abs=1e-4), (0.95, 0, 1), (0.985, 1, 2)]


def test_alignment_tells_missed_extra_and_misread_digits():
    assert align([1, 2, 3, 4, 5, 6], [2, 3, 9, 5, 6, 7]) == [(1, GAP), (2, 2), (3, 3), (4, 9), (5, 5), (6, 6), (GAP, 7)]


@pytest.mark.parametrize("points", [[], [(1, 0)], [(1, 0.5), (300, 0.5)]])
def test_a_plot_escapes_names_and_draws_every_point(points):
    svg = plot([Series("<b>", points)], Axis("x", log=True), Axis("y", percent=True))
    assert "<b>" not in svg and "&lt;b&gt;" in svg
    assert svg.count("<circle") == len(points)


def test_a_field_that_must_go_to_review_is_right_there_and_wrong_under_any_threshold_that_accepts_it():
    doubted, passed = mark("?", field("12", 0.5)), mark("?", field("12", 0.99))
    assert doubted.right and not passed.right and not mark("?").right
    assert cuts([doubted, passed])[-1] == Cut(0.5, 2, 2)
    assert summarize("n", [doubted, MARKS[0]], 0).digit_error_rate == 0
