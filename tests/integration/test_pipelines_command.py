import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont

from hdr_worker.drawing import COLOURS
from hdr_worker.pipeline_files.loading import builtin_pipelines, load_pipeline


def blank_form():
    """A page of print, to align to, with one comb of four cells from (400, 300) to (600, 360)."""
    page = Image.new("L", (1000, 700), 250)
    draw = ImageDraw.Draw(page)
    lines = {40: "DELIVERY NOTE, Harbour Works", 130: "Keep this copy with the goods", 460: "Queries: ask at gate B"}
    for top, text in {**lines, 580: "Weighed and signed for by"}.items():
        draw.text((60 + top // 3, top), text, 20, ImageFont.load_default(44))
    for cell in range(4):
        draw.rectangle((400 + 50 * cell, 300, 450 + 50 * cell, 360), outline=20, width=2)
    return page


def test_shipped_pipelines_are_listed_and_what_is_shown_can_be_saved_as_ones_own(site, tmp_path):
    assert [line.split()[0] for line in site.run("pipelines").stdout.splitlines()[1:]] == builtin_pipelines()
    (tmp_path / "page.toml").write_text(site.run("pipelines", "show", "page").stdout)
    assert load_pipeline(tmp_path / "page.toml") == load_pipeline("page")


def test_a_started_pipeline_is_drawn_where_another_scan_has_its_comb(site, tmp_path):
    sample, form = tmp_path / 'a "sample".png', tmp_path / "forms" / "note.toml"
    blank_form().save(sample)
    site.run("pipelines", "start", sample, "--out", form)
    [comb] = load_pipeline(form).fields
    assert (comb.cells, comb.box) == (4, pytest.approx((0.4, 300 / 700, 0.6, 360 / 700), abs=0.005))
    assert "exists already" in site.run("pipelines", "start", sample, "--out", form, expect=2).stderr

    blank_form().rotate(0, translate=(40, -20), fillcolor=250).save(tmp_path / "shifted.png")
    site.run("pipelines", "check", form, "shifted.png", cwd=tmp_path)
    with Image.open(tmp_path / "note-check.png") as picture:
        rows, columns = np.nonzero((np.asarray(picture) == COLOURS["confirmed"]).all(axis=2))
    assert (columns.min(), rows.min(), columns.max(), rows.max()) == pytest.approx((440, 280, 640, 340), abs=5)

    Image.new("L", (1000, 700), 250).save(tmp_path / "blank.png")
    assert "does not fit" in site.run("pipelines", "check", form, "blank.png", cwd=tmp_path, expect=1).stderr


def test_check_explains_a_mistake(site, tmp_path):
    (tmp_path / "form.toml").write_text('[[field]]\nname = "n"\ncels = 3\n')
    assert 'Did you mean "cells"' in site.run("pipelines", "check", tmp_path / "form.toml", expect=2).stderr


def test_letters_that_the_locale_lacks_are_escaped(site, tmp_path):
    (tmp_path / "form.toml").write_text('name = "D\u00e9pot"\nextends = "field"', encoding="utf-8")
    done = site.run("pipelines", "check", tmp_path / "form.toml", env={"PYTHONIOENCODING": "ascii"})
    assert done.stdout.startswith("D\\xe9pot is valid")
