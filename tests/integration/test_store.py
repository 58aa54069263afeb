"""Leases, readings, corrections and queries, on both databases."""

import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from hdr_worker.choices import Status
from hdr_worker.errors import ServiceError, UsageError
from hdr_worker.settings import load_settings
from hdr_worker.store import schema, tables, views
from hdr_worker.store.books.corrections import StaleFieldError, correct_field
from hdr_worker.store.books.readings import abandon_page
from hdr_worker.store.database import open_database
from hdr_worker.store.finding.queries import Filters, find_fields
from hdr_worker.store.queue import leases, progress
from hdr_worker.store.queue.requeue import requeue
from hdr_worker.store.tables import Action
from tests.scan_files import png, write
from tests.stored import claim, field, finish, store_cheques

pytestmark = pytest.mark.usefixtures("each_database")


@pytest.fixture
def queued(site, tmp_path):
    site.queue(write(tmp_path / "a.png", png("1")), pipeline="page")
    return site


def found(site, by_digit=False, **filters):
    with site.database.read() as connection:
        return list(find_fields(connection, Filters(**filters), by_digit=by_digit))


def shown(site, **filters):
    return [(row["field"], row["value"], row["status"]) for row in found(site, **filters)]


def correct(site, field_id, action, value=None, seen=None):
    with site.database.write() as connection:
        return correct_field(connection, field_id, action, value, "reviewer", seen=seen)


def read_again(site, *fields, **options):
    with site.database.write(exclusive=True) as connection:
        requeue(connection, Filters(), only_failed=False)
    assert finish(site, claim(site), *fields, **options)


def test_the_migrations_give_the_schema(database):
    with database.read() as connection:
        assert compare_metadata(MigrationContext.configure(connection), schema.metadata) == []
        for view in (views.current_fields, views.current_items):
            assert {column["name"] for column in sa.inspect(connection).get_columns(view.name)} == set(view.c.keys())
    assert database.revision() == tables.REVISION


def test_processes_that_start_together_migrate_once(site):
    commands = [site.start("status", "--json") for _ in range(3)]
    assert [command.wait() for command in commands] == [0, 0, 0], [command.log for command in commands]
    assert site.sql("SELECT version_num FROM alembic_version") == [(tables.REVISION,)]


def test_a_newer_schema_is_left_alone(database):
    with database.write() as connection:
        connection.execute(sa.text("UPDATE alembic_version SET version_num = '9999'"))
    with pytest.raises(UsageError, match=r"schema 9999.*Upgrade hdr"):
        open_database(load_settings())


def test_ddl_rolls_back_and_foreign_keys_hold(database):
    with pytest.raises(sa.exc.IntegrityError), database.write() as connection:
        connection.execute(sa.text("CREATE TABLE half_done (id INTEGER)"))
        connection.execute(
            tables.sources.insert().values(document_id=7, source="a", is_repeat=False, received_at=datetime.now(UTC))
        )
    with database.read() as connection:
        assert not sa.inspect(connection).has_table("half_done")


def test_writers_take_turns(database):
    inside = []

    def write(_):
        with database.write(exclusive=True):
            inside.append(None)
            time.sleep(0.01)
            together = len(inside)
            inside.pop()
        return together

    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(write, range(12))) == {1}


def test_of_many_claims_one_wins(queued):
    with ThreadPoolExecutor(8) as pool:
        jobs = list(pool.map(lambda token: claim(queued, token=str(token)), range(8)))
    assert sum(job is not None for job in jobs) == 1
    assert queued.sql("SELECT state, attempts FROM pages") == [("running", 1)]


def test_a_claim_whose_reply_was_lost_counts_once(queued):
    assert claim(queued, token="same") == claim(queued, token="same") is not None
    assert queued.sql("SELECT attempts FROM pages") == [(1,)]


def test_a_result_without_the_lease_is_dropped(queued):
    first = claim(queued, token="first")
    with queued.database.write() as connection:
        abandon_page(connection, first.lease, "silent")
    second = claim(queued, token="second")
    written = [
        finish(queued, job, field("number_1", value)) for job, value in ((first, "1"), (second, "2"), (second, "3"))
    ]
    assert (written, queued.values()) == ([False, True, False], ["2"])
    assert claim(queued) is None


def test_the_third_attempt_fails_a_page_and_one_handed_back_does_not_count(queued):
    for outcome in ("crash", "outage", "outage", "crash", "crash"):
        job = claim(queued)
        with queued.database.write() as connection:
            abandon_page(connection, job.lease, "it crashed") if outcome == "crash" else leases.hand_back(
                connection, job.lease
            )
    [(state, attempts, error)] = queued.sql("SELECT state, attempts, error FROM pages")
    assert (state, attempts) == ("failed", 3)
    assert "a.png, page 1, failed 3 times: it crashed" in error


def test_corrections_win_are_undone_in_turn_and_never_overwrite(queued):
    finish(queued, claim(queued), field("number_1", "17", Status.REVIEW))
    first = correct(queued, 1, Action.VALUE, "0071")
    assert shown(queued, value="0071") == [("number_1", "0071", "confirmed")]
    assert shown(queued, value="17") == []
    with pytest.raises(StaleFieldError, match="changed by someone else"):
        correct(queued, 1, Action.VALUE, "99")
    second = correct(queued, 1, Action.UNREADABLE, seen=first)
    assert [(row["value"], row["reason"], row["machine_value"]) for row in found(queued)] == [
        (None, "unreadable", "17")
    ]
    assert correct(queued, 1, Action.UNDO, seen=second) == first
    assert correct(queued, 1, Action.UNDO, seen=first) is None
    assert shown(queued) == [("number_1", "17", "review")]
    assert queued.sql("SELECT count(*) FROM corrections") == [(4,)]


def test_a_correction_follows_its_number_through_new_readings(queued):
    finish(queued, claim(queued), field("number_1", "17", top=100))
    correct(queued, 1, Action.VALUE, "71")
    read_again(queued, field("number_1", "5", top=0), field("number_2", "11", top=102))
    assert shown(queued) == [("number_1", "5", "accepted"), ("number_2", "71", "confirmed")]
    with pytest.raises(StaleFieldError, match="has been read again"):
        correct(queued, 1, Action.BLANK, seen=1)
    read_again(queued, field("number_1", "5", top=0), field("number_2", "8", top=300))
    assert shown(queued)[1:] == [("number_2", "8", "accepted"), ("number_3", "71", "review")]
    assert [row["digit"] for row in found(queued, by_digit=True, field="number_3")] == [1, 7]  # as the person saw it
    assert queued.sql("SELECT count(*) FROM readings") == [(3,)]


def test_a_correction_of_a_named_field_goes_by_its_name(queued):
    finish(queued, claim(queued), field("value", "17", top=100), pipeline="field")
    correct(queued, 1, Action.VALUE, "71")
    read_again(queued, field("value", "11", top=500), pipeline="field")
    assert shown(queued) == [("value", "71", "confirmed")]


def test_the_audit_sends_accepted_fields_to_review_and_counts_their_errors(queued):
    fields = [field(f"number_{number}", "5") for number in range(1, 401)] + [field("number_401", "5", Status.REVIEW)]
    finish(queued, claim(queued), *fields, audit_share=0.25)
    sampled = [row["field_id"] for row in found(queued, status=Status.REVIEW) if row["reason"] == "sampled for audit"]
    assert 40 < len(sampled) < 160  # seven standard deviations either way
    for field_id, value in zip([*sampled[:4], 401], "55566", strict=True):
        correct(queued, field_id, Action.VALUE, value)
    with queued.database.read() as connection:
        overview = progress.overview(connection)
    assert (overview.audit, overview.fields_to_review) == (progress.Audit(4, 1, 0.25), len(sampled) - 4)


def test_each_filter_chooses_the_right_fields(site, tmp_path):
    store_cheques(site, tmp_path)
    moment = datetime.now(UTC).astimezone() + timedelta(seconds=1)
    everything = ["9.50", "2016-03-15", "100.00", "2016-04-01", "004512"]
    cases = [
        ({}, everything),
        ({"source": "march/"}, everything[:2]),
        ({"source": "copy.png"}, everything[:2]),
        ({"source": "%"}, []),
        ({"batch": "april'; --"}, everything[2:]),
        ({"pipeline": "page"}, []),
        ({"pipeline": "field", "documents": [1], "page": 1}, everything[:2]),
        ({"field": "amount"}, ["9.50", "100.00"]),
        ({"value": "004512"}, ["004512"]),
        ({"value": "4512"}, []),
        ({"min_amount": Decimal(10)}, ["100.00"]),
        ({"min_amount": Decimal("9.5"), "max_amount": Decimal("99.99")}, ["9.50"]),
        ({"from_date": date(2016, 3, 15), "to_date": date(2016, 3, 31)}, ["2016-03-15"]),
        ({"status": Status.REVIEW}, ["100.00"]),
        ({"status": [Status.REVIEW, Status.ACCEPTED], "batch": ["march", "april'; --"]}, everything),
        ({"source": ["a.png", "nowhere"], "field": ["date", "amount"], "page": [2, 1]}, everything[:2]),
        ({"value": ["9.50", "004512"], "pipeline": ["page", "field"]}, ["9.50", "004512"]),
        ({"min_amount": [Decimal(1), Decimal(10)]}, ["9.50", "100.00"]),
        ({"item": 2}, []),
        ({"max_confidence": 0.6}, ["100.00"]),
        ({"min_confidence": 0.6, "field": "amount"}, ["9.50"]),
        ({"since": moment}, []),
        ({"since": moment - timedelta(minutes=10), "until": moment}, everything),
    ]
    assert [(filters, [row["value"] for row in found(site, **filters)]) for filters, _ in cases] == cases


def test_progress_gives_rate_and_time_left(site, tmp_path):
    site.queue(*(write(tmp_path / f"{mark}.png", png("1", mark)) for mark in range(4)))
    finish(site, claim(site))
    with site.database.write() as connection:
        started = datetime.now(UTC) - timedelta(seconds=600)
        connection.execute(tables.pages.update().where(tables.pages.c.id == 1).values(started_at=started))
        progress.record_heartbeat(connection, "gone", 1, alive_seconds=-1)
        assert progress.overview(connection).seconds_left is None
        progress.record_heartbeat(connection, "here", 2, alive_seconds=60)
        overview = progress.overview(connection)
    assert (overview.backlog, overview.seconds_left, [worker.name for worker in overview.workers]) == (3, 180, ["here"])


@pytest.mark.usefixtures("each_database")
def test_a_range_is_exact_for_long_integers(site, tmp_path):
    site.queue(write(tmp_path / "a.png", png("1")))
    long = [field(f"n{last}", f"1234567890123456{last}", kind="integer") for last in (6, 7, 8)]
    finish(site, claim(site), *long)
    wanted = Decimal(long[1].value)
    with site.database.read() as connection:
        assert [row["field"] for row in find_fields(connection, Filters(min_amount=wanted, max_amount=wanted))] == [
            "n7"
        ]


@pytest.mark.usefixtures("postgresql")
def test_running_out_of_connections_is_an_outage(site):
    site.database.engine.pool._timeout = 0.05
    with ExitStack() as held, pytest.raises(ServiceError, match="are busy"):
        for _ in range(100):
            held.enter_context(site.database.read())
