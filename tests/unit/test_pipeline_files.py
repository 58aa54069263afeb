import shutil

import pytest

from hdr_worker.errors import UsageError
from hdr_worker.pipeline_files.loading import builtin_pipelines, load_pipeline, unpack_pipeline
from tests.pages import number_page

FIELD = '[[field]]\nname = "total"\n'
FORM = """\
description = "Re\u00e7u"
reference = "blank.png"

[[field]]
name = "code"
box = [0.1, 0.1, 0.5, 0.3]
length = 3
values = "codes.txt"

[[field]]
name = "paid"
format = "amount"
max = 99.95

[[field]]
name = "day"
format = "date"
order = "dmy"
min = 2020-01-31

[[check]]
sum = ["code"]
equals = "paid"
"""


@pytest.fixture
def form(tmp_path):
    folder = tmp_path / "forms"
    folder.mkdir()
    number_page("1").save(folder / "blank.png")
    (folder / "codes.txt").write_text("# branches\n007\n\n 120 # the new one\n")
    (folder / "receipt.toml").write_text(FORM, encoding="utf-8")
    return folder / "receipt.toml"


def test_every_shipped_pipeline_loads_and_survives_packing():
    assert {"page", "field"} <= set(builtin_pipelines())
    for name in builtin_pipelines():
        pipeline = load_pipeline(name)
        assert (pipeline.name, unpack_pipeline(pipeline.pack())) == (name, pipeline)


def test_a_users_file_gets_its_defaults_and_the_files_beside_it(form):
    pipeline = load_pipeline(form)
    code, paid, _ = pipeline.fields
    assert (pipeline.name, code.find, paid.find) == ("receipt", "box", "whole")
    assert (code.lengths, code.allowed) == ((3,), {"007", "120"})
    assert pipeline.reference_image == (form.parent / "blank.png").read_bytes()


def test_a_packed_pipeline_needs_no_files_and_depends_on_content_alone(form):
    pipeline = load_pipeline(form)
    (form.parent / "codes.txt").write_text("120\n007\n")
    assert load_pipeline(form).pack() == pipeline.pack()
    (form.parent / "codes.txt").write_text("120\n")
    assert load_pipeline(form).pack() != pipeline.pack()
    shutil.rmtree(form.parent)
    assert unpack_pipeline(pipeline.pack()) == pipeline


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_files_saved_on_windows_mean_the_same(form, encoding):
    expected = load_pipeline(form)
    for path in (form, form.parent / "codes.txt"):
        path.write_text(path.read_text("utf-8"), encoding, newline="\r\n")
    assert load_pipeline(form) == expected


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (FIELD + "lenght = 3", ['field "total"', '"lenght"', 'Did you mean "length"']),
        (FIELD + 'format = "ammount"', ['key "format"', 'Did you mean "amount"']),
        (FIELD + "box = [120, 40, 300, 90]", ['key "box"', "fractions"]),
        (FIELD + "box = [0.1, 0.2]", ['key "box"', "four fractions"]),
        (FIELD + 'format = "date"', ['add order = "dmy"']),
        (FIELD + 'find = "box"', ["add box"]),
        (FIELD + "threshold = 90", ['key "threshold"', "less than or equal to 1"]),
        (FIELD + "min = 5\nmax = 2", ["min is above max"]),
        (FIELD + "pattern = '('", ['key "pattern"', "regular expression"]),
        (FIELD + 'pattern = "\\d+"', ["line 3", "single quotes"]),
        (FIELD + "format = \u201camount\u201d", ["straight quotes"]),
        ("```toml\n" + FIELD + "```", ["line 1", "Delete the lines"]),
        ("# Ann\u2019s form\n" + FIELD + "max = 99,5", ["line 4", "a point"]),
        (FIELD + "optional = True", ["true or false"]),
        (FIELD + 'reference = "a.png"', ["Move it above"]),
        (FIELD + 'values = "absent.txt"', ['key "values"', "absent.txt"]),
        (FIELD + 'allowed = ["1"]', ['key "allowed"']),
        (FIELD + FIELD, ["two fields"]),
        (FIELD + '[[check]]\nsum = ["nett"]\nequals = "total"', ['"nett"', "total"]),
        (FIELD + "[classic]\nsharpn = true", ["[classic]", 'Did you mean "sharpen"']),
        ('reference = "form.toml"\n' + FIELD, ['key "reference"']),
        ('[[fields]]\nname = "total"', ['Did you mean "field"']),
        ('[field]\nname = "total"', ["double brackets"]),
        ("[[field]]\ncells = 3", ["number 1", 'key "name"', "missing"]),
        ("", ["[[field]]"]),
    ],
)
def test_a_mistake_names_the_file_the_key_and_the_fix(tmp_path, text, words):
    path = tmp_path / "form.toml"
    path.write_text(text, encoding="utf-8")
    with pytest.raises(UsageError) as raised:
        load_pipeline(path)
    assert [word for word in [str(path), *words] if word not in str(raised.value)] == []


@pytest.mark.parametrize(
    ("content", "message"),
    [(b"007\n7\n", "line 2.*leading zeros"), (b"007\ncode", "line 2.*Put #"), (b"007\n\0", "UTF-8")],
)
def test_a_faulty_value_list_names_the_line(form, content, message):
    (form.parent / "codes.txt").write_bytes(content)
    with pytest.raises(UsageError, match=message):
        load_pipeline(form)


def test_a_value_list_may_have_titles_but_its_values_come_first(form):
    (form.parent / "codes.txt").write_text("Branches,\n,\ncode,town\n007,Ely\n120,Rye\n")
    assert load_pipeline(form).fields[0].allowed == {"007", "120"}
    (form.parent / "codes.txt").write_text("town,code\nEly,007\nRye,120\n")
    with pytest.raises(UsageError, match=r"codes\.txt has no figures in its first column"):
        load_pipeline(form)


def test_a_misspelt_name_gets_a_suggestion():
    with pytest.raises(UsageError, match='Did you mean "field"'):
        load_pipeline("feild")
