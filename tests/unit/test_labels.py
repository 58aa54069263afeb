import pytest

from hdr_worker.errors import UsageError
from hdr_worker.training.labels import LabelledScan, load_labels

FORM = """\
[[field]]
name = "code"
length = 3

[[field]]
name = "paid"
format = "amount"
"""


@pytest.fixture
def load(tmp_path):
    (tmp_path / "form.toml").write_text(FORM)
    (tmp_path / "in").mkdir()
    (tmp_path / "in" / "\u00e9.png").touch()

    def load(text, encoding="utf-8"):
        (tmp_path / "labels.csv").write_bytes(text.encode(encoding))
        return load_labels(tmp_path / "labels.csv", str(tmp_path / "form.toml"))

    return load


def test_rows_name_their_pipeline_and_empty_cells_are_not_scored(load, tmp_path):
    scans = load(
        "file,pipeline,page,code,paid,text,number_2,# note\n"
        "a.pdf,form.toml,2,-,5,,,torn\n"
        "b.png,page,,,,0012,12\n"
        "c.png,field,,,,,\n"
    )
    assert scans == [
        LabelledScan(tmp_path / "a.pdf", str(tmp_path / "form.toml"), {"code": "-", "paid": "5.00"}, page=2),
        LabelledScan(tmp_path / "b.png", "page", {"text": "0012", "number_2": "12"}),
    ]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ('file,code,paid\r\nin/\u00e9.png,007,"1,250.5"\r\n', "utf-8-sig"),
        ("file,code,paid,Remarks\nin/\u00e9.png,007,1250.50,torn in 2", "utf-8"),
        ("File\tCode\tPaid\nin\\\u00e9.png\t'007\t$1,250.50", "utf-16"),
        ('sep=;\nMarch;;\n\nfile ; code ; paid;\n;;\nin/e\u0301.png ; ="007" ; 1250.5;\n', "utf-8"),
    ],
)
def test_what_spreadsheets_save_means_the_same(load, tmp_path, text, encoding):
    [scan] = load(text, encoding)
    assert (scan.path, scan.values) == (tmp_path / "in" / "\u00e9.png", {"code": "007", "paid": "1250.50"})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,code\na.png,007", "no row of headings"),
        ("file,code\n", "holds no labels"),
        ("file,code,code\na.png,007,008", 'two columns are named "code"'),
        ("file,payd\na.png,5", 'line 2.*Did you mean "paid"'),
        ("file,code,sum\na.png,007,5", 'line 2.*no field "sum"'),
        ("file,paid\na.png,1,250.50", "line 2.*double quotes"),
        ("file;paid\na.png;12,50", 'line 2: column "paid".*not an amount'),
        ("file,code\na.png,7", "line 2.*leading zeros"),
        ("file,code\n,007", "line 2.*file is empty"),
        ("file,page,code\na.png,0,007", "count from 1"),
        ("file,code\na.png,007\n\na.png,008", "line 4.*line 2 too"),
        ("file,pipeline,text\na.png,feild,1", 'line 2.*Did you mean "field"'),
    ],
)
def test_a_fault_names_the_line_and_the_fix(load, text, message):
    with pytest.raises(UsageError, match=rf"labels\.csv.*{message}"):
        load(text)
