"""The shipped small recognizer, and the work that it spares the large one."""

import numpy as np
import pytest

from hdr_worker.choices import Policy, Status
from hdr_worker.recognition.networks.recognizer import Recognizer, plain_characters
from hdr_worker.recognition.networks.small_recognizer import SIGNS
from hdr_worker.training.small_recognizer.phrases import spelt
from hdr_worker.training.synth.documents import Document, us_cheque
from tests.readings import model, read


def cheque(words="Eighty three and 27/100"):
    return us_cheque(2, "83.27", "3-25-24", words)


def test_it_reads_a_line_without_its_capitals():
    sheet = Document(440, 48, seed=1)
    sheet.print("Seventy Two and 45/100", 10, 24, 24)
    text, _ = plain_characters(model().networks.small_recognizer.read(sheet.image((255,) * 3)[..., 1]))
    assert text.replace(" ", "") == "seventytwoand45/100"


@pytest.mark.parametrize("width", [1, 5, 2400])
def test_any_width_gives_chances(width):
    chances = model().networks.small_recognizer.read(np.full((48, width), 255, np.uint8))
    assert chances.sum(axis=1) == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize(
    ("words", "policy", "status", "asked"),
    [
        ("Eighty three and 27/100", Policy.BALANCED, Status.ACCEPTED, False),
        ("Eighty three and 27/100", Policy.ACCURATE, Status.ACCEPTED, True),
        ("Thirty three and 27/100", Policy.BALANCED, Status.REVIEW, True),
    ],
)
def test_the_recognizer_gets_the_words_unless_the_small_one_confirms_the_figures(
    words, policy, status, asked, monkeypatch
):
    texts, real = [], Recognizer.read

    def noting(self, grey):
        texts.append(plain_characters(chances := real(self, grey))[0])
        return chances

    monkeypatch.setattr(Recognizer, "read", noting)
    amount = read(cheque(words), "cheque-us", policy)["amount"]
    assert (amount.value, amount.status, bool(amount.words_box)) == ("83.27", status, True)
    assert any("and" in text for text in texts) == asked


def test_how_it_is_taught_to_spell():
    assert "".join(SIGNS[sign] for sign in spelt(" Köln  €12^50_100 ½")) == "koln $1250/100 \N{REPLACEMENT CHARACTER}"
