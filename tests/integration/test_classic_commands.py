"""`hdr train --method` and `hdr compare`, on a miniature MNIST."""

import re
from pathlib import Path

from tests.digit_sets import write_digit_folders, write_mnist
from tests.pages import number_page

EXAMPLES = Path(__file__).parents[2] / "examples"
CLASSIC_PAGE = 'segmenter = "classic"\n[[field]]\nname = "number"\nfind = "all"\n'


def test_a_classic_model_is_trained_without_pytorch_and_reads_a_page_through_the_queue(site, tmp_path):
    model, page, pipeline = tmp_path / "model", tmp_path / "page.png", tmp_path / "plain.toml"
    number_page("40175", "9826").save(page)
    pipeline.write_text(CLASSIC_PAGE)
    mnist = write_mnist(tmp_path / "mnist")
    trained = site.run(
        "train", "--method", "pca-knn", "--mnist", mnist, "--out", model, env={"PYTHONPROFILEIMPORTTIME": 1}
    )
    assert " numpy\n" in trained.stderr and " torch\n" not in trained.stderr

    site.run("run", page, "--pipeline", pipeline, "--model", model, "--concurrency", 1)
    assert site.values() == ["40175", "9826"]
    assert site.sql("SELECT DISTINCT classifier FROM digits") == [("knn",)]


def test_the_shipped_classic_model_reads_an_example_page_through_the_queue(site):
    site.run("run", EXAMPLES / "envelope.jpg", "--pipeline", "postal-us", "--model", "classic", "--concurrency", 1)
    assert site.values() == ["80264"]


def test_two_methods_of_one_kind_do_not_share_a_folder(site, tmp_path):
    methods = ["--method", "pca-knn", "--method", "zones-knn"]
    done = site.run("train", *methods, "--mnist", write_mnist(tmp_path / "mnist"), "--out", tmp_path / "m", expect=2)
    assert "at most one kNN" in done.stderr
    assert not (tmp_path / "m").exists()


def test_compare_prints_a_row_a_method_and_plots_them(site, tmp_path):
    names, report = ["zones-knn", "centroid-bp", "shipped-bp", "shipped-knn"], tmp_path / "out" / "report.html"
    images = write_digit_folders(tmp_path / "<digits>")
    methods = [f"--method={name}" for name in names]
    rows = site.json("compare", "--images", images, *methods, "--epochs", 2, "--json", "--report", report)
    assert [row["method"] for row in rows] == names
    assert all(0.85 < row["accuracy"] <= 1 and len(row["per_digit"]) == 10 and row["model_bytes"] for row in rows)
    page = report.read_text("utf-8")
    assert re.findall('<svg [^>]*aria-label="[^"]* against ([^"]*)"', page) == [
        "Digits a second", "k", "Components", "Training digits", "Epoch",
    ]  # fmt: skip
    assert page.count('<table class="confusion">') == len(names)
    assert "&lt;digits&gt;" in page
