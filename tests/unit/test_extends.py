import shutil

import pytest

from hdr_worker.errors import UsageError
from hdr_worker.pipeline_files.loading import load_pipeline, unpack_pipeline
from tests.pages import number_page

BASE = """\
name = "slip"
reference = "blank.png"
threshold = 0.9

[[field]]
name = "branch"
box = [0.1, 0.1, 0.5, 0.2]
values = "codes.txt"

[[field]]
name = "total"
box = [0.1, 0.2, 0.5, 0.3]

[[table]]
name = "items"
box = [0.1, 0.4, 0.9, 0.9]
rows = 1

[[table.column]]
name = "item"
values = "codes.txt"

[[check]]
sum = "item"
equals = "total"
"""
OWN = """\
extends = "../base/slip.toml"
threshold = 0.99

[[field]]
name = "till"
box = [0.6, 0.1, 0.9, 0.2]
values = "codes.txt"

[[field]]
name = "total"
max = 500

[[table]]
name = "items"
rows = 2

[[table.column]]
name = "item"
optional = true

[[check]]
sum = "branch"
equals = "till"
"""


@pytest.fixture
def forms(tmp_path):
    for folder, file, text, code in (("base", "slip.toml", BASE, "7"), ("own", "mine.toml", OWN, "8")):
        (tmp_path / "forms" / folder).mkdir(parents=True)
        (tmp_path / "forms" / folder / file).write_text(text)
        (tmp_path / "forms" / folder / "codes.txt").write_text(code)
    number_page("1").save(tmp_path / "forms/base/blank.png")
    return tmp_path / "forms"


def test_a_shipped_pipeline_gains_a_rule_and_keeps_all_else(tmp_path):
    (tmp_path / "small.toml").write_text('extends = "cheque-us"\n[[field]]\nname = "amount"\nmax = 5000\n')
    own, shipped = load_pipeline(tmp_path / "small.toml"), load_pipeline("cheque-us")
    assert (own.name, own.aspect) == ("small", shipped.aspect)
    assert own.fields == (shipped.fields[0].model_copy(update={"max": 5000}), shipped.fields[1])


def test_namesakes_are_merged_and_each_file_names_its_own_neighbours(forms):
    (forms / "third.toml").write_text('extends = "own/mine.toml"')
    for path in (forms / "own/mine.toml", forms / "third.toml"):
        pipeline = load_pipeline(path)
        fields = {spec.name: spec for spec in pipeline.fields}
        assert (pipeline.name, pipeline.threshold) == (path.stem, 0.99)
        assert list(fields) == ["branch", "total", "till", "item_1", "item_2"]
        assert (fields["total"].box, fields["total"].max) == ((0.1, 0.2, 0.5, 0.3), 500)
        assert [fields[name].allowed for name in ("branch", "till", "item_2")] == [{"7"}, {"8"}, {"7"}]
        assert fields["item_2"].optional
        assert [check.sum for check in pipeline.checks] == [("item_1", "item_2"), ("branch",)]
        assert pipeline.reference_image == (forms / "base/blank.png").read_bytes()


def test_a_stored_pipeline_needs_no_file_and_does_not_depend_on_where_they_lay(forms, tmp_path):
    pipeline = load_pipeline(forms / "own/mine.toml")
    moved = shutil.move(forms, tmp_path / "elsewhere")
    assert load_pipeline(moved / "own/mine.toml").pack() == pipeline.pack()
    shutil.rmtree(moved)
    assert unpack_pipeline(pipeline.pack()) == pipeline


@pytest.mark.parametrize(
    ("own", "base", "message"),
    [
        ('extends = "cheque-uk"', "", 'a.toml: key "extends": No pipeline is named "cheque-uk". Did you mean'),
        ('extends = "c.toml"', "", 'a.toml: key "extends": .*c.toml cannot be read'),
        ('extends = ["field", "page"]', "", 'a.toml: key "extends": write the name of one'),
        ('extend = "field"', "", 'Did you mean "extends"'),
        ('[[field]]\nname = "x"\nextends = "field"', "", "Move it above the first table"),
        ('extends = "a.toml"', "", "circle: a.toml extends a.toml"),
        ('extends = "b.toml"', 'extends = "./a.toml"', "circle: a.toml extends b.toml extends a.toml"),
        ('extends = "b.toml"', "name =", "b.toml is not valid TOML"),
        ('extends = "b.toml"', '[[field]]\nname = "x"\nlenght = 3', 'b.toml: field "x", key "lenght"'),
        ('extends = "b.toml"\n[[field]]\nname = "x"\nmin = 9', '[[field]]\nname = "x"\nmax = 3', "a.toml: .* above"),
        ('extends = "cheque-us"\n[[field]]\nname = "ammount"\nmax = 9', "", 'a.toml: .* Did you mean "amount"'),
        ('extends = "cheque-us"\n[[field]]\nname = "date"\n[[field]]\nname = "date"', "", "two fields have name"),
        ('extends = "cheque-us"\n[field]\nname = "date"', "", r"a.toml: key \"field\": write a \[\[field\]\]"),
    ],
)
def test_a_mistake_is_reported_in_the_file_that_has_it(tmp_path, own, base, message):
    (tmp_path / "a.toml").write_text(own)
    (tmp_path / "b.toml").write_text(base)
    with pytest.raises(UsageError, match=message):
        load_pipeline(tmp_path / "a.toml")
