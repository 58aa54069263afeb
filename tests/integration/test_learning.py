"""`hdr learn` and `hdr train`, in miniature."""

import gzip
import io
import json
import re
import struct
import tarfile

import cv2
import numpy as np
import pytest
from PIL import Image, ImageFont

from hdr_worker.model_folder import find_model
from hdr_worker.pipeline_files.loading import FieldSpec
from hdr_worker.recognition.digits.lookalikes import load_pictures
from hdr_worker.recognition.networks.references import References
from hdr_worker.store.books.corrections import correct_field
from hdr_worker.store.tables import Action
from hdr_worker.training.learning.calibrating import Score
from hdr_worker.training.learning.matching import match, spellings
from hdr_worker.training.synth.documents import us_cheque
from hdr_worker.training.synth.sources import DIGIT_SETS
from tests.pages import digit_images, number_page
from tests.readings import read, seen

NUMBERS = ["2046", "357", "9820", "4475", "6032", "785", "2299", "5063", "348", "7726"]


@pytest.fixture
def labels(tmp_path):
    (tmp_path / "scans").mkdir()
    for seed, number in enumerate(NUMBERS):
        number_page(number, seed=seed).save(tmp_path / "scans" / f"{seed}.png")
    path = tmp_path / "labels.csv"
    path.write_text("file,pipeline,value\n" + "".join(f"scans/{i}.png,field,{n}\n" for i, n in enumerate(NUMBERS)))
    return path


def test_matching_corrects_a_digit_and_drops_a_doubtful_box_but_invents_none():
    chances = seen("4", {"1": 0.4, "_": 0.6}, {"7": 0.9, "2": 0.1}).chances
    assert match(chances, {"42"}) == {0: 4, 2: 2}
    assert match(chances, {"4172"}) is None
    assert match(seen("3", "3", "3").chances, {"33"}) is None


def test_a_value_may_have_been_written_in_several_ways():
    assert spellings(FieldSpec(name="f", format="amount"), "45.00") == {"45", "4500", "4500100"}
    assert {"3516", "03052016"} < spellings(FieldSpec(name="f", format="date", order="dmy"), "2016-05-03")


def test_fewer_right_or_more_wrongly_accepted_is_worse():
    before = Score(50, 45, 30, 0)
    assert [Score(50, *s).worse_than(before) for s in [(44, 30, 0), (46, 40, 2), (46, 40, 0)]] == [True, True, False]


def test_learn_adds_references_once_and_counts_what_it_cannot_match(site, labels, tmp_path):
    labels.write_text(re.sub(r",(\d{3})\n", r",\g<1>000000\n", labels.read_text()) + "scans/gone.png,field,1\n")
    done = site.run("learn", "--labels", labels, "--out", tmp_path / "new")
    learnt, left_out = map(int, re.search(r"learnt from: (\d+); left out.*: (\d+)", done.stdout).groups())
    assert (learnt + left_out, left_out > 0) == (8, True)
    assert re.search(r"before: \d/2 right.*\n.*after: +\d/2 right", done.stdout)
    assert "gone.png" in done.stderr
    references = References.load(tmp_path / "new")
    assert references.own.sum() >= 4 * learnt - 2
    assert len(load_pictures(tmp_path / "new")) == len(references.labels)
    again = site.run("learn", "--labels", labels, "--model", tmp_path / "new", "--out", tmp_path / "newer")
    assert "New kNN references: 0" in again.stdout
    assert "already holds a model" in site.run("learn", "--labels", labels, "--out", tmp_path / "new", expect=2).stderr


def test_learn_from_stored_corrections(site, labels, tmp_path):
    assert "at least 8" in site.run("learn", "--out", tmp_path / "new", expect=2).stderr
    site.run("run", "--pipeline", "page", "--concurrency", "1", labels.parent / "scans")
    with site.database.write() as connection:
        for field_id, value in site.sql("SELECT field_id, value FROM current_fields"):
            correct_field(connection, field_id, Action.VALUE, value, "tester", seen=None)
    assert "learnt from: 8;" in site.run("learn", "--out", tmp_path / "new").stdout


def test_train_adapts_both_networks(site, labels, tmp_path):
    pytest.importorskip("torch")
    out = tmp_path / "adapted"
    assert "after:  2/2 right" in site.run("train", "--labels", labels, "--out", out, "--effort", "0.1").stdout
    for name in ("finder.onnx", "bp.onnx", "knn.npz"):
        assert (out / name).read_bytes() != (find_model() / name).read_bytes()


def write_data_sets(folder):
    images, labels = digit_images()[:, :6].reshape(-1, 28, 28), np.repeat(np.arange(10, dtype=np.uint8), 6)
    (folder / "mnist").mkdir(parents=True)
    for name, array in (("images-idx3", images), ("labels-idx1", labels)):
        header = struct.pack(f">4B{array.ndim}I", 0, 0, 8, array.ndim, *array.shape)
        (folder / "mnist" / f"train-{name}-ubyte.gz").write_bytes(gzip.compress(header + array.tobytes()))
    (glyphs := folder / "glyphs" / "train").mkdir(parents=True)
    for name in DIGIT_SETS[1:]:
        np.savez(glyphs / name, images=images, labels=labels)
    for name in ("chars74k_letters", "dhsd_words_train", "dhsd_words_test"):
        np.savez(glyphs / name, images=images[:6].swapaxes(1, 2), labels=["o"] * 6)
    (folder / "lines").mkdir()
    word = cv2.imencode(".png", 255 - cv2.resize(np.hstack(images[6:18:6]), None, fx=2, fy=2))[1].tobytes()
    for name, text in (
        ("csafe_words", "word"),
        ("copiste_words", "mot"),
        ("lectaurep_numbers", "12"),
        ("copiste_numbers", "12"),
    ):
        with tarfile.open(folder / "lines" / f"{name}.tar", "w") as archive:
            for member, content in (("0.png", word), ("labels.csv", f"file,text\n0.png,{text}\n".encode())):
                (entry := tarfile.TarInfo(member)).size = len(content)
                archive.addfile(entry, io.BytesIO(content))


def test_train_rebuilds_a_model_and_goes_on_from_its_checkpoints(site, labels, tmp_path):
    pytest.importorskip("torch")
    out, data = tmp_path / "rebuilt", tmp_path / "data"
    command = ["train", "--data", data, "--out", out, "--effort", "0.0003"]
    assert "docs/models.md lists what --data holds" in site.run(*command, expect=2).stderr
    write_data_sets(data)
    assert "Detector: " in site.run(*command).stderr
    assert (out / "work" / "contact-sheet.png").is_file()
    weights = (out / "finder.onnx").read_bytes()
    (out / "model.json").unlink()
    assert "Detector: " not in site.run(*command).stderr
    assert (out / "finder.onnx").read_bytes() == weights
    page = json.loads(
        site.run("read", "--json", "--pipeline", "field", "--model", out, labels.parent / "scans" / "0.png").stdout
    )
    assert (page["error"], [field["name"] for field in page["fields"]]) == (None, ["value"])


@pytest.mark.parametrize(
    ("option", "files"),
    [("--skimmer", ["skimmer.onnx"]), ("--layout", ["lines.onnx", "sheets.onnx"]), ("--marks", ["marks.onnx"])],
)
def test_train_gives_a_model_networks_of_its_own(site, tmp_path, option, files):
    pytest.importorskip("torch")
    out, data = tmp_path / "own", tmp_path / "data"
    write_data_sets(data)
    (data / "fonts").mkdir()
    (data / "fonts" / "any.ttf").write_bytes(ImageFont.load_default(10).path.getvalue())
    site.run("train", option, data, "--out", out, "--effort", "0.0003")
    assert (
        sorted(path.name for path in out.iterdir() if path.read_bytes() != (find_model() / path.name).read_bytes())
        == files
    )
    page = Image.fromarray(us_cheque(2, "83.27", "3-25-24"))
    assert {field.name for field in read(page, "cheque-us", model_name=out).values()} == {"amount", "date"}
