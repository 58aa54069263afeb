"""Totals, balancing and exports, and the feed of changes."""

import codecs
import io
import json
import random
import re
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import astuple, replace
from datetime import datetime, timedelta
from decimal import Decimal

import openpyxl
import pytest

from hdr_worker.choices import ExportFormat, Status
from hdr_worker.errors import UsageError
from hdr_worker.store import changes
from hdr_worker.store.books.readings import fail_page
from hdr_worker.store.changes import changes_after
from hdr_worker.store.finding.queries import Filters
from hdr_worker.store.queue.requeue import requeue
from hdr_worker.store.reports import spreadsheets
from hdr_worker.store.reports.batches import batch_figures, newest_batches, set_expected, typed_total
from hdr_worker.store.reports.spreadsheets import Layout, export_items
from hdr_worker.store.tables import Action
from hdr_worker.store.upkeep.purge import purge
from tests.review_server import serving
from tests.scan_files import png, write
from tests.stored import CHEQUE, cheque, claim, correct, field, finish, pipeline_file, store_pages


def figures(site, name="monday", **expected):
    if expected:
        with site.database.write(exclusive=True) as connection:
            set_expected(connection, name, **expected)
    with site.database.read() as connection:
        return batch_figures(connection, name)


def exported(site, filters=None, **layout):
    with site.database.read() as connection:
        export_items(connection, filters or Filters(), Layout(**layout), file := io.BytesIO())
    return file.getvalue()


def objects(site, filters=None, **layout):
    return [json.loads(line) for line in exported(site, filters, format=ExportFormat.JSON, **layout).splitlines()]


@pytest.fixture
def monday(site):
    """A sheet of two cheques, a back, and a cheque in review. The amounts are the fields 1, 4 and 10."""
    second = [replace(part, item=2) for part in cheque("0.20", "0002", alternatives=[("0.70", 0.02)])]
    back = [replace(part, value=None, status=Status.BLANK, reason="A back.") for part in cheque("", "")]
    first, third = cheque("1204.10", "0001", alternatives=[("1284.10", 0.01)]), cheque("51.00", "0003", Status.REVIEW)
    store_pages(site, pipeline := pipeline_file(site, *CHEQUE), [*first, *second], back, third, batch="monday")
    return pipeline


@pytest.mark.usefixtures("each_database")
def test_a_batch_goes_from_review_to_balance_and_names_the_culprits(site, monday):
    batch = figures(site, total=typed_total("1.655,30"), count=3)
    assert (batch.state, batch.items, batch.fields_to_review, batch.total, batch.suspects) == (
        "review",
        3,
        1,
        "1204.30",
        [],
    )
    correct(site, 10, "451.00")
    batch = figures(site)
    assert (batch.state, batch.total, batch.expected_total, batch.difference) == ("done", "1655.30", "1655.30", "0.00")
    assert (figures(site, count=4).state, figures(site, count=None).state) == ("unbalanced", "done")

    def suspects(total):
        return [(s.field_id, s.value, s.was_read, s.partner) for s in figures(site, total=total).suspects]

    assert suspects("1255.3")[0] == (10, "51.00", True, None)  # the machine was right
    assert suspects("1735.30")[0] == (1, "1284.10", True, None)
    assert suspects("1735.80")[:2] == [(4, "0.70", True, 1), (1, "1284.10", True, 4)]
    assert suspects("1745.30")[:2] == [(10, "541.00", False, None), (1, "1294.10", False, None)]
    assert suspects("451.20") == [(1, "0.00", False, None)]
    assert figures(site).total == "1655.30"
    site.queue(write(site.folder / "late.png", png("2")), pipeline=monday, batch="monday")
    assert (figures(site).state, figures(site).suspects) == ("reading", [])


@pytest.mark.usefixtures("each_database")
def test_a_file_sent_again_and_a_second_scan_are_listed_and_counted_once(site, monday):
    site.queue(site.folder / "001.png", pipeline=monday, batch="tuesday")
    store_pages(site, monday, cheque("0.20", "0002"), cheque("7.00", "0004"), batch="tuesday")
    assert figures(site, "tuesday").state == "review"
    correct(site, 13, Action.DUPLICATE)
    batch = figures(site, "tuesday")
    assert (batch.state, batch.items, batch.total) == ("done", 1, "7.00")
    assert [astuple(twin)[:5] for twin in batch.duplicates] == [
        (1, f"{site.folder}/001.png", 1, "monday", None),
        (4, f"{site.folder}/004.png", 1, None, 13),
    ]
    assert [row["amount"] for row in objects(site, Filters(batch="tuesday"))] == ["7.00"]
    assert len(objects(site, Filters(batch=["monday", "tuesday"]))) == 4
    with site.database.read() as connection:
        assert [(b.name, b.items) for b in newest_batches(connection, 5)] == [("tuesday", 1), ("monday", 3)]


@pytest.mark.usefixtures("each_database")
def test_an_export_has_one_row_an_item_and_no_guess(site, monday):
    rows = objects(site)
    assert list(rows[0]) == ["source", "page", "item", "batch", "state", "amount", "date", "number", "warning"]
    assert [list(row.values())[2:6] for row in rows] == [
        [1, "monday", "final", "1204.10"],
        [2, "monday", "final", "0.20"],
        [1, "monday", "review", None],
    ]
    assert objects(site, guesses=True)[2]["amount"] == "51.00"
    assert objects(site, Filters(max_amount=Decimal(1)), columns=["number,item"]) == [{"number": "0002", "item": 2}]
    assert list(objects(site, Filters(field="date"))[0])[5:] == ["date", "warning"]
    for_excel = exported(site, Filters(item=2), columns=["amount", "date", "number"], bom=True, decimal=",")
    assert for_excel == codecs.BOM_UTF8 + b"amount;date;number\n0,20;2016-03-15;0002\n"
    with pytest.raises(UsageError, match=r'no column "amonut".*amount'):
        exported(site, columns=["amonut"])


def test_a_workbook_has_numbers_and_dates_and_text_stays_text(site, monkeypatch):
    form = pipeline_file(site, {"amount": "amount", "date": "date", "number": "digits", "state": "integer"})
    for batch in ("=1+1", "<r>&</r>"):
        store_pages(site, form, [*cheque("1204.10", "0017"), field("state", "1" * 17, kind="integer")], batch=batch)
    monkeypatch.setattr(spreadsheets, "_EXCEL_ROWS", 2)
    first, second = openpyxl.load_workbook(io.BytesIO(exported(site, format=ExportFormat.XLSX))).worksheets
    assert [cell.value for cell in first[1]][3:] == ["batch", "state", "amount", "date", "number", "state_field"]
    assert [(cell.value, cell.data_type) for cell in first[2]][3:] == [
        ("=1+1", "s"),
        ("final", "s"),
        (1204.1, "n"),
        (datetime(2016, 3, 15), "d"),
        ("0017", "s"),
        ("1" * 17, "s"),
    ]
    assert (first["F2"].number_format, second["D2"].value.strip()) == ("0.00", "<r>&</r>")
    assert b",'=1+1," in exported(site)


def test_a_table_is_exported_and_shown_as_it_stands_on_the_paper(site):
    columns = "".join(f"[[table.column]]\n{keys}\n" for keys in ('name = "a"', "skip = true", 'name = "row"'))
    form = pipeline_file(
        site, {"year": "digits"}, f'[[table]]\nname = "log"\nbox = [0.0, 0.5, 1.0, 1.0]\nrows = 2\n{columns}'
    )
    cells = field("a_1", "11"), field("row_1", "12"), field("a_2", "21"), field("row_2", "22", Status.REVIEW)
    store_pages(site, form, [field("year", "1941"), *cells])
    assert [list(row.items())[4:-1] for row in objects(site, table="log")] == [
        [("state", "final"), ("row", 1), ("a", "11"), ("row_field", "12")],
        [("state", "review"), ("row", 2), ("a", "21"), ("row_field", None)],
    ]
    assert exported(site, table="1", columns=["year,row,a"]) == b"year,row,a\n1941,1,11\n1941,2,21\n"
    with pytest.raises(UsageError, match="Their tables are: log"):
        exported(site, table="2")
    with serving(site) as client:
        card, document = client.get("/queue").text, client.get("/documents/1").text
    assert "Row 2, column 3" in card
    for page in (card, document):
        assert re.findall(r'title="(\w+): \w+">(\d+)<', page) == [(cell.name, cell.value) for cell in cells]


def test_the_commands_and_the_api_give_the_same(site, monday, tmp_path):
    correct(site, 10, "451.00")
    shown = site.run("batch", "expect", "monday", "--total", "1,255.30").stdout
    assert "Difference  400.00" in shown
    assert "hdr correct 10 51.00" in shown
    assert 'Did you mean "monday"' in site.run("batch", "wait", "munday", expect=1).stderr
    site.run("export", "--batch", "monday", "--out", tmp_path / "day.json")
    with serving(site) as client:
        assert client.patch("/api/batches/monday", json={"count": 3}).json()["expected_total"] == "1255.30"
        assert [client.get("/api/batches/monday").json()] == site.json("batch", "wait", "monday", "--json")
        assert client.get("/api/batches").json() == site.json("batch", "list", "--json")
        assert client.get("/api/batches/a/b").status_code == 404
        assert client.get("/api/batches/monday?field=amonut").status_code == 422
        written = [json.loads(line) for line in (tmp_path / "day.json").read_text().splitlines()]
        assert client.get("/api/export?batch=monday&format=json").json() == written
        cursor = client.get("/api/changes").json()[-2]["cursor"]
        following = site.start("changes", "--after", cursor, "--follow")
        site.wait(lambda: following.log)
        correct(site, 10, Action.UNDO)
        site.wait(lambda: following.log.count("\n") == 2)
        followed = [json.loads(line) for line in following.log.splitlines()]
        assert client.get(f"/api/changes?after={cursor}").json() == followed
        assert client.get("/api/changes?after=99").status_code == 422


@pytest.mark.usefixtures("each_database")
def test_all_that_happens_to_a_page_is_a_change(site, monday):
    cursor = changes_after(site.database, None)[-1].cursor
    assert changes_after(site.database, cursor) == []
    correct(site, 10, "451.00")
    correct(site, 10, Action.UNDO)
    with site.database.write(exclusive=True) as connection:
        requeue(connection, Filters(documents=[2, 3]), only_failed=False)
    finish(site, claim(site, 3), *cheque("5.00", "0003"), pipeline=monday)
    lease = claim(site, 2).lease
    with site.database.write() as connection:
        fail_page(connection, lease, "It is torn.")
    purge(site.settings, site.database, timedelta(0), Filters(documents=[3]), whole=True)
    assert [(change.kind, change.document) for change in changes_after(site.database, cursor)] == [
        ("corrected", 3),
        ("corrected", 3),
        ("read", 3),
        ("failed", 2),
        ("purged", 3),
    ]


@pytest.mark.usefixtures("postgresql")
def test_no_change_is_skipped_or_reordered_when_writers_commit_out_of_order(site, monday):
    cursor = changes_after(site.database, None)[-1].cursor
    with site.database.write() as slow:
        changes.record_for_page(slow, changes.Kind.READ, 1)
        correct(site, 10, "451.00")
        [early] = changes_after(site.database, cursor)
    [late] = changes_after(site.database, early.cursor)
    assert (early.document, late.document) == (3, 1)

    kinds = list(changes.Kind) * 8

    def write_in_turn(page_id):
        pauses = random.Random(page_id)
        for kind in kinds:
            with site.database.write() as connection:
                changes.record_for_page(connection, kind, page_id)
                time.sleep(pauses.random() / 100)

    def follow(writers):
        seen = [late]
        while True:
            is_over = all(writer.done() for writer in writers)
            seen += (found := changes_after(site.database, seen[-1].cursor, limit=5))
            if is_over and not found:
                return seen[1:]

    with ThreadPoolExecutor(5) as pool:
        writers = [pool.submit(write_in_turn, page_id) for page_id in (1, 2, 3)]
        one, other = pool.map(follow, [writers] * 2)
    assert one == other == changes_after(site.database, late.cursor)
    assert [[change.kind for change in one if change.document == document] for document in (1, 2, 3)] == [kinds] * 3
