import math

import numpy as np
import pytest

from hdr_worker.choices import Policy
from hdr_worker.recognition.confidence import Confidence
from hdr_worker.recognition.doubts import Doubt, Fact, surprise
from hdr_worker.training.learning.risks import FROM_A_FIT, FROM_NOTHING, Outcome, fit_risks
from tests.readings import model

PLAIN = [Doubt.MORE_DIGITS, Doubt.MISPLACED, Doubt.CELL_GAP, Doubt.CELL_INK, Doubt.INK_IN_BLANK, Doubt.RIVAL]


@pytest.mark.parametrize("doubt", PLAIN)
def test_sure_digits_do_not_outweigh_a_plain_doubt_in_the_shipped_model(doubt):
    confidence, worst = model().confidence.weigh(
        [Fact(Doubt.WITNESSED), Fact(Doubt.JOINT, 0), Fact(doubt)], Policy.FAST
    )
    assert (confidence < 0.95, worst.doubt) == (True, doubt)


def test_the_line_of_a_format_1_model_still_applies():
    facts = [Fact(Doubt.DIGITS, surprise(0.9))]
    confidence, _ = Confidence(lines={Policy.FAST: (1.0, math.log(11))}).weigh(facts, Policy.FAST)
    assert confidence == pytest.approx(0.99)


def _outcomes(count):
    random = np.random.default_rng(0)
    strengths = random.uniform(0, 2, count)
    return [Outcome([Fact(Doubt.INK, x)], random.random() < math.exp(-0.4 * x**1.5)) for x in strengths]


def test_fitting_finds_the_true_risk_and_leaves_unseen_doubts_alone():
    fitted = fit_risks(_outcomes(4000), Confidence(), FROM_NOTHING)
    assert fitted.of(Doubt.INK) == pytest.approx((0.4, 1.5), rel=0.1)
    assert fitted.of(Doubt.RIVAL) == Confidence().of(Doubt.RIVAL)


def test_a_few_fields_move_a_fit_only_a_little():
    start = Confidence(risks={Doubt.INK: (0.1, 1.0)})
    assert 0.1 < fit_risks(_outcomes(12), start, FROM_A_FIT).of(Doubt.INK)[0] < 0.25
