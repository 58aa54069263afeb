"""Tables: their keys, their cells on the page, and the draft that `hdr pipelines start` makes of one."""

import re

import cv2
import numpy as np
import pytest
from PIL import Image

from hdr_worker.choices import Status
from hdr_worker.drafting.draft import draft_pipeline
from hdr_worker.drafting.suggesting import suggest
from hdr_worker.errors import UsageError
from hdr_worker.pipeline_files.loading import load_pipeline, unpack_pipeline
from hdr_worker.recognition.imaging.frame import Frame
from hdr_worker.recognition.layout.reference.alignment import align
from hdr_worker.recognition.layout.reference.landmarks import Reference
from hdr_worker.training.synth.table_sheets import TableSheet
from tests.readings import as_page, model, read
from tests.scenes import curled

WIDTHS = {"Crates": 75, "Remarks": 210, "Weight": 110}
ROWS = [["23", "", "4527"], ["47", "", "372"], ["", "", "2735"], ["35", "", "742"], ["72", "", "3254"]]
WRITTEN = {
    f"{name}_{row}": cells[place] or None
    for row, cells in enumerate(ROWS, start=1)
    for place, name in ((0, "crates"), (2, "weight"))
}
COLUMNS = ('name = "crates"\noptional = true', "skip = true", 'name = "weight"')


def pipeline(tmp_path, columns=COLUMNS, before="", after="", box=(0.1, 0.2, 0.9, 0.8), rows=5):
    table = f"[[table]]\nbox = {list(box)}\nrows = {rows}\n" + "".join(f"[[table.column]]\n{c}\n" for c in columns)
    (tmp_path / "table.toml").write_text(f"{before}\n{table}{after}")
    return load_pipeline(tmp_path / "table.toml")


def with_reference(tmp_path, sheet, **keys):
    Image.fromarray(sheet.image()).save(tmp_path / "blank.png")
    return pipeline(tmp_path, before='reference = "blank.png"', box=sheet.box, **keys)


def assert_read(fields):
    """A slip by a row or a column would spoil several cells. One digit that the reader doubts is no matter here."""
    wrong = [fields[name] for name, value in WRITTEN.items() if fields[name].value != value]
    assert len(wrong) <= 1 and all(field.status is Status.REVIEW for field in wrong)


def test_cells_are_fields_row_by_row_among_the_others_and_survive_storage(tmp_path):
    field = '[[field]]\nname = "{}"\nbox = [0.1, {}, 0.3, {}]\n'
    loaded = pipeline(tmp_path, rows=2, after=field.format("depot", 0, 0.1) + field.format("total", 0.85, 0.9))
    assert [(spec.name, spec.cell, spec.optional) for spec in loaded.fields] == [
        ("depot", None, False),
        ("crates_1", (1, 1, 1), True),
        ("weight_1", (1, 1, 3), False),
        ("crates_2", (1, 2, 1), True),
        ("weight_2", (1, 2, 3), False),
        ("total", None, False),
    ]
    assert unpack_pipeline(loaded.pack()) == loaded


@pytest.mark.parametrize(
    ("terms", "total", "sums"),
    [
        ('"a"', "a_3", [("a_1", "a_2", "a_3")]),
        ('["a", "b"]', "c", [(f"a_{row}", f"b_{row}", f"c_{row}") for row in (1, 2, 3)]),
        ('"*"', "c", [(f"a_{row}", f"b_{row}", f"c_{row}") for row in (1, 2, 3)]),
        ('"*_2"', "c_3", [("a_2", "b_2", "c_2", "c_3")]),
    ],
)
def test_a_check_sums_a_column_or_rows(tmp_path, terms, total, sums):
    check = f'[[check]]\nsum = {terms}\nequals = "{total}"'
    loaded = pipeline(tmp_path, [f'name = "{name}"' for name in "abc"], rows=3, after=check)
    assert [(*check.sum, check.equals) for check in loaded.checks] == sums


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"columns": ['name = "a"\nfromat = "date"']}, r'number 1, column "a", key "fromat".*Did you mean "format"'),
        ({"columns": ["optional = true"]}, r"\[\[table.column\]\] number 1: add name"),
        ({"columns": ['name = "a"\nbox = [0, 0, 1, 1]']}, "no box or find of its own"),
        ({"columns": ["skip = true"]}, "every column is skipped"),
        ({"columns": ['name = "a"'] * 2}, 'two columns have name = "a"'),
        ({"columns": ['name = "a"\nspan = [0.1, 0.3]', 'name = "b"']}, "give every column one"),
        ({"columns": ['name = "a"\nspan = [0.1, 0.3]', 'name = "b"\nspan = [0.2, 0.4]']}, "without overlap"),
        ({"columns": []}, r'key "column": write a \[\[table.column\]\]'),
        ({"rows": 0}, "such as rows = 12"),
        ({"after": '[[field]]\nname = "weight_2"'}, 'two fields have name = "weight_2"'),
        ({"after": '[[check]]\nsum = "crates_1"\nequals = "weight"'}, "A column in equals needs columns"),
    ],
)
def test_a_mistake_is_explained(tmp_path, keys, message):
    with pytest.raises(UsageError, match=message):
        pipeline(tmp_path, **keys)


@pytest.mark.parametrize("ruled_rows", [True, False])
def test_columns_of_any_width_are_read_on_paper_that_curls_by_more_than_half_a_row(tmp_path, ruled_rows):
    sheet = TableSheet(WIDTHS, 5, ruled_rows)
    page = sheet.image(ROWS)
    fields = read(curled(page, depth=0.05 * len(page)), with_reference(tmp_path, sheet))
    assert_read(fields)
    assert fields["crates_3"].status is Status.BLANK


def test_cells_whose_print_is_lost_in_a_deep_curl_go_to_review(tmp_path):
    sheet = TableSheet(WIDTHS, 5)
    page = sheet.image(ROWS)
    fields = read(curled(page, depth=0.11 * len(page)), with_reference(tmp_path, sheet))
    assert "may be misplaced" in fields["weight_4"].reason
    assert all(field.value == WRITTEN[name] for name, field in fields.items() if field.status is not Status.REVIEW)


def test_without_a_reference_a_rough_box_finds_the_rules(tmp_path):
    sheet = TableSheet(WIDTHS, 5)
    page = Image.fromarray(sheet.image(ROWS)).rotate(1, Image.Resampling.BICUBIC, fillcolor="white")
    assert_read(read(page, pipeline(tmp_path, box=(np.array(sheet.box) + 0.015).tolist())))


def test_too_few_rows_in_the_pipeline_are_noticed(tmp_path):
    sheet = TableSheet(WIDTHS, 5)
    fields = read(sheet.image(ROWS), with_reference(tmp_path, sheet, rows=4))
    assert any("more rows than the pipeline says" in (field.reason or "") for field in fields.values())


@pytest.mark.parametrize("ruled_rows", [True, False])
def test_a_draft_names_what_is_printed_and_works_when_a_column_is_deleted(tmp_path, ruled_rows):
    sheet = TableSheet(WIDTHS, 5, ruled_rows)
    Image.fromarray(blank := sheet.image()).save(tmp_path / "blank.png")
    draft = draft_pipeline("blank.png", "blank.png", suggest(as_page(blank), model().networks.recognizer))
    assert re.findall(r'(?m)^name = "(.*)"', draft) == ["depot_code", "crates", "remarks", "weight"]
    (tmp_path / "draft.toml").write_text("\n\n".join(part for part in draft.split("\n\n") if "remarks" not in part))
    fields = read(sheet.image(ROWS), tmp_path / "draft.toml")
    assert list(fields) == ["depot_code", *WRITTEN]
    assert_read(fields)


def test_a_crowded_grid_is_aligned_to_its_blank_by_its_rules():
    sheet = TableSheet({f"Bay {number}": 85 for number in range(20)}, 65)
    blank = cv2.resize(sheet.image()[..., 0], None, fx=0.25, fy=0.25, interpolation=cv2.INTER_AREA)
    crowded, height, width = blank.copy(), *blank.shape
    for top in np.linspace(*sheet.box[1::2], 66)[:-1] * height:
        for left in np.linspace(*sheet.box[::2], 21)[:-1] * width:
            cv2.putText(crowded, "858", (int(left) + 4, int(top) + 15), cv2.FONT_HERSHEY_SIMPLEX, 0.55, 0, 2)
    reference = Reference(cv2.imencode(".png", blank)[1].tobytes())
    alignment = align(reference, Frame.whole(as_page(np.pad(np.rot90(crowded, 2), 30, constant_values=250))), [])
    assert alignment.holds
    assert alignment.frame.outline(alignment.frame.region)[0] == pytest.approx((width + 30, height + 30), abs=3)
