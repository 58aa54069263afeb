"""What each release promised and stored, as kept in tests/releases, still holds."""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
import sqlalchemy as sa

from hdr_worker.errors import UsageError
from hdr_worker.model_folder import find_model, load_arrays
from hdr_worker.recognition.imaging.ink import ink_map
from hdr_worker.recognition.networks.crops import cut_crops
from hdr_worker.recognition.networks.symbols import FORMAT_1_CHANNELS
from hdr_worker.store.changes import changes_after
from hdr_worker.store.database import Database, open_database
from hdr_worker.store.migrate import upgrade
from hdr_worker.store.tables import REVISION, Action
from tests.integration.test_batches import figures
from tests.integration.test_books import say
from tests.stored import store_cheques
from tests.surface import public_names

RELEASES = sorted((Path(__file__).parents[1] / "releases").glob("[0-9]*"))


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def release(request):
    return request.param


def test_no_promised_name_is_gone(release):
    lines = (line.split(": ") for line in (release / "names.txt").read_text().splitlines())
    assert {f"{kind} {name}" for kind, names in lines for name in names.split()} - public_names() == set()


def copy_to_server(file, site):
    """Give the server the release's schema and rows, and a view of the user's own on top of ours."""
    source, stored = sa.create_engine(f"sqlite:///{file}", poolclass=sa.NullPool), sa.MetaData()
    with source.connect() as old, Database(site.settings) as server, server.write(any_schema=True) as new:
        stored.reflect(old)
        upgrade(new, old.scalar(sa.text("SELECT version_num FROM alembic_version")))
        new.execute(sa.text("SET LOCAL TIME ZONE 'UTC'"))
        for table in (table for table in stored.sorted_tables if table.name != "alembic_version"):
            new.execute(table.delete())  # a migration may have put a row there
            if rows := old.execute(table.select()).mappings().all():
                new.execute(table.insert(), rows)
            if "id" in table.c and table.c.id.type.python_type is int:
                new.execute(sa.select(sa.func.setval(f"{table.name}_id_seq", sa.func.max(table.c.id))))
        new.execute(sa.text("CREATE VIEW mine AS SELECT value FROM current_fields"))


def assert_prints(site, recorded, *words):
    """The command prints what it did then, and perhaps further keys."""
    stored, rows = [json.loads(line) for line in recorded.read_text().splitlines()], site.json(*words)
    assert [{key: row[key] for key in old} for row, old in zip(rows, stored, strict=True)] == stored
    return rows


@pytest.mark.usefixtures("each_database")
def test_a_stored_home_opens_whole_and_its_waiting_page_is_read(release, site, tmp_path):
    shutil.copytree(release / "scans", tmp_path / "home" / "scans")
    with closing(sqlite3.connect(tmp_path / "home" / "hdr.sqlite3")) as database:
        database.executescript((release / "database.sql").read_text())
    if site.settings.sqlite_path is None:
        copy_to_server(tmp_path / "home" / "hdr.sqlite3", site)
        if f"VALUES('{REVISION}')" not in (release / "database.sql").read_text():
            with pytest.raises(UsageError, match="Run `hdr db upgrade`"):
                open_database(site.settings)
        site.run("db", "upgrade")
        assert len(site.sql("SELECT * FROM mine")) == 2
    rows = assert_prints(site, release / "fields.jsonl", "query", "--format", "json")
    if release.name != "0.1.0":  # which had neither command
        assert_prints(site, release / "changes.jsonl", "changes")
        assert_prints(site, release / "batch.json", "batch", "show", "march", "--json")
    assert site.sql("SELECT count(*) FROM readings") == [(4,)]
    assert [(row["item"], row["alternatives"]) for row in rows] == [(1, [])] * 2
    assert [change.kind for change in changes_after(site.database, None)] == [
        "failed", "read", "read", "corrected", "read", "read",
    ]  # fmt: skip

    site.run("reprocess", "--batch", "march")
    site.run("run", "--concurrency", 1)
    assert site.values() == ["0042", "738", "2047"]  # the second is a correction of 736
    assert site.count("failed") == 1
    site.run("check")


@pytest.mark.usefixtures("each_database")
def test_books_that_clerks_kept_with_0_2_open_with_every_answer_drop_and_batch(site, tmp_path):
    record = RELEASES[0].parent / "books" / "0.2.0"
    (tmp_path / "home").mkdir()
    with closing(sqlite3.connect(tmp_path / "home" / "hdr.sqlite3")) as database:
        database.executescript((record / "database.sql").read_text())
    if site.settings.sqlite_path is None:
        copy_to_server(tmp_path / "home" / "hdr.sqlite3", site)
    site.run("db", "upgrade")
    mended = {
        "both dropped": ("review", 1, "0.00"),
        "half dropped": ("review", 1, "0.00"),
        "two pipelines": ("done", 1, "61.00"),
        "failed": ("done", 0, "0.00"),
    }

    def recorded(name):
        return [json.loads(line) for line in (record / f"{name}.jsonl").read_text().splitlines()]

    def books(name):
        batch = figures(site, name)
        return batch.state, batch.items, batch.total

    for old in recorded("batches"):
        assert books(old["name"]) == mended.get(old["name"], (old["state"], old["items"], old["total"]))
    now = {row["field_id"]: row for row in site.json("query", "--json")}
    assert [
        old
        for old in recorded("fields")
        if old["batch"] not in mended and now[old["field_id"]] | old != now[old["field_id"]]
    ] == []
    told = changes_after(site.database, recorded("changes")[-1]["cursor"])
    changed = {row["document"] for row in recorded("fields") if row["batch"] in mended}
    assert {change.document for change in told} >= changed
    assert site.sql("SELECT state, attempts FROM pages WHERE batch = 'running'") == [("pending", 0)]

    for page_id in (1, 5, 7, 9):  # an older answer, an answer under a drop, a duplicate, a verdict
        say(site, page_id, Action.UNDO)
    assert [books(name) for name in ("answers", "drops", "pairs")] == [
        ("unbalanced", 4, "33.00"),
        ("review", 3, "56.00"),
        ("review", 3, "7.00"),
    ]
    site.run("check")


@pytest.mark.usefixtures("each_database")
def test_an_older_hdr_can_write_nothing_to_an_upgraded_database(site):
    store_cheques(site, site.folder)
    moment = "'2026-01-01 00:00:00'"
    for statement in (
        f"INSERT INTO workers (name, concurrency, started_at, seen_at, alive_until) "
        f"VALUES ('w', 1, {moment}, {moment}, {moment})",
        f"INSERT INTO sources (document_id, source, received_at) VALUES (1, 'a.png', {moment})",
        f"INSERT INTO changes (kind, document_id, page, at) VALUES ('read', 1, 1, {moment})",
        "INSERT INTO corrections (page_id, field, reading_id, action, reviewer, corrected_at) "
        f"VALUES (1, 'amount', 1, 'blank', 'clerk', {moment})",
        "UPDATE pages SET state = 'running', lease = 'token'",
    ):
        with pytest.raises(sa.exc.IntegrityError, match="was upgraded while"), site.database.write() as connection:
            connection.exec_driver_sql(statement)


def test_a_worker_and_a_server_stop_when_the_schema_is_upgraded_under_them(site):
    running = [site.worker(HDR_LEASE_SECONDS=3), site.start("review", "--port", 0)]
    site.wait(lambda: site.sql("SELECT name FROM workers") and "http://" in running[1].log)
    with site.database.write() as connection:
        connection.exec_driver_sql("UPDATE alembic_version SET version_num = '9999'")
    for process in running:
        assert (process.wait(60), "Traceback" in process.log) == (3, False), process.log
        assert "upgraded to schema 9999" in process.log


def test_learned_models_still_get_the_inputs_and_layers_that_they_were_trained_with(release):
    pinned = load_arrays(release / "model-inputs.npz")
    ink = ink_map(pinned["grey"])
    np.testing.assert_allclose(ink, pinned["ink"], atol=0.02)
    np.testing.assert_allclose(cut_crops(ink, pinned["boxes"]), pinned["crops"], atol=0.05)
    assert [f"{name} {array.shape}" for name, array in weights_as_in(release).items()] == pinned["weights"].tolist()


def test_training_goes_on_from_a_model_of_the_release(release, tmp_path):
    pytest.importorskip("torch")
    from hdr_worker.training.learned.packing import load_networks

    np.savez(tmp_path / "trainable.npz", **weights_as_in(release))
    detector, _ = load_networks(tmp_path)
    shipped = load_arrays(find_model() / "trainable.npz")["finder.head.bias"]
    np.testing.assert_array_equal(detector.head.bias.detach().numpy()[FORMAT_1_CHANNELS], shipped[FORMAT_1_CHANNELS])


def weights_as_in(release):
    """The shipped weights, without the detector's outputs that the release did not have."""
    weights = load_arrays(find_model() / "trainable.npz")
    if release.name == "0.1.0":
        weights |= {name: array[FORMAT_1_CHANNELS] for name, array in weights.items() if name.startswith("finder.head")}
    return weights
