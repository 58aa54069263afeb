import itertools

import numpy as np
import pytest

from hdr_worker.choices import Classifier, Policy, Status
from hdr_worker.errors import UsageError
from hdr_worker.pipeline_files.loading import FieldSpec
from hdr_worker.recognition.decoding.decoder import decode
from hdr_worker.recognition.model_folder import find_model
from hdr_worker.recognition.witnesses.ctc import spelling_chances
from hdr_worker.recognition.witnesses.decimal_mark import DecimalMark
from hdr_worker.recognition.witnesses.figures import Figures, SkimmedFigures
from hdr_worker.recognition.witnesses.hearing import hear
from hdr_worker.recognition.witnesses.line_model import LineReader
from tests.pages import number_page
from tests.readings import read, reported, seen, slices

DIGITS = FieldSpec(name="f")


def heard(spec, places, text):
    verdict = seen(*places)
    witness = Figures(spec, verdict, (0, 0, 20 * len(text), 24), [slices(text)])
    return reported(spec, decoding=hear(decode(verdict, spec), [witness]))


def test_the_forward_sum_equals_the_sum_over_all_paths():
    chances = np.random.default_rng(0).dirichlet(np.ones(3), 5)
    totals = {}
    for path in itertools.product(range(3), repeat=5):
        text = tuple(char for char, _ in itertools.groupby(path) if char)
        totals[text] = totals.get(text, 0) + chances[range(5), path].prod()
    texts = [(), (1,), (1, 1), (2, 1, 2)]
    found = spelling_chances(chances, texts, [[0] * (len(text) + 1) for text in texts])
    assert found == pytest.approx([totals[text] for text in texts])


def test_the_line_reader_settles_a_close_digit():
    field = heard(DIGITS, [{"7": 0.6, "1": 0.4}, "5"], "15")
    assert (field.value, field.confidence > 0.9, field.alternatives[0].value) == ("15", True, "75")
    assert {digit.classifier for digit in field.digits} == {Classifier.BP}


def test_sure_readers_that_disagree_send_the_field_to_review():
    field = heard(DIGITS, "75", "15")
    assert field.status is Status.REVIEW
    assert {field.value, field.alternatives[0].value} == {"15", "75"}


def test_a_digit_that_only_the_line_reader_saw_is_marked_so():
    field = heard(DIGITS, ["4", dict.fromkeys("25689", 0.2)], "47")
    assert (field.value, field.status) == ("47", Status.REVIEW)
    assert [digit.classifier for digit in field.digits] == ["bp", "line"]
    assert field.digits[1].box[0] >= field.digits[0].box[2]


def test_a_digit_that_the_finder_missed_is_offered():
    field = heard(DIGITS, "45", "453")
    assert (field.status, field.alternatives[0].value) == (Status.REVIEW, "453")


def test_a_decimal_mark_that_only_the_line_reader_saw_is_not_lost():
    assert heard(FieldSpec(name="f", format="decimal"), "64", "6.4").status is Status.REVIEW


def decimal_heard(places, read, skimmed):
    verdict, spec = seen(*places), FieldSpec(name="f", format="decimal")
    figures, skimming = (Figures(spec, verdict, (0, 0, 80, 24), [slices(text)]) for text in (read, skimmed))
    return reported(spec, decoding=hear(decode(verdict, spec), [figures, DecimalMark(figures, skimming)]))


def test_a_gap_that_the_readers_see_bears_out_a_faint_mark_in_a_decimal_alone():
    faint = ["1", "2", {".": 0.1, "_": 0.9}, "5"]
    assert decimal_heard(faint, "12 5", "12 5").value == "12.5"
    assert heard(FieldSpec(name="f", format="integer"), faint, "12 5").value == "125"


@pytest.mark.parametrize(
    ("read", "skimmed", "value", "status"),
    [
        ("184", "184", "184", Status.ACCEPTED),
        ("18,4", "18,4", "18.4", Status.REVIEW),
        ("184", "18,4", "18.4", Status.REVIEW),
        ("1.84", "18,4", "18.4", Status.REVIEW),
    ],
)
def test_a_mark_that_the_finder_missed_is_proposed_for_review(read, skimmed, value, status):
    field = decimal_heard("184", read, skimmed)
    assert (field.value, field.status) == (value, status)


def test_the_skimmer_settles_a_close_digit_but_adds_no_value():
    verdict = seen({"7": 0.6, "1": 0.4}, "5")
    for text, values in (("15", ["15", "75"]), ("153", ["75", "15"])):
        witness = SkimmedFigures(DIGITS, verdict, (0, 0, 60, 24), [slices(text)])
        assert [option.value for option in hear(decode(verdict, DIGITS), [witness]).options] == values


def test_a_degree_sign_stays_one_although_the_line_reader_sees_a_zero():
    assert heard(FieldSpec(name="f", format="integer", unit="°"), "88°", "880").value == "88"


@pytest.mark.parametrize(
    ("text", "status"), [("25kg", Status.ACCEPTED), ("25 KG", Status.ACCEPTED), ("25km", Status.REVIEW)]
)
def test_letters_pass_only_if_they_are_the_unit(text, status):
    field = heard(FieldSpec(name="f", format="integer", unit="kg"), "25??", text)
    assert (field.value, field.status) == ("25", status)


@pytest.mark.parametrize(
    ("policy", "classifier", "asked"),
    [(Policy.FAST, None, False), (Policy.ACCURATE, Classifier.KNN, False), (Policy.ACCURATE, None, True)],
)
def test_who_asks_the_line_reader(policy, classifier, asked, monkeypatch):
    lines, real = [], LineReader.read
    monkeypatch.setattr(LineReader, "read", lambda self, grey: lines.append(grey) or real(self, grey))
    assert read(number_page("2047"), "field", policy, classifier)["value"].value == "2047"
    assert bool(lines) == asked


def test_another_kind_of_model_is_refused_by_name():
    with pytest.raises(UsageError, match=r"bp\.onnx is not a recognition model.*HDR_LINE_MODEL"):
        LineReader(find_model() / "bp.onnx").check()
