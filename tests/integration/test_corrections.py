"""What follows a correction: checks, second scans, pages that are no document, and new readings."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

from hdr_worker.choices import Status
from hdr_worker.pipeline_files.loading import FieldSpec, load_pipeline
from hdr_worker.store.books.converting import Written, converted
from hdr_worker.store.finding.field_records import correction_history, field_record
from hdr_worker.store.finding.queries import Filters
from hdr_worker.store.queue import progress
from hdr_worker.store.queue.requeue import requeue
from hdr_worker.store.recipes import save_pipeline
from hdr_worker.store.tables import Action
from tests.scan_files import png, write
from tests.stored import CHEQUE, cheque, claim, correct, field, finish, pipeline_file, store_pages

SUM = '[[check]]\nsum = ["a", "b"]\nequals = "total"\n'


def shown(site, columns="field, value, status"):
    return site.sql(f"SELECT {columns} FROM current_fields ORDER BY page_id, item, position")


def statuses(site):
    return " ".join(status for (status,) in shown(site, "status"))


def read_again(site, pipeline, *fields, page_id=1):
    changes = {"pipeline_version": save_pipeline(site.database, load_pipeline(pipeline))}
    with site.database.write(exclusive=True) as connection:
        requeue(connection, Filters(documents=[page_id]), only_failed=False, changes=changes)
    assert finish(site, claim(site, page_id), *fields, pipeline=pipeline)


def column(values, kind="integer", item=1, top=0, status=Status.ACCEPTED):
    return [
        replace(field(name, value, status, kind, top + 50 * place), item=item)
        for place, (name, value) in enumerate(values.items())
    ]


@pytest.mark.usefixtures("each_database")
def test_a_correction_runs_the_checks_of_its_own_item_again(site):
    slip, values = (
        pipeline_file(site, dict.fromkeys(("a", "b", "total"), "integer"), SUM),
        {"a": "2", "b": "3", "total": "5"},
    )
    store_pages(site, slip, [*column(values), *column(values, item=2, top=300)])
    correct(site, 2, "3")
    assert statuses(site) == "accepted confirmed accepted accepted accepted accepted"
    correct(site, 1, "7")
    assert statuses(site) == "confirmed review review accepted accepted accepted"
    assert shown(site, "reason")[2] == ("The check a + b = total fails.",)
    correct(site, 1, Action.UNDO)
    assert statuses(site) == "accepted confirmed accepted accepted accepted accepted"

    for field_id, value in enumerate("735", start=1):  # the paper itself is wrong, and each field is asked about once
        correct(site, field_id, value)
    assert statuses(site) == "confirmed confirmed confirmed accepted accepted accepted"
    correct(site, 4, Action.UNREADABLE)
    read_again(site, slip, *column(values), *column(values, item=2, top=300))
    assert statuses(site) == "confirmed confirmed confirmed confirmed review review"
    with site.database.read() as connection:
        assert progress.count_awaiting_review(connection) == 2


@pytest.mark.parametrize(
    ("value", "old", "new", "expected"),
    [
        ("7", ("integer", "28", "28"), ("amount", "2800", "28.00"), "7.00"),
        ("0451", ("digits", "0457", "0457"), ("integer", "0457", "457"), "451"),
        ("7.00", ("amount", "900", "9.00"), ("integer", "9", "9"), "7"),
        ("451", ("integer", "457", "457"), ("digits", "457", "457"), "451"),
        ("150316", ("digits", "150816", "150816"), ("date", "150816", "2016-08-15"), "2016-03-15"),
        ("7.50", ("amount", "950", "9.50"), ("decimal", "950", "9.50"), "7.50"),
        ("4.200", ("decimal", "4800", "4.800"), ("amount", "4800", "4.80"), "4.20"),
        ("4.205", ("decimal", "4805", "4.805"), ("amount", "4805", "48.05"), None),
        ("-4", ("decimal", "9", "-9"), ("integer", "9", "9"), None),
        ("7.50", ("amount", "950", "9.50"), ("integer", "950", "950"), None),
        ("2900", ("digits", "2800", "2800"), ("amount", "2800", "28.00"), None),
        ("451", ("integer", "0457", "457"), ("digits", "0457", "0457"), None),
        ("2016-03-15", ("date", "150816", "2016-08-15"), ("digits", "150816", "150816"), None),
        ("999999", ("digits", "150816", "150816"), ("date", "150816", "2016-08-15"), None),
    ],
)
def test_a_value_is_converted_only_where_that_is_sure(value, old, new, expected):
    spec = FieldSpec(name="n", format=new[0], order="dmy" if new[0] == "date" else None)
    assert converted(value, Written(*old), Written(*new), spec) == expected


@pytest.mark.usefixtures("each_database")
def test_a_correction_follows_its_ink_into_a_new_name_and_format_or_waits_in_review(site):
    first = pipeline_file(site, {"notes": "amount", "coins": "amount"})
    as_first = column({"notes": "28.00", "coins": "9.50"}, "amount")
    store_pages(site, first, as_first)
    correct(site, 1, "7.00")
    correct(site, 2, "7.50")
    read_again(
        site, pipeline_file(site, {"bills": "integer", "coins": "integer"}), *column({"bills": "28", "coins": "9"})
    )
    assert shown(site) == [("bills", "7", "confirmed"), ("coins", "9", "review")]
    assert "a person gave coins as 7.50" in shown(site, "reason")[1][0]
    with site.database.read() as connection:
        assert [entry.value for entry in correction_history(connection, field_record(connection, 3))] == ["7.00", "7"]
    read_again(site, first, *as_first)
    assert shown(site) == [("notes", "7.00", "confirmed"), ("coins", "7.50", "confirmed")]
    correct(site, 5, Action.UNDO)
    assert shown(site)[0] == ("notes", "28.00", "accepted")

    exchanged = pipeline_file(site, {"coins": "amount", "notes": "amount"})
    read_again(site, exchanged, *column({"coins": "28.00", "notes": "9.50"}, "amount"))
    assert statuses(site) == "review review"
    correct(site, 8, "7.50")
    read_again(site, exchanged, *column({"coins": "28.00", "notes": "9.50"}, "amount"))
    assert shown(site) == [("coins", "28.00", "review"), ("notes", "7.50", "confirmed")]  # nobody saw the first


def test_a_correction_stays_with_its_item_when_another_is_found_or_it_is_lost(site):
    form = pipeline_file(site, {"n": "integer"})
    upper, lower = column({"n": "1"}), column({"n": "2"}, item=2, top=300)
    store_pages(site, form, column({"n": "2"}, top=300))
    correct(site, 1, "7")
    read_again(site, form, *upper, *lower)
    assert shown(site, "item, value, status") == [(1, "1", "accepted"), (2, "7", "confirmed")]
    read_again(site, form, *upper)
    assert shown(site, "item, value, status") == [(1, "1", "review"), (2, "7", "review")]
    read_again(site, form, *upper, *lower)
    assert shown(site, "item, value, status") == [(1, "1", "accepted"), (2, "7", "confirmed")]


def test_blank_pages_and_those_that_are_no_document_are_counted_and_need_no_review(site):
    form = pipeline_file(site, {"a": "integer", "b": "integer"})
    back = [
        replace(f, value=None, reason="The back of a cheque.") for f in column({"a": "", "b": ""}, status=Status.BLANK)
    ]
    strange = column({"a": "1", "b": "2"}, status=Status.REVIEW)
    store_pages(site, form, back, strange)

    def counts():
        with site.database.read() as connection:
            found = progress.overview(connection)
        return found.blank_pages, found.fields_to_review

    assert counts() == (1, 2)
    correct(site, 3, Action.NOT_A_DOCUMENT)
    assert counts() == (2, 0)
    read_again(site, form, *strange, *column({"a": "3", "b": "4"}, item=2, top=300), page_id=2)
    assert shown(site, "value, status, reason")[2:] == [(None, "blank", "not a document")] * 4
    correct(site, 6, Action.UNDO)
    assert (counts(), site.values()[2:]) == ((1, 2), ["1", "2", "3", "4"])


@pytest.mark.usefixtures("each_database")
def test_the_later_scan_of_a_cheque_goes_to_review_whichever_is_read_first(site):
    pipeline = pipeline_file(site, *CHEQUE)
    site.queue(*(write(site.folder / f"{n}.png", png("1", n)) for n in (1, 2, 3)), pipeline=pipeline)
    for page_id, number in ((2, "0017"), (1, "0017"), (3, "0011")):
        finish(site, claim(site, page_id), *cheque("5.00", number), pipeline=pipeline)

    def amounts():
        return [(status, reason) for name, status, reason in shown(site, "field, status, reason") if name == "amount"]

    second_scan = "review", "This may be a second scan of 1.png (document 1, page 1)."
    assert amounts() == [("accepted", None), second_scan, ("accepted", None)]
    correct(site, 1, Action.DUPLICATE)
    assert [row for row in shown(site, "page_id, value, status") if row[0] == 2] == [(2, None, "blank")] * 3
    correct(site, 1, Action.UNDO)
    assert amounts()[1] == second_scan
    correct(site, 1, "5.00")  # it is another cheque after all
    read_again(site, pipeline, *cheque("5.00", "0017"), page_id=1)
    correct(site, 7, "5.00")
    correct(site, 9, "0017")  # a misread number had hidden this one
    of_either = "This may be a second scan of 2.png (document 2, page 1) or 1.png (document 1, page 1)."
    assert amounts() == [("accepted", None), ("confirmed", None), ("review", of_either)]


@pytest.mark.usefixtures("postgresql")
def test_scans_of_one_cheque_that_are_read_at_once_see_each_other(site):
    pipeline = pipeline_file(site, *CHEQUE)
    site.queue(*(write(site.folder / f"{n}.png", png("1", n)) for n in range(6)), pipeline=pipeline)
    jobs = [claim(site, page_id) for page_id in range(1, 7)]
    with ThreadPoolExecutor(6) as pool:
        assert all(pool.map(lambda job: finish(site, job, *cheque("5.00", "0017"), pipeline=pipeline), jobs))
    assert statuses(site).split()[::3] == ["accepted"] + ["review"] * 5
