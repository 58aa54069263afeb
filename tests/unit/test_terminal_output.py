import re

import pytest
import typer
from typer.testing import CliRunner

from hdr_worker.cli.app import app
from hdr_worker.cli.output.columns import print_columns
from hdr_worker.cli.output.tables import DIGIT_COLUMNS, FIELD_COLUMNS, print_table

REASON = "The amount in words is one thousand two hundred and four, which is not the amount in well-formed figures."
ROW = {
    "document": 12,
    "pipeline": "cheque-us-micr",
    "field_id": 345,
    "source": "/in/2026-03-16-scan-0042.jpg",
    "page": 1,
}
ROW |= {"field": "cheque_number", "value": "1204.50", "confidence": 0.5, "status": "review", "reason": REASON}
LATER = ROW | {"value": "1" * 40}


@pytest.mark.parametrize(
    ("show", "words"),
    [
        (lambda: print_table(FIELD_COLUMNS, [ROW]), f"2026-03-16-scan-0042.jpg 1204.50 {REASON}"),
        (lambda: print_table(("document", "pipeline", "field_id", *DIGIT_COLUMNS), [ROW]), "cheque-us-micr 12 345"),
        (lambda: print_table(("field_id", *FIELD_COLUMNS), [ROW, LATER], measured=1), f"{'1' * 40} {REASON}"),
        (lambda: print_columns([["name", "fields", "about"], ["a-b", "one, two, three", REASON]], left=3), REASON),
        (lambda: print_columns([["method", *"abcdefghijkl"], ["zones + bp", *["1,000 kB"] * 12]]), "a l 1,000 kB"),
    ],
    ids=["fields", "digits", "a later row", "phrases", "figures"],
)
def test_tables_fit_the_terminal_with_whole_words_and_in_a_pipe_keep_a_row_a_line(show, words, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    show()
    fitted = capsys.readouterr().out
    assert max(map(len, fitted.splitlines())) <= 80
    assert {word.strip(",") for word in words.split()} <= {word.strip(",") for word in fitted.split()}
    monkeypatch.delenv("COLUMNS")
    monkeypatch.setattr("sys.__stdout__", None)
    show()
    assert len(capsys.readouterr().out.splitlines()) < min(4, len(fitted.splitlines()))


def commands(command, words=()):
    yield words
    for name, subcommand in getattr(command, "commands", {}).items():
        yield from commands(subcommand, (*words, name))


def test_help_shows_choices_and_no_python_types():
    pages = [CliRunner().invoke(app, [*words, "--help"]).output for words in commands(typer.main.get_command(app))]
    assert "accepted|review|blank|confirmed" in "".join(pages)
    assert re.findall(r".*(?:<\w|list\[|\b(?:int|str|float|INTEGER|FLOAT|Path)\b|x[<>]=|\{\w).*", "".join(pages)) == []
