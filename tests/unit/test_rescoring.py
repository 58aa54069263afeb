import itertools

import numpy as np
import pytest

from hdr_worker.choices import Classifier, Policy, Status
from hdr_worker.errors import UsageError
from hdr_worker.model_folder import find_model
from hdr_worker.pipeline_files.loading import FieldSpec
from hdr_worker.recognition.networks.recognizer import Recognizer
from hdr_worker.recognition.text.ctc import spelling_chances
from hdr_worker.recognition.text.figures import Figures, SmallFigures
from tests.pages import number_page
from tests.readings import fused, read, reported, seen, slices

DIGITS = FieldSpec(name="f")


def rescored(spec, places, text):
    glyphs = seen(*places)
    reader = Figures(spec, glyphs, (0, 0, 20 * len(text), 24), [slices(text)])
    return reported(spec, decoding=fused(spec, glyphs, reader))


def test_the_forward_sum_equals_the_sum_over_all_paths():
    chances = np.random.default_rng(0).dirichlet(np.ones(3), 5)
    totals = {}
    for path in itertools.product(range(3), repeat=5):
        text = tuple(char for char, _ in itertools.groupby(path) if char)
        totals[text] = totals.get(text, 0) + chances[range(5), path].prod()
    texts = [(), (1,), (1, 1), (2, 1, 2)]
    found = spelling_chances(chances, texts, [[0] * (len(text) + 1) for text in texts])
    assert found == pytest.approx([totals[text] for text in texts])


def test_the_recognizer_settles_a_close_digit():
    field = rescored(DIGITS, [{"7": 0.6, "1": 0.4}, "5"], "15")
    assert (field.value, field.confidence > 0.9, field.alternatives[0].value) == ("15", True, "75")
    assert {digit.classifier for digit in field.digits} == {Classifier.BP}


def test_sure_readers_that_disagree_send_the_field_to_review():
    field = rescored(DIGITS, "75", "15")
    assert field.status is Status.REVIEW
    assert {field.value, field.alternatives[0].value} == {"15", "75"}


def test_a_digit_that_only_the_recognizer_saw_is_marked_so():
    field = rescored(DIGITS, ["4", dict.fromkeys("25689", 0.2)], "47")
    assert (field.value, field.status) == ("47", Status.REVIEW)
    assert [digit.classifier for digit in field.digits] == ["bp", "line"]
    assert field.digits[1].box[0] >= field.digits[0].box[2]


def test_a_digit_that_the_detector_missed_is_offered():
    field = rescored(DIGITS, "45", "453")
    assert (field.status, field.alternatives[0].value) == (Status.REVIEW, "453")


def test_a_decimal_mark_that_only_the_recognizer_saw_is_not_lost():
    assert rescored(FieldSpec(name="f", format="decimal"), "64", "6.4").status is Status.REVIEW


def decimal_rescored(places, large, small):
    glyphs, spec = seen(*places), FieldSpec(name="f", format="decimal")
    readers = (
        kind(spec, glyphs, (0, 0, 80, 24), [slices(text)]) for kind, text in ((Figures, large), (SmallFigures, small))
    )
    return reported(spec, decoding=fused(spec, glyphs, *readers))


def test_a_gap_that_the_readers_see_bears_out_a_faint_mark_in_a_decimal_alone():
    faint = ["1", "2", {".": 0.1, "_": 0.9}, "5"]
    assert decimal_rescored(faint, "12 5", "12 5").value == "12.5"
    assert rescored(FieldSpec(name="f", format="integer"), faint, "12 5").value == "125"


@pytest.mark.parametrize(
    ("large", "small", "value", "status"),
    [
        ("184", "184", "184", Status.ACCEPTED),
        ("18,4", "18,4", "18.4", Status.REVIEW),
        ("184", "18,4", "18.4", Status.REVIEW),
        ("1.84", "18,4", "18.4", Status.REVIEW),
    ],
)
def test_a_mark_that_the_detector_missed_is_proposed_for_review(large, small, value, status):
    field = decimal_rescored("184", large, small)
    assert (field.value, field.status) == (value, status)


def test_the_small_recognizer_settles_a_close_digit_but_adds_no_value():
    glyphs = seen({"7": 0.6, "1": 0.4}, "5")
    for text, values in (("15", ["15", "75"]), ("153", ["75", "15"])):
        reader = SmallFigures(DIGITS, glyphs, (0, 0, 60, 24), [slices(text)])
        assert [hypothesis.value for hypothesis in fused(DIGITS, glyphs, reader).hypotheses] == values


def test_a_degree_sign_stays_one_although_the_recognizer_sees_a_zero():
    assert rescored(FieldSpec(name="f", format="integer", unit="°"), "88°", "880").value == "88"


@pytest.mark.parametrize(
    ("text", "status"), [("25kg", Status.ACCEPTED), ("25 KG", Status.ACCEPTED), ("25km", Status.REVIEW)]
)
def test_letters_pass_only_if_they_are_the_unit(text, status):
    field = rescored(FieldSpec(name="f", format="integer", unit="kg"), "25??", text)
    assert (field.value, field.status) == ("25", status)


@pytest.mark.parametrize(
    ("policy", "classifier", "asked"),
    [(Policy.FAST, None, False), (Policy.ACCURATE, Classifier.KNN, False), (Policy.ACCURATE, None, True)],
)
def test_who_asks_the_recognizer(policy, classifier, asked, monkeypatch):
    lines, real = [], Recognizer.read
    monkeypatch.setattr(Recognizer, "read", lambda self, grey: lines.append(grey) or real(self, grey))
    assert read(number_page("2047"), "field", policy, classifier)["value"].value == "2047"
    assert bool(lines) == asked


def test_another_kind_of_model_is_refused_by_name():
    with pytest.raises(UsageError, match=r"bp\.onnx is not a recognition model.*HDR_LINE_MODEL"):
        Recognizer(find_model() / "bp.onnx").check()
