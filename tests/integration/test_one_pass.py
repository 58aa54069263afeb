"""A page goes through each stage once, and a process loads each network once."""

from collections import Counter
from pathlib import Path

import numpy as np
import pytest

import hdr_worker
from hdr_worker.choices import Policy
from hdr_worker.errors import UsageError
from hdr_worker.model_folder import find_model
from hdr_worker.pipeline_files.loading import load_pipeline
from hdr_worker.recognition.digits.reader import DigitReader
from hdr_worker.recognition.model import load_model
from hdr_worker.recognition.networks.runtime import Network
from hdr_worker.recognition.predictor import read_page
from hdr_worker.training.synth.documents import Document, us_cheque
from tests.readings import as_page
from tests.scenes import by_item, laid, read_all


@pytest.mark.parametrize("turn", [0, 97, 184])
def test_each_field_is_read_once_however_its_cheque_lies(turn, monkeypatch):
    asked, real = Counter(), DigitReader.read
    monkeypatch.setattr(DigitReader, "read", lambda self, spec, box: asked.update([spec.name]) or real(self, spec, box))
    page = laid(np.full((1300, 1300), 225), (us_cheque(2, "83.27", "3-25-24"), (100, 100), 1000, turn))
    assert by_item(read_all(page, "cheque-us"), "amount") == {1: "83.27"}
    assert asked == {"amount": 1, "date": 1}


def test_a_second_call_of_read_loads_no_network(site, monkeypatch):
    cheque = Path(__file__).parents[2] / "examples" / "cheque.jpg"
    first = hdr_worker.read(cheque, pipeline="cheque-us-micr")
    monkeypatch.setattr(Network, "__init__", lambda _, path, *__: pytest.fail(f"{path} was loaded again"))
    assert hdr_worker.read(cheque, pipeline="cheque-us-micr") == first


def test_layout_reads_a_back_with_the_recognizer_that_was_named():
    back = Document(900, 410, seed=1)
    back.print("CREDITED TO THE WITHIN NAMED PAYEE", 200, 200, 15)
    model = load_model(find_model(), line_model=find_model() / "bp.onnx")
    with pytest.raises(UsageError, match="HDR_LINE_MODEL"):
        read_page(as_page(back.image((255, 255, 255))), load_pipeline("cheque-us"), model, Policy.BALANCED)
