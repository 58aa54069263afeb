import re

import numpy as np
import pytest

from hdr_worker.choices import Policy
from hdr_worker.training.evaluation.marking import Marker
from hdr_worker.training.labels import load_labels
from hdr_worker.training.synth.documents import us_cheque
from tests.pages import number_page
from tests.readings import model
from tests.scenes import laid

PIPELINE = 'segmenter = "classic"\nthreshold = {}\n[[field]]\nname = "<n>"\nformat = "integer"\nmax = 5000\n'


@pytest.fixture
def labels(tmp_path):
    """Two right labels, one wrong one, and one whose scan breaks the field's rule."""
    rows = {"120": "120", "3057": '"3,057"', "64": "84", "9001": "4001"}
    for number in rows:
        number_page(number).save(tmp_path / f"{number}.png")
    (tmp_path / "form.toml").write_text(PIPELINE.format(0.5))
    lines = [f"{number}.png,form.toml,{label}\n" for number, label in rows.items()]
    (tmp_path / "labels.csv").write_text("".join(["file,pipeline,<n>\n", *lines]))
    return tmp_path / "labels.csv"


def test_figures_are_printed_and_the_report_stands_alone(site, labels, tmp_path):
    done = site.run("evaluate", labels, "--model", "classic", cwd=tmp_path)
    assert re.search(r"<n> +4 +2 \(50\.0%\) +15\.4% +3 \(75\.0%\) +1 \(33\.3%\)", done.stdout)
    page = (tmp_path / "evaluation.html").read_text("utf-8")
    assert (page.count("<svg"), page.count('src="data:image/')) == (2, 2)
    assert re.search(r">64</b> for <b>84<", page)
    assert "<n>" not in page and not re.search("<script|<link|https?:", page)


def test_the_suggested_threshold_accepts_what_it_promises(site, labels, tmp_path):
    (tmp_path / "form.toml").write_text(PIPELINE.format(1))
    command = ["evaluate", labels, "--model", "classic", "--json", "--error-rate", 0.4]
    [strict] = site.json(*command)
    (tmp_path / "form.toml").write_text(PIPELINE.format(strict["suggested"]["threshold"]))
    [tuned] = site.json(*command)
    assert strict["accepted"] < tuned["accepted"] == strict["suggested"]["accepted"] < 4
    assert tuned["wrong_accepted"] == strict["suggested"]["wrong"]


def test_a_scan_that_cannot_be_read_counts_as_wrong(site, labels, tmp_path):
    (tmp_path / "120.png").unlink()
    done = site.run("evaluate", labels, "--model", "classic", "--json", expect=1)
    assert '"labels": 4, "right": 1' in done.stdout
    assert "120.png" in done.stderr


def test_the_report_never_replaces_another_kind_of_file(site, labels):
    before = labels.read_bytes()
    assert ".html" in site.run("evaluate", labels, "--report", labels, expect=2).stderr
    assert labels.read_bytes() == before


def test_a_pipeline_option_that_the_labels_override_is_pointed_out(site, labels, tmp_path):
    command = ["evaluate", labels, "--model", "classic", "--json", "--pipeline"]
    assert "overrides --pipeline" in site.run(*command, "field").stderr
    assert site.run(*command, "form.toml", cwd=tmp_path).stderr == ""


def test_a_label_speaks_of_one_item_of_its_page(tmp_path):
    first, second = us_cheque(2, "83.27", "3-25-24"), us_cheque(2, "1,204.50", "3-25-24")
    laid(np.full((1300, 1200), 40), (first, (60, 60), 1050, 0), (second, (60, 700), 1050, 0)).save(tmp_path / "two.png")
    (tmp_path / "labels.csv").write_text("file,item,amount\ntwo.png,,83.27\ntwo.png,2,1204.50\ntwo.png,3,?\n")
    marker = Marker(model(), Policy.BALANCED, None)
    marks = [mark for scan in load_labels(tmp_path / "labels.csv", "cheque-us") for mark in marker.mark(scan)]
    assert [(mark.value, mark.right) for mark in marks] == [("83.27", True), ("1204.50", True), (None, False)]
