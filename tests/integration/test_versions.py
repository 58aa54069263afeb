"""One sheet of paper gives one page, in whatever order the versions of its file arrive."""

import itertools
import os
import unicodedata
from functools import cache

import pytest

from hdr_worker.store.finding.queries import Filters, find_fields
from tests.cash_letters import cash_letter, cheque, front, view
from tests.integration.test_upkeep import purged
from tests.pages import number_page
from tests.scan_files import encoded, many_pages, png, tarred, tiff_of, write, zipped
from tests.stored import claim, field, finish

NUMBERS = "11", "22", "33", "44"
on_both_databases = pytest.mark.usefixtures("each_database")


def cut(data, share=0.85):
    return data[: int(len(data) * share)]


def pages(site, columns="state"):
    return site.sql(f"SELECT {columns} FROM pages ORDER BY document_id, number")


def read_all(site):
    for page_id, number in site.sql("SELECT id, number FROM pages WHERE state = 'pending'"):
        finish(site, claim(site, page_id), field("value", str(number)), pipeline="field")


def found(site, **filters):
    with site.database.read() as connection:
        return [row["page"] for row in find_fields(connection, Filters(**filters))]


@pytest.mark.parametrize("kind", ["TIFF", "PDF", "GIF"])
def test_versions_in_any_order_give_each_page_once(site, tmp_path, kind):
    for turn, order in enumerate(itertools.permutations(range(3))):
        numbers = [f"{turn}{number}" for number in NUMBERS]
        whole = many_pages(kind, *numbers)
        versions = many_pages(kind, *numbers[:2]), cut(whole), whole
        for place in (*order, 0, 2):
            site.queue(write(tmp_path / f"{turn}.scan", versions[place]))
        own = "SELECT number, state FROM pages JOIN documents AS d ON d.id = document_id WHERE source LIKE :name"
        kept = sorted(site.sql(own, name=f"%/{turn}.scan"))
        assert kept == [(number, "pending") for number in (1, 2, 3, 4)], order


@pytest.mark.parametrize("kind", ["TIFF", "PDF"])
@pytest.mark.parametrize("lengths", [(1, 3), (3, 2)])
@on_both_databases
def test_versions_under_other_names_in_one_archive_are_one_document(site, tmp_path, kind, lengths):
    files = {f"{place}.scan": many_pages(kind, *NUMBERS[:length]) for place, length in enumerate(lengths)}
    site.queue(write(tmp_path / "day.zip", zipped(files)))
    assert pages(site, "document_id, number") == [(1, 1), (1, 2), (1, 3)]


def test_files_that_only_begin_alike_stay_apart(site, tmp_path):
    for name, numbers in {"a": ("1", "2"), "b": ("1", "3"), "c": ("1", "4", "5")}.items():
        site.queue(write(tmp_path / name, many_pages("TIFF", *numbers)))
    assert len(pages(site)) == 7


@on_both_databases
def test_a_page_that_was_cut_off_is_read_in_its_batch_and_the_others_are_not_read_again(site, tmp_path):
    whole = many_pages("TIFF", *NUMBERS)
    site.queue(write(tmp_path / "day.tif", cut(whole, 0.6)), batch="march")
    for page_id in (1, 2):
        finish(site, claim(site, page_id), field("value", "1"), pipeline="field")
    [receipt] = site.queue(write(tmp_path / "day.tif", whole))
    assert (receipt.outcome, pages(site, "state, batch")) == (
        "grown",
        [("done", "march")] * 2 + [("pending", "march")] * 2,
    )


def test_a_file_cut_before_its_last_preview_loses_its_failure(site, tmp_path):
    page = number_page("7")
    whole = tiff_of(page, (page.reduce(4), {254: 1}))
    for data in (whole[: len(tiff_of(page)) + 20], whole, whole[: len(tiff_of(page)) + 20]):
        site.queue(write(tmp_path / "a.tif", data))
    assert pages(site, "number") == [(1,)]


@pytest.mark.parametrize("kind", ["JPEG", "padded", "empty", "zip", "tar"])
@on_both_databases
def test_a_failure_gives_way_to_the_whole_file_and_to_no_other(site, tmp_path, kind):
    @cache
    def file(number):
        picture = encoded(number_page(number), "JPEG")
        return {"zip": zipped, "tar": tarred}.get(kind, lambda _: picture)({"a.jpg": picture})

    broken = cut(file("1").rstrip(b"\0"), 0.8)
    broken = {"empty": b"", "padded": broken.ljust(len(file("1")), b"\0")}.get(kind, broken)
    site.queue(write(tmp_path / "scan", broken))
    if kind != "empty":
        site.queue(write(tmp_path / "scan", file("2")))
        assert pages(site) == [("failed",), ("pending",)]
    site.queue(write(tmp_path / "scan", file("1")))
    assert pages(site) == [("pending",)] * (1 if kind == "empty" else 2)


@on_both_databases
def test_a_failure_that_may_have_been_any_scan_stays_listed(site, tmp_path):
    first, second = (encoded(number_page(number), "JPEG") for number in "12")
    for data in (first, second[:200], first + b"again"):
        site.queue(write(tmp_path / "scan.jpg", data))
    assert pages(site) == [("pending",), ("failed",), ("pending",)]


def test_a_file_that_grows_after_its_scan_was_purged_adds_its_new_pages_only(site, tmp_path):
    site.queue(write(tmp_path / "day.tif", many_pages("TIFF", *NUMBERS[:2])))
    read_all(site)
    purged(site)
    site.queue(write(tmp_path / "day.tif", many_pages("TIFF", *NUMBERS)))
    assert pages(site) == [("done",)] * 2 + [("pending",)] * 2


@on_both_databases
def test_added_pages_have_their_own_batch_and_a_file_sent_again_counts_where_it_did(site, tmp_path):
    path = tmp_path / "day.tif"
    site.queue(write(path, many_pages("TIFF", *NUMBERS[:2])), batch="march")
    for batch in ("april", "april", "may"):
        [receipt] = site.queue(write(path, many_pages("TIFF", *NUMBERS)), batch=batch)
    assert (receipt.outcome, receipt.counted_in) == ("duplicate", "march")
    read_all(site)
    assert pages(site, "batch") == [("march",)] * 2 + [("april",)] * 2
    [(first_march,)] = site.sql("SELECT received_at FROM documents")
    assert all(moment > first_march for moment, batch in pages(site, "received_at, batch") if batch == "april")
    assert [found(site, batch=batch) for batch in ("march", "april", "may")] == [[1, 2], [3, 4], [1, 2, 3, 4]]


def test_pages_with_no_batch_join_the_first_that_they_are_sent_in(site, tmp_path):
    for batch in (None, "march", "april"):
        site.queue(write(tmp_path / "a.png", png("1")), batch=batch)
    assert pages(site, "batch") == [("march",)]


@on_both_databases
def test_a_name_is_found_as_typed(site, tmp_path):
    names = unicodedata.normalize("NFD", "Müller.png"), os.fsdecode("Søren.png".encode("cp1252"))
    site.queue(*(write(tmp_path / "März" / name, png("1", place)) for place, name in enumerate(names)))
    read_all(site)
    assert [len(found(site, source=text)) for text in ("März/Müller", names[0], "März/Søren")] == [1, 1, 1]


def test_a_cash_letters_own_amounts_stand_beside_ours(site, tmp_path):
    items = [cheque(cents, cents) + view(front(str(cents))) for cents in (45100, 7)]
    site.queue(write(tmp_path / "day.x9", cash_letter(*items, encoding="cp037")))
    for page_id, value in ((1, "451.00"), (2, "7.00")):
        finish(site, claim(site, page_id), field("amount", value, kind="amount"), pipeline="field")
    differing = "SELECT value, stated_amount FROM current_fields WHERE value <> stated_amount"
    assert site.sql(differing) == [("7.00", "0.07")]
