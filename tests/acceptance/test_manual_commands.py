"""The commands of the README, the tutorials and the recipes, run as they stand."""

import configparser
import json
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import tomllib
from datetime import date
from pathlib import Path

import openpyxl
import pytest

from tests.review_server import Client, store_slip
from tests.site import HDR

ROOT = Path(__file__).parents[2]


def blocks(page):
    return re.findall(r"```(\w+)\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


def comparable(output):
    """Its lines, without what the tutorials say may differ: confidences, and the numbers of fields.

    Reasons have a column of their own only if they fit, so that heading is left out too.
    """
    masked = re.sub(r"\b[01]\.\d{3}\b|(?<=field )\d+|(?<=correct )\d+", "#", output)
    return [" ".join(line.split()).removesuffix(" reason") for line in masked.splitlines()]


def review_page(site, server):
    return Client(site.wait(lambda: re.search(r"http://127\.0\.0\.1:\d+", server.log))[0])


class Learner:
    """Follows a tutorial, and holds each `text` block against what the command before it printed."""

    def __init__(self, site, monkeypatch):
        self.site, self.monkeypatch, self.printed = site, monkeypatch, ""
        monkeypatch.setenv("HOME", str(site.folder))
        monkeypatch.setenv("COLUMNS", "100")
        monkeypatch.chdir(ROOT)

    def follow(self, page):
        for kind, block in blocks(page):
            {"sh": self.type, "text": self.compare, "toml": self.edit_draft}[kind](block)

    def type(self, block):
        for line in block.splitlines():
            match shlex.split(line.replace("$PWD", str(Path.cwd())).replace("~", str(Path.home()))):
                case ["cd", folder]:
                    self.monkeypatch.chdir(folder)
                case ["export", setting]:
                    self.monkeypatch.setenv(*setting.split("=", 1))
                case ["hdr", "review"]:
                    self.confirm_every_field()
                case ["hdr", "correct", _, value]:
                    field_id = re.search(rf"hdr correct (\d+) {value}", self.printed)[1]
                    self.site.run("correct", field_id, value)
                case ["hdr", *words]:
                    self.printed = self.site.run(*words).stdout
                case command:
                    subprocess.run(command, check=True)

    def compare(self, block):
        assert [line for line in comparable(block) if line not in comparable(self.printed)] == [], self.printed

    def confirm_every_field(self):
        server = self.site.start("review", "--port", 0)
        with review_page(self.site, server) as client:
            assert client.get("/queue").status_code == 200
            for field in client.get("/api/fields?status=review").json():
                client.correct(field["field_id"], value=field["value"], seen=None)
        server.send_signal(signal.SIGINT)
        assert server.wait(60) == 130

    def edit_draft(self, block):
        """The edited file needs no place that the draft did not give."""
        file = Path("weekly.toml")
        draft, edited = tomllib.loads(file.read_text()), tomllib.loads(block)
        [field], [table] = draft["field"], draft["table"]
        names = [one["name"] for one in (field, *table["column"])]
        assert (names, table["rows"]) == (["depot_code", "crates", "weight", "initials"], edited["table"][0]["rows"])
        for given, shown in zip(self.places(draft), self.places(edited), strict=False):
            assert given == pytest.approx(shown, abs=0.01)
        file.write_text(block)

    @staticmethod
    def places(pipeline):
        [field], [table] = pipeline["field"], pipeline["table"]
        return [field["box"], table["box"], *(column["span"] for column in table["column"])]


def test_the_readmes_first_command(site):
    [(_, block)] = blocks("README.md")
    program, *words = shlex.split(block.splitlines()[-1])
    assert program == "hdr"
    assert "cheque.jpg 1 amount 1204.50 # accepted" in comparable(site.run(*words, cwd=ROOT).stdout)
    for target in re.findall(r"`make (\w+)`", (ROOT / "README.md").read_text()):
        assert f"\n{target}:" in (ROOT / "Makefile").read_text()


def test_the_tutorial_on_cheques_ends_in_a_balanced_workbook(site, monkeypatch):
    Learner(site, monkeypatch).follow("docs/first-cheques.md")
    heading, *rows = openpyxl.load_workbook("monday.xlsx").active.values
    assert [row[heading.index("amount")] for row in rows] == [82.25, 2340, 415, 67.8, 935.5]


def test_the_tutorial_on_forms_ends_in_a_table(site, monkeypatch):
    Learner(site, monkeypatch).follow("docs/first-form.md")
    assert {path.name for path in Path().glob("weekly-*.png")} == {
        f"weekly-{name}.png" for name in ("boxes", "reference", "check")
    }


def test_the_recipe_for_changes_goes_on_where_it_stopped(site, tmp_path):
    launcher = tmp_path / "bin" / "hdr"
    launcher.parent.mkdir()
    launcher.write_text(f'#!/bin/sh\nexec {shlex.join(HDR)} "$@"\n')
    launcher.chmod(0o755)

    def follow():
        command = [sys.executable, "-c", dict(blocks("docs/recipes.md"))["python"]]
        environment = os.environ | {"PATH": f"{launcher.parent}{os.pathsep}{os.environ['PATH']}"}
        lines = subprocess.check_output(command, cwd=tmp_path, env=environment).splitlines()
        return [[(item["state"], item["amount"]) for item in items] for _, _, items in map(json.loads, lines)]

    store_slip(site)
    site.run("correct", 1, "415")
    assert follow() == [[("review", "415.00")]] * 2
    site.run("purge", "--older-than", "0s", "--documents")
    assert follow() == [[]]


def test_the_services_command_reads_serves_and_stops(site, tmp_path):
    unit = configparser.ConfigParser()
    unit.read_string(dict(blocks("docs/recipes.md"))["ini"])
    (inbox := tmp_path / "inbox").mkdir()
    _, *words = shlex.split(unit["Service"]["ExecStart"].replace("/srv/inbox", str(inbox)))
    first_day = date.today()
    service = site.start(*words, "--port", 0)
    shutil.copy(ROOT / "examples" / "cheque.jpg", inbox)
    site.wait_until_read(1)
    with review_page(site, service) as client:
        [batch] = client.get("/api/batches").json()
    assert batch["total"] == "1204.50"
    assert batch["name"] in (str(first_day), str(date.today()))
    service.terminate()
    assert service.wait(60) == 0
