import re

import pytest

from hdr_worker.errors import UsageError
from hdr_worker.pipeline_files.loading import load_pipeline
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
    ("name", "encoding", "delimiter", "cells"),
    [
        ("Müller", "cp1252", ";", "1.250,50 €;04.03.2016;1.300;05.03.2016"),
        ("reçu", "cp1252", ";", "1\xa0250,5;04/03/2016;1300;25/12/2016"),
        ("reçu", "mac_roman", ";", "1\xa0250,5;04/03/2016 00:00;1300;25/12/2016"),
        ("Łódź", "cp1250", ";", "1 250,50 zł;2016. 03. 04.;1300;2016-03-05"),
        ("чек", "cp1251", ";", "1250,5;4.3.2016 г.;1300,00;5.3.2016 г."),  # noqa: RUF001
        ("小切手", "cp932", ",", '"1,250.50",2016/3/4,1300,2016/3/5'),
        ("Zürich", "utf-16", "\t", "CHF 1'250.50\t04.03.16\t1300\t25.12.16"),
        ("plain", "ascii", ",", "1250.5,3/4/2016,1300,12/25/2016"),
    ],
)
def test_what_excel_saves_in_any_country_means_the_same(load, tmp_path, name, encoding, delimiter, cells):
    (scan := tmp_path / f"{name}.png").touch()
    amount, day, other_amount, other_day = re.split(f'{delimiter}(?=(?:[^"]*"[^"]*")*[^"]*$)', cells)
    rows = [("file", "pipeline", "amount", "date"), (scan.name, "cheque-us", amount, day)]
    rows.append(("b.png", "cheque-us", other_amount, other_day))
    first, second = load("".join(delimiter.join(row) + "\r\n" for row in rows), encoding)
    assert (first.path, first.values) == (scan, {"amount": "1250.50", "date": "2016-03-04"})
    assert second.values["amount"] == "1300.00"


def test_rows_that_each_follow_their_own_pipeline_are_taken_so(load):
    scans = load("file,pipeline,date\na.png,cheque-us,3/4/2016\nb.png,cheque-in,15/3/2016")
    assert [scan.values["date"] for scan in scans] == ["2016-03-04", "2016-03-15"]


@pytest.mark.parametrize(
    ("kind", "content", "values"),
    [
        ("digits", 'sep=;\r\nN°;Agence\r\n007;Crète\r\n"=""012""";\r\n;\r\n'.encode("cp1252"), {"007", "012"}),
        ("digits", b'007,Main St\n"012",Dock 4\n\'013 # closed\n', {"007", "012", "013"}),
        ("amount", "1\xa0250,5\n1.300\n".encode("cp866"), {"1250.50", "1300.00"}),
        ("amount", b'"1,250.50",rent\n1,300\n', {"1250.50", "1300.00"}),
        ("amount", b"fee,count\n100,12\n", {"100.00"}),
        ("date", b"Mar 4, 2016\n", {"2016-03-04"}),
    ],
)
def test_a_list_of_values_may_come_from_a_spreadsheet_too(tmp_path, kind, content, values):
    (tmp_path / "list.csv").write_bytes(content)
    order = 'order = "mdy"' * (kind == "date")
    (tmp_path / "form.toml").write_text(f'[[field]]\nname = "a"\nformat = "{kind}"\nvalues = "list.csv"\n{order}')
    assert load_pipeline(tmp_path / "form.toml").fields[0].allowed == values


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,code\na.png,007", "no row of headings"),
        ("file,code\n", "holds no labels"),
        ("file,code,code\na.png,007,008", 'two columns are named "code"'),
        ("file,payd\na.png,5", 'line 2.*Did you mean "paid"'),
        ("file,code,sum\na.png,007,5", 'line 2.*no field "sum"'),
        ("file,paid\na.png,1,250.50", "line 2.*double quotes"),
        ("file;paid\na.png;12,50\nb.png;1.25", 'line 2: column "paid".*not an amount'),
        ("file;paid\na.png;1.250", 'line 2: column "paid".*not an amount'),
        ("file;text\na.png;1,23457E+11", "line 2.*rounded"),
        ("PK\3\4\0", "is a workbook"),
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


def test_a_heading_may_have_spaces_for_underscores(load):
    [scan] = load("File,Pipeline,Cheque Number\na.png,cheque-us-micr,0342\n")
    assert scan.values == {"cheque_number": "0342"}
