import math

import numpy as np
import pytest

from hdr_worker.choices import Policy
from hdr_worker.recognition.formats.doubts import Doubt, Feature, surprise
from hdr_worker.recognition.scoring.calibration import Calibration
from hdr_worker.training.learning.choices import fit_weights
from hdr_worker.training.learning.risks import FROM_A_FIT, FROM_NOTHING, Outcome, fit_risks
from tests.readings import model

PLAIN = [Doubt.MORE_DIGITS, Doubt.MISPLACED, Doubt.CELL_GAP, Doubt.CELL_INK, Doubt.INK_IN_BLANK, Doubt.RIVAL]


@pytest.mark.parametrize("doubt", PLAIN)
def test_sure_digits_do_not_outweigh_a_plain_doubt_in_the_shipped_model(doubt):
    confidence, worst = model().calibration.weigh(
        [Feature(Doubt.WITH_RECOGNIZER), Feature(Doubt.JOINT_SHARE, 0), Feature(doubt)], Policy.FAST
    )
    assert (confidence < 0.95, worst.doubt) == (True, doubt)


def test_the_line_of_a_format_1_model_still_applies():
    features = [Feature(Doubt.DIGITS_SHARE, surprise(0.9))]
    confidence, _ = Calibration(calibration={Policy.FAST: (1.0, math.log(11))}).weigh(features, Policy.FAST)
    assert confidence == pytest.approx(0.99)


def _outcomes(count):
    random = np.random.default_rng(0)
    strengths = random.uniform(0, 2, count)
    return [Outcome([Feature(Doubt.INK, x)], random.random() < math.exp(-0.4 * x**1.5)) for x in strengths]


def test_fitting_finds_the_true_risk_and_leaves_unseen_doubts_alone():
    fitted = fit_risks(_outcomes(4000), Calibration(), FROM_NOTHING)
    assert fitted[Doubt.INK] == pytest.approx((0.4, 1.5), rel=0.1)
    assert fitted[Doubt.RIVAL] == Calibration().risk_of(Doubt.RIVAL)


def test_a_few_fields_move_a_fit_only_a_little():
    start = Calibration(confidence={Doubt.INK: (0.1, 1.0)})
    assert 0.1 < fit_risks(_outcomes(12), start, FROM_A_FIT)[Doubt.INK][0] < 0.25


def test_fitting_finds_the_weights_of_a_choice_and_leaves_unseen_ones_alone():
    random, choices = np.random.default_rng(0), []
    for strengths in random.uniform(0, 2, (1500, 3)):
        odds = np.exp(-2 * strengths)
        right = random.choice(3, p=odds / odds.sum())
        choices.append([({"seen": strength}, place == right) for place, strength in enumerate(strengths)])
    assert fit_weights(choices, {"seen": -1, "unseen": 3}) == pytest.approx({"seen": -2, "unseen": 3}, rel=0.12)
