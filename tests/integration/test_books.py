"""Everyday steps after which a cheque must still count once, and no answer be lost."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import timedelta
from threading import Barrier

import pytest
import sqlalchemy as sa

from hdr_worker.choices import Status
from hdr_worker.errors import UsageError
from hdr_worker.pipeline_files.loading import load_pipeline
from hdr_worker.store.books.moving import move_to_batch, rename_batch
from hdr_worker.store.books.originals import ConflictError
from hdr_worker.store.books.readings import fail_page
from hdr_worker.store.changes import changes_after
from hdr_worker.store.finding.queries import Filters, find_fields
from hdr_worker.store.invariants import find_violations
from hdr_worker.store.queue.requeue import requeue
from hdr_worker.store.recipes import save_pipeline
from hdr_worker.store.tables import Action
from hdr_worker.store.upkeep.purge import purge
from tests.cash_letters import cash_letter, front, view
from tests.cash_letters import cheque as cheque_record
from tests.integration.test_batches import exported, figures, objects
from tests.pages import number_page
from tests.review_server import serving
from tests.scan_files import encoded, many_pages, png, write, zipped
from tests.site import CHEAP
from tests.stored import CHEQUE, cheque, claim, correct, field, finish, pipeline_file, store_pages


@pytest.fixture(autouse=True)
def _books_are_right_in_the_end(site):
    yield
    if "database" in vars(site):
        with site.database.snapshot() as connection:
            assert list(find_violations(connection)) == []


@pytest.fixture
def coded(site):
    return pipeline_file(site, *CHEQUE, name="coded")


@pytest.fixture
def plain(site):
    return pipeline_file(site, {"amount": "amount", "date": "date"}, name="plain")


def books(site, name="monday"):
    batch = figures(site, name)
    return batch.state, batch.items, batch.total


def say(site, page_id, said, name="amount", item=1):
    chosen = "SELECT field_id FROM current_fields WHERE page_id = :page AND field = :name AND item = :item"
    correct(site, site.sql(chosen, page=page_id, name=name, item=item)[0][0], said)


def reprocess(site, pipeline, **filters):
    loaded = load_pipeline(pipeline)
    changes = {"pipeline_version": save_pipeline(site.database, loaded)}
    with site.database.write(exclusive=True) as connection:
        return requeue(connection, Filters(**filters), only_failed=False, changes=changes, pipeline=loaded.name)


def read_again(site, page_id, pipeline, fields):
    reprocess(site, pipeline, documents=[page_id])
    assert finish(site, claim(site, page_id), *fields, pipeline=pipeline)


def below(fields, item=2):
    return [replace(one, item=item, box=(one.box[0], one.box[1] + 900, one.box[2], one.box[3] + 900)) for one in fields]


def move(site, name, **filters):
    with site.database.write(exclusive=True) as connection:
        return move_to_batch(connection, Filters(**filters), name)


ONE, OTHER = cheque("451.00", "0017"), cheque("500.00", "0018")


@pytest.mark.parametrize("has_identity", [True, False])
def test_of_two_scans_only_one_can_be_dropped_as_the_duplicate(site, coded, plain, has_identity):
    store_pages(site, coded if has_identity else plain, *[ONE[: 2 + has_identity]] * 2, batch="monday")
    say(site, 2, Action.DUPLICATE)
    with pytest.raises(ConflictError, match=r"002\.png.*would count nowhere"):
        say(site, 1, Action.DUPLICATE)
    assert (books(site), figures(site).dropped) == (("done", 1, "451.00"), 1)
    say(site, 1, Action.VOID)
    assert books(site) == ("review", 1, "0.00")
    say(site, 1, Action.UNDO)
    say(site, 2, Action.UNDO)
    say(site, 1, Action.DUPLICATE)
    assert site.sql("SELECT state, original_id FROM current_items ORDER BY item_id") == [
        ("duplicate", 2),
        ("final", None),
    ]


def test_a_dropped_item_keeps_its_answers_takes_none_and_returns_whole_with_its_question(site, coded):
    store_pages(site, coded, ONE, ONE, batch="monday")
    site.run("correct", 5, "25/11/2019", "--name", "first")
    assert books(site) == ("review", 2, "451.00")  # a date settles nothing
    assert "answers of first are kept" in site.run("correct", 4, "--duplicate", "--name", "second").stderr
    with pytest.raises(ConflictError, match="second has dropped the item"):
        say(site, 2, "2020-01-01", "date")
    say(site, 2, Action.UNDO, "number")
    assert [(row["amount"], row["date"]) for row in objects(site)] == [("451.00", "2016-03-15"), (None, "2019-11-25")]
    say(site, 2, Action.UNREADABLE)
    assert books(site) == ("review", 2, "451.00")
    say(site, 2, "451.00")
    assert (books(site), site.sql("SELECT verdict FROM pairs")) == (("done", 2, "902.00"), [("different",)])


def test_undoing_a_drop_does_not_count_an_amount_that_was_confirmed_before_the_question(site, plain, coded):
    store_pages(site, plain, ONE[:2], ONE[:2], batch="monday")
    say(site, 2, "451.00")
    for page_id in (2, 1):
        read_again(site, page_id, coded, ONE)
    say(site, 2, Action.DUPLICATE)
    say(site, 2, Action.UNDO)
    assert books(site) == ("review", 2, "451.00")


@pytest.mark.parametrize("drop", [Action.VOID, Action.NOT_A_DOCUMENT, Action.DUPLICATE])
def test_a_drop_and_the_answer_under_it_outlive_another_pipeline(site, plain, coded, drop):
    store_pages(site, plain, ONE[:2], batch="monday")
    say(site, 1, "457.00")
    say(site, 1, drop)
    read_again(site, 1, coded, ONE)
    assert books(site) == ("done", 0, "0.00")
    say(site, 1, Action.UNDO, "number")
    assert books(site) == ("done", 1, "457.00")


def test_one_item_of_a_sheet_is_dropped_alone_and_decisions_wait_until_their_items_are_found_again(site, coded):
    store_pages(site, coded, [*ONE, *below(OTHER)], batch="monday")
    say(site, 1, Action.VOID)
    say(site, 1, "600.00", item=2)
    assert books(site) == ("done", 1, "600.00")
    read_again(site, 1, coded, [replace(one, box=(900, 400, 990, 440)) for one in ONE])
    assert (books(site)[::2], figures(site).dropped) == (("review", "0.00"), 1)
    read_again(site, 1, coded, [*ONE, *below(OTHER)])
    assert site.sql("SELECT item_id, item, state FROM current_items ORDER BY item") == [(1, 1, "void"), (2, 2, "final")]
    assert books(site) == ("done", 1, "600.00")


def test_no_cheque_of_a_sheet_vanishes_when_readings_find_now_one_and_now_the_other(site, plain):
    store_pages(site, plain, [*ONE[:2], *below(OTHER[:2])], batch="monday")
    for found in (below(OTHER[:2], item=1), ONE[:2]):
        read_again(site, 1, plain, found)
        assert books(site) == ("review", 2, "0.00")


def test_an_item_that_a_reading_misses_keeps_its_identity(site, plain, coded):
    store_pages(site, coded, [*ONE, *below(OTHER)], batch="monday")
    read_again(site, 1, plain, [*ONE[:2], *below(OTHER[:2])])
    read_again(site, 1, coded, below(OTHER, item=1))
    store_pages(site, coded, ONE, batch="tuesday")
    assert books(site, "tuesday") == ("review", 1, "0.00")


def test_a_counted_cheque_that_is_next_read_as_blank_is_asked_about_and_a_back_can_be_answered(site, plain):
    back = [replace(one, value=None, text="", status=Status.BLANK, reason="A back.") for one in ONE[:2]]
    store_pages(site, plain, ONE[:2], back, batch="monday")
    read_again(site, 1, plain, back)
    say(site, 2, "7.00")
    assert [(row["state"], row["amount"]) for row in objects(site)] == [("review", None), ("review", "7.00")]


@pytest.mark.usefixtures("each_database")
def test_a_file_under_a_second_pipeline_counts_once_and_keeps_what_people_said(site, plain, coded):
    store_pages(site, plain, ONE[:2], OTHER[:2], batch="monday")
    say(site, 1, "457.00")
    say(site, 2, Action.VOID)
    site.queue(site.folder / "001.png", site.folder / "002.png", pipeline=coded, batch="monday")
    for page_id, fields in ((3, ONE), (4, OTHER)):
        finish(site, claim(site, page_id), *fields, pipeline=coded)
    assert [(row["amount"], row["number"]) for row in objects(site)] == [("457.00", "0017")]
    assert [(twin.document, twin.counted_in) for twin in figures(site).duplicates] == [(1, "monday"), (2, "monday")]
    readings = "SELECT pipeline, value, batch FROM current_fields WHERE field = 'amount' AND value > '' ORDER BY 1"
    assert site.sql(readings) == [("coded", "457.00", "monday"), ("plain", "457.00", None)]
    purge(site.settings, site.database, timedelta(0), Filters(pipeline="plain"), whole=True)
    assert books(site) == ("done", 1, "457.00")


def test_the_same_pixels_count_in_the_batch_that_had_them_first_whatever_file_holds_them(site, tmp_path):
    site.queue(write(tmp_path / "a.tif", many_pages("TIFF", "11", "22")), batch="monday")
    site.queue(write(tmp_path / "b.tif", many_pages("TIFF", "22", "33")), batch="monday")
    site.queue(write(tmp_path / "c.bmp", encoded(number_page("33"), "BMP")), batch="tuesday")
    site.run("run", "--concurrency", 1, *CHEAP)
    assert [(row["source"][-5:], row["page"]) for row in objects(site)] == [("a.tif", 1), ("b.tif", 1), ("b.tif", 2)]
    assert figures(site, "tuesday").duplicates[0].reason.endswith('in the batch "monday", as b.tif, page 2.')
    purge(site.settings, site.database, timedelta(0), Filters(batch="monday"), whole=True)
    assert books(site, "tuesday")[:2] == ("review", 1)


def test_a_page_that_was_moved_stays_the_earlier_one_after_a_purge(site, plain, coded):
    store_pages(site, plain, ONE[:2], OTHER[:2])
    move(site, "monday", documents=[1])
    purge(site.settings, site.database, timedelta(0), Filters(documents=[2]), whole=True)
    site.queue(site.folder / "001.png", pipeline=coded, batch="tuesday")
    finish(site, claim(site, 3), *ONE, pipeline=coded)
    assert [row["batch"] for row in objects(site)] == ["monday"]


def test_items_are_found_again_after_the_page_that_saw_them_last_was_purged(site, plain, coded):
    sheet = [*ONE[:2], *below(OTHER[:2])]
    store_pages(site, plain, sheet, batch="monday")
    say(site, 1, "457.00")
    reprocess(site, plain, documents=[1])
    lease = claim(site, 1).lease
    with site.database.write() as connection:
        fail_page(connection, lease, "It is torn.")
    site.queue(site.folder / "001.png", pipeline=coded, batch="monday")
    finish(site, claim(site, 2), *ONE, *below(OTHER), pipeline=coded)
    purge(site.settings, site.database, timedelta(0), Filters(documents=[2]), whole=True)
    read_again(site, 1, plain, sheet)
    assert site.sql("SELECT count(*) FROM items") == [(2,)]


def test_a_page_first_taken_for_blank_is_paired_with_its_copy_once_it_is_read(site, plain):
    site.queue(*(write(site.folder / f"{n}.png", png("1", n)) for n in (1, 2)), pipeline=plain, batch="monday")
    finish(site, claim(site, 1), pipeline=plain, pixel_hash="same")
    finish(site, claim(site, 2), *ONE[:2], pipeline=plain, pixel_hash="same")
    reprocess(site, plain, documents=[1])
    finish(site, claim(site, 1), *ONE[:2], pipeline=plain, pixel_hash="same")
    assert books(site) == ("review", 2, "451.00")


def test_reading_one_batch_again_changes_no_other(site, plain, coded):
    store_pages(site, plain, ONE[:2], batch="monday")
    site.queue(site.folder / "001.png", pipeline=plain, batch="tuesday")
    store_pages(site, coded, ONE, batch="tuesday")
    assert reprocess(site, coded, batch="tuesday").pages == 1
    finish(site, claim(site, 2), *ONE, pipeline=coded)
    read_again(site, 1, coded, ONE)
    assert (books(site), books(site, "tuesday")) == (("review", 1, "0.00"), ("done", 1, "451.00"))


def test_a_page_that_fails_on_being_read_again_is_in_no_total_until_it_is_read(site, plain):
    store_pages(site, plain, ONE[:2], batch="monday")
    say(site, 1, "457.00")
    reprocess(site, plain, batch="monday")
    lease = claim(site).lease
    with site.database.write() as connection:
        fail_page(connection, lease, "Its scan is lost.")
    assert (figures(site).pages["failed"], books(site)[1:], objects(site), site.values()) == (1, (0, "0.00"), [], [])
    read_again(site, 1, plain, ONE[:2])
    assert books(site) == ("done", 1, "457.00")


def test_every_refusal_shows_in_the_batch_that_it_was_sent_to(site, tmp_path):
    def locked(number):
        data = bytearray(zipped({"1.png": png(number)}))
        data[data.rindex(b"PK\1\2") + 8] |= 1
        return write(tmp_path / "scans.zip", data)

    for batch, number in (("monday", "1"), ("tuesday", "1"), ("tuesday", "1"), ("tuesday", "2")):
        site.queue(locked(number), batch=batch)
    site.queue(write(tmp_path / "scan.png", b""), batch="monday")
    site.queue(write(tmp_path / "scan.png", png("3")), batch="tuesday")
    assert [figures(site, batch).pages["failed"] for batch in ("monday", "tuesday")] == [2, 2]


def test_two_items_of_a_cash_letter_with_one_picture_are_both_listed(site, tmp_path):
    letter = cash_letter(cheque_record(45100, 1) + view(front("451")), cheque_record(23300, 2) + view(front("451")))
    site.queue(write(tmp_path / "day.x9", letter), batch="monday")
    finish(site, claim(site), field("amount", "451.00", kind="amount"), pipeline="field")
    [twin] = figures(site).duplicates
    assert (books(site)[1], twin.source.endswith("2-record7.tif"), "states 233.00" in twin.reason) == (1, True, True)
    say(site, 1, "457.00")
    assert "not the 451.00 that its file states" in figures(site).failed_checks[0].warning


def test_what_still_fails_after_review_stays_in_the_batch_and_the_export(site):
    form = pipeline_file(site, dict.fromkeys(("a", "amount"), "amount"), '[[check]]\nsum = "a"\nequals = "amount"\n')
    read = [field("a", "5.00", kind="amount"), field("amount", "5.00", kind="amount", top=100)]
    store_pages(site, form, read, read, read, batch="monday")
    assert b"warning" not in exported(site)
    assert exported(site, columns=["amount,warning"]).startswith(b"amount,warning\n5.00,\n")
    for field_id, said in ((1, "6.00"), (2, "5.00"), (4, Action.UNREADABLE), (3, "5.00")):
        correct(site, field_id, said)
    fails, unreadable = "The check a = amount fails.", "The field amount was called unreadable, and is in no total."
    batch = figures(site)
    assert (batch.state, batch.total) == ("done", "10.00")
    assert [(one.document, one.warning) for one in batch.failed_checks] == [(1, fails), (2, fails), (2, unreadable)]
    assert [row["warning"] for row in objects(site)] == [fails, f"{fails} {unreadable}", None]
    assert exported(site).splitlines()[0].endswith(b",amount,warning")
    assert unreadable in " ".join(site.run("batch", "show", "monday").stdout.split())


def test_two_accounts_are_told_apart_and_a_scan_that_lacks_the_account_is_asked_about(site):
    def indian(account):
        printed = field("account", account) if account else replace(field("account", "", Status.BLANK), value=None)
        return [*ONE[:2], field("cheque_number", "001047"), field("routing", "400123456"), printed]

    store_pages(site, "cheque-in-micr", indian("005550"), indian("007720"), indian("007720"), indian(""))
    assert site.sql("SELECT first_id, second_id FROM pairs ORDER BY 2, 1") == [(2, 3), (1, 4), (2, 4), (3, 4)]


@pytest.mark.usefixtures("each_database")
def test_items_are_moved_alone_or_with_their_page_and_the_feed_tells(site, coded):
    store_pages(site, coded, [*ONE, *below(OTHER)], cheque("7.00", "0019"))
    cursor = changes_after(site.database, None)[-1].cursor
    site.queue(site.folder / "001.png", site.folder / "002.png", pipeline=coded, batch="monday")
    move(site, "tuesday", value="500.00")
    move(site, "friday", source="002.png")
    with site.database.write(exclusive=True) as connection:
        rename_batch(connection, "tuesday", "sunday")
    totals = {name: books(site, name)[2] for name in ("monday", "sunday", "friday")}
    assert totals == {"monday": "451.00", "sunday": "500.00", "friday": "7.00"}
    with site.database.read() as connection:
        for name, total in totals.items():
            assert [row["value"] for row in find_fields(connection, Filters(batch=name, field="amount"))] == [total]
    assert [(one.kind, one.document) for one in changes_after(site.database, cursor)] == [
        ("moved", document) for document in (1, 2, 1, 2, 1)
    ]
    assert (reprocess(site, coded, batch="monday").shared, figures(site).duplicates) == (1, [])
    assert purge(site.settings, site.database, timedelta(0), Filters(batch="monday"), whole=True).documents == 0


def test_the_commands_mend_batches_and_find_what_is_broken(site, coded):
    store_pages(site, coded, ONE, OTHER, batch="munday")
    figures(site, "munday", total="951.00")
    site.run("batch", "rename", "munday", "monday")
    assert "Moved 1 item" in site.run("batch", "move", "tuesday", "--batch", "monday", "--value", "500.00").stderr
    assert "batch move" in site.run("batch", "rename", "monday", "tuesday", expect=2).stderr
    assert (figures(site).difference, books(site, "tuesday")) == ("-500.00", ("done", 1, "500.00"))
    assert site.json("check", "--json") == [{"ok": True, "violations": []}]
    with site.database.write() as connection:
        connection.execute(sa.text("UPDATE items SET state = 'void' WHERE id = 2"))
    assert "Document 2, page 1: Item 1 has the state void, and should have final" in site.run("check", expect=1).stdout
    read_again(site, 2, coded, OTHER)


def test_a_card_that_was_loaded_before_the_question_arose_cannot_answer_it(site, coded):
    store_pages(site, coded, cheque("451.00", "0011"), cheque("451.00", "0017", Status.REVIEW), batch="monday")
    with serving(site) as client:
        version = client.get("/api/fields/4").json()["item_version"]
        client.correct(3, value="0017")
        assert "has changed meanwhile" in client.correct(4, 409, value="451", item_version=version)["detail"]
        client.correct(5, value="15/3/16", item_version=version)
        client.correct(4, action="void")
        page = client.get("/batch?name=monday").text
    assert (books(site), "Dropped by tester" in page) == (("done", 1, "451.00"), True)


def test_a_cursor_from_after_a_restored_backup_is_refused(site, plain, tmp_path):
    store_pages(site, plain, ONE[:2])
    site.run("backup", tmp_path / "backup")
    store_pages(site, plain, OTHER[:2])
    kept, lost = (change.cursor for change in changes_after(site.database, None))
    restored = type(site)(tmp_path, HDR_HOME=str(tmp_path / "backup"))
    store_pages(restored, plain, OTHER[:2], OTHER[:2])
    assert len(changes_after(restored.database, None)) == 3
    assert [change.document for change in changes_after(restored.database, kept)] == [2, 3]
    with pytest.raises(UsageError, match="If a backup was restored"):
        changes_after(restored.database, lost)
    restored.close()


@pytest.mark.usefixtures("postgresql")
def test_two_people_who_drop_both_scans_at_once_neither_deadlock_nor_lose_the_cheque(site, coded):
    together = Barrier(2)

    def drop(page_id):
        together.wait()
        try:
            say(site, page_id, Action.DUPLICATE)
        except ConflictError:
            return "refused"
        return "dropped"

    with ThreadPoolExecutor(2) as pool:
        for turn in range(20):
            store_pages(site, coded, *[cheque("1.00", f"{turn:04}")] * 2, batch="monday")
            assert sorted(pool.map(drop, (2 * turn + 1, 2 * turn + 2))) == ["dropped", "refused"]
    assert books(site) == ("done", 20, "20.00")


@pytest.mark.usefixtures("postgresql")
def test_copies_that_are_read_at_once_see_each_other(site, plain):
    site.queue(*(write(site.folder / f"{n}.png", png("1", n)) for n in range(6)), pipeline=plain, batch="monday")
    jobs = [claim(site, page_id) for page_id in range(1, 7)]
    with ThreadPoolExecutor(6) as pool:
        assert all(pool.map(lambda job: finish(site, job, *ONE[:2], pipeline=plain, pixel_hash="same"), jobs))
    assert [row["source"][-5:] for row in objects(site)] == ["5.png"]
