"""The manual says what the product does."""

import re
from pathlib import Path

import pytest
import typer

from hdr_worker.cli.app import app
from hdr_worker.settings import Settings
from hdr_worker.store.tables import metadata
from hdr_worker.store.views import current_fields, current_items
from tests.stored import store_cheques

DOCS = Path(__file__).parents[2] / "docs"


@pytest.mark.usefixtures("each_database")
def test_the_example_sql_gives_what_it_promises(site, tmp_path):
    store_cheques(site, tmp_path)
    examples = re.findall(r"```sql\n(.*?)```", (DOCS / "database.md").read_text(), re.DOTALL)
    totals, cheques, doubtful, accounted, duplicates = map(site.sql, examples)
    assert totals == [("march", 1, 950)]
    assert [row[2:] for row in cheques] == [("9.50", "2016-03-15"), ("100.00", "2016-04-01")]
    assert sorted(row[2:4] for row in doubtful) == list(enumerate([1, 0, 0, 0, 0], start=1))
    assert sorted(accounted) == [("april'; --", "done", 1), ("march", "done", 1)]
    assert duplicates == [(f"{tmp_path}/copy.png", f"{tmp_path}/march/a.png")]


def test_every_table_column_of_the_view_setting_and_command_is_described():
    schema, commands = ((DOCS / name).read_text() for name in ("database.md", "commands.md"))
    assert [
        name
        for name in (*metadata.tables, *current_fields.c.keys(), *current_items.c.keys())
        if f"`{name}`" not in schema
    ] == []
    assert [name for name in Settings.model_fields if f"`HDR_{name.upper()}`" not in commands] == []
    assert [name for name in typer.main.get_command(app).commands if f"`hdr {name}" not in commands] == []


@pytest.mark.parametrize("page", [DOCS.parent / "README.md", *sorted(DOCS.glob("*.md"))], ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
