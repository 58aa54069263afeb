"""The shipped skimmer, and the work that it and remembered detections spare the general networks."""

import numpy as np
import pytest

from hdr_worker.choices import Policy, Status
from hdr_worker.recognition.ocr_networks import DETECTOR, ocr_network
from hdr_worker.recognition.placing.frame import Frame
from hdr_worker.recognition.placing.text_lines import find_lines, plain_way_up
from hdr_worker.recognition.witnesses.line_model import LineReader, plain_characters
from hdr_worker.recognition.witnesses.skimmer import SIGNS, load_skimmer
from hdr_worker.scans import Page
from hdr_worker.training.skimmer.phrases import spelt
from hdr_worker.training.synth.documents import Document, us_cheque
from tests.readings import read


def cheque(words="Eighty three and 27/100"):
    return us_cheque(2, "83.27", "3-25-24", words)


def whole(image):
    return Frame.whole(Page(image[..., 1].copy(), image.shape[1], len(image)))


def test_it_reads_a_line_without_its_capitals():
    sheet = Document(440, 48, seed=1)
    sheet.print("Seventy Two and 45/100", 10, 24, 24)
    text, _ = plain_characters(load_skimmer().read(sheet.image((255,) * 3)[..., 1]))
    assert text.replace(" ", "") == "seventytwoand45/100"


@pytest.mark.parametrize("width", [1, 5, 2400])
def test_any_width_gives_chances(width):
    chances = load_skimmer().read(np.full((48, width), 255, np.uint8))
    assert chances.sum(axis=1) == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize(
    ("words", "policy", "status", "asked"),
    [
        ("Eighty three and 27/100", Policy.BALANCED, Status.ACCEPTED, False),
        ("Eighty three and 27/100", Policy.ACCURATE, Status.ACCEPTED, True),
        ("Thirty three and 27/100", Policy.BALANCED, Status.REVIEW, True),
    ],
)
def test_the_line_reader_gets_the_words_unless_the_skimmer_confirms_the_figures(
    words, policy, status, asked, monkeypatch
):
    texts, real = [], LineReader.read

    def noting(self, grey):
        texts.append(plain_characters(chances := real(self, grey))[0])
        return chances

    monkeypatch.setattr(LineReader, "read", noting)
    amount = read(cheque(words), "cheque-us", policy)["amount"]
    assert (amount.value, amount.status, bool(amount.words_box)) == ("83.27", status, True)
    assert any("and" in text for text in texts) == asked


@pytest.mark.parametrize("quarters", [0, 2])
def test_it_tells_which_way_up_a_cheque_lies(quarters):
    frame = whole(np.rot90(cheque(), quarters))
    assert plain_way_up([frame, frame.turned(2)]) == quarters // 2


def test_text_is_detected_again_only_for_a_finer_view(monkeypatch):
    frame, network, runs = whole(cheque()), ocr_network(DETECTOR), []
    real = network.run
    monkeypatch.setattr(network, "run", lambda ink: runs.append(ink.shape) or real(ink))
    first = find_lines(frame, 100_000)
    assert len(find_lines(frame.turned(2), 100_000)) == len(first) > 4
    assert len(runs) == 1
    find_lines(frame, 250_000)
    find_lines(whole(cheque()), 100_000)
    assert len(runs) == 3


def test_how_it_is_taught_to_spell():
    assert "".join(SIGNS[sign] for sign in spelt(" Köln  €12^50_100 ½")) == "koln $1250/100 \N{REPLACEMENT CHARACTER}"
