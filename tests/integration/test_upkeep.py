"""Purging, the tie between a storage and its database, backups, and databases that are set up in other ways."""

import io
import os
import shutil
import subprocess
import threading
import time
from contextlib import closing
from datetime import UTC, datetime, timedelta

import pytest
import sqlalchemy as sa

from hdr_worker.errors import InputError, ServiceError, UsageError
from hdr_worker.store import database as databases
from hdr_worker.store import tables
from hdr_worker.store.books.corrections import correct_field
from hdr_worker.store.finding.queries import Filters, find_fields
from hdr_worker.store.queue import progress
from hdr_worker.store.storage import open_storage
from hdr_worker.store.storage.base import MARK
from hdr_worker.store.storage.tied import TiedStorage
from hdr_worker.store.tables import Action
from hdr_worker.store.upkeep.backup import back_up
from hdr_worker.store.upkeep.purge import Purged, drop_purged_copies, purge
from tests.scan_files import batch_of, png, write
from tests.site import Site
from tests.stored import claim, field, finish, store_cheques

STRAY = "0" * 64


def purged(site, days=0, whole=False, with_strays=False, **filters):
    """Purge, and check that the dry run foretold it and deleted nothing."""
    asked, options = (site.settings, site.database, timedelta(days), Filters(**filters)), {"whole": whole}
    before = files(site)
    foretold = purge(*asked, **options, with_strays=with_strays, dry_run=True)
    assert files(site) == before
    assert purge(*asked, **options, with_strays=with_strays) == foretold
    assert files(site) == before - foretold.files
    return foretold


def files(site):
    return len(list(open_storage(site.settings).hashes()))


def change(site, statement):
    with site.database.write() as connection:
        connection.execute(statement)


@pytest.mark.usefixtures("each_database")
def test_purging_scans_keeps_the_results_and_whatever_is_still_needed(site, tmp_path):
    store_cheques(site, tmp_path)
    site.queue(tmp_path / "copy.png", pipeline="page")  # waits to be read, and shares its scan
    open_storage(site.settings).keep({STRAY: io.BytesIO(b"left by a killed ingest")})
    assert purged(site, days=1) == purged(site, batch="another") == Purged(0, 0, 0)
    assert purged(site) == Purged(2, 2, 0)
    assert len(site.values()) == 5
    assert [receipt.outcome for receipt in site.queue(tmp_path / "april")] == ["known"]
    assert files(site) == 1


def test_purging_documents_leaves_no_trace_of_them(site, tmp_path):
    site.queue(write(tmp_path / "payee-name.png", png("1")))
    finish(site, claim(site), field("number_1", "8675309"))
    with site.database.write() as connection:
        correct_field(connection, 1, Action.VALUE, "8675308", "reviewer", seen=None)
    assert purged(site, whole=True) == Purged(1, 1, 0)
    for table in ("documents", "sources", "pages", "readings", "fields", "digits", "corrections"):
        assert site.sql(f"SELECT count(*) FROM {table}") == [(0,)]
    for path in (tmp_path / "home").glob("hdr.sqlite3*"):
        assert not any(trace in path.read_bytes() for trace in (b"867530", b"payee-name"))


@pytest.mark.usefixtures("each_database")
def test_a_file_sent_again_is_as_young_as_that_and_stays_with_its_first_batch(site, tmp_path):
    store_cheques(site, tmp_path)
    for table in (tables.documents, tables.sources, tables.pages):
        change(site, table.update().values(received_at=datetime.now(UTC) - timedelta(100)))
    site.queue(tmp_path / "copy.png", batch="may")
    assert purged(site, whole=True, batch="may") == Purged(0, 0, 0)
    assert purged(site, days=90, whole=True) == Purged(1, 1, 0)
    assert site.sql("SELECT id FROM documents") == [(1,)]
    with site.database.read() as connection:
        assert progress.count_pages(connection) == {"pending": 0, "running": 0, "done": 1, "failed": 0}


@pytest.mark.parametrize("kind", ["folder", "s3"])
def test_a_storage_serves_its_own_database_alone_also_one_from_before_the_tie(site, tmp_path, request, kind):
    if kind == "s3":
        server = request.getfixturevalue("s3")
    store_cheques(site, tmp_path)
    open_storage(site.settings).keep({STRAY: io.BytesIO(b"perhaps another database's")})
    with closing(Site(tmp_path, HDR_DATABASE_URL=f"sqlite:///{tmp_path}/other.db")) as other:
        for is_marked in (True, False):
            for attempt in (lambda: purged(other), lambda: other.queue(tmp_path / "april")):
                with pytest.raises(ServiceError, match="belongs to another database"):
                    attempt()
            if is_marked and kind == "s3":
                with closing(server.client()) as client:
                    client.delete_object(Bucket=server.bucket, Key=f"scans/{MARK}")
            elif is_marked:
                (tmp_path / "home" / "scans" / MARK).unlink()
        assert purged(site) == Purged(2, 2, 1)
        TiedStorage(other.settings, other.database).adopt()
        assert purged(other) == Purged(0, 0, 1)
        assert purged(other, with_strays=True) == Purged(0, 1, 0)


def test_a_share_that_is_not_mounted_is_an_outage_and_a_lost_scan_is_not(site, tmp_path, monkeypatch):
    monkeypatch.setenv("HDR_STORAGE_URL", str(share := tmp_path / "mount" / "scans"))
    store_cheques(site, tmp_path)
    storage = open_storage(site.settings, site.database)
    sha256 = next(storage.hashes())
    share.rename(tmp_path / "away")
    for attempt in (lambda: site.queue(write(tmp_path / "c.png", png("3"))), lambda: storage.fetch(sha256)):
        with pytest.raises(ServiceError, match="Check that it is mounted"):
            attempt()
    assert "is mounted" in site.run("doctor", "--only", "storage", expect=3).stdout
    assert not share.exists()
    (tmp_path / "away").rename(share)
    storage.delete([sha256])
    with pytest.raises(InputError, match="is not in"):
        storage.fetch(sha256)


@pytest.mark.usefixtures("s3")
def test_downloads_of_purged_scans_go_on_every_machine(site, tmp_path):
    store_cheques(site, tmp_path)
    elsewhere = site.settings.model_copy(update={"home": tmp_path / "elsewhere"})
    hashes = [sha256 for (sha256,) in site.sql("SELECT sha256 FROM documents ORDER BY id")]
    copies = [open_storage(s).fetch(sha256, many_pages=True) for s in (site.settings, elsewhere) for sha256 in hashes]
    purged(site, batch="march")
    drop_purged_copies(elsewhere, site.database)
    assert [copy.exists() for copy in copies] == [False, True, False, True]


@pytest.mark.usefixtures("each_database")
def test_a_backup_made_under_load_is_restored_and_finished(site, tmp_path, request, monkeypatch):
    site.queue(write(tmp_path / "batch.zip", batch_of(3)))
    claim(site, seconds=0)
    change(site, tables.models.insert().values(version="big", added_at=datetime.now(UTC), content=os.urandom(2**23)))
    stop, writes = threading.Event(), []

    def keep_writing():
        while not stop.is_set():
            writes.append(
                change(
                    site, tables.models.update().where(sa.text("version <> 'big'")).values(added_at=datetime.now(UTC))
                )
            )

    if site.database.path is None:
        server = request.getfixturevalue("postgresql_server")
        monkeypatch.setenv("PATH", os.path.dirname(server.program("pg_dump")), prepend=os.pathsep)  # noqa: PTH120
    (writer := threading.Thread(target=keep_writing)).start()
    try:
        site.wait(lambda: writes)
        assert "with 3 scans beside it (3 new)" in site.run("backup", tmp_path / "backup").stderr
        assert back_up(site.settings, site.database, tmp_path / "backup").new_scans == 0
    finally:
        stop.set()
        writer.join()
    with pytest.raises(UsageError, match="a folder of its own"):
        back_up(site.settings, site.database, tmp_path / "home")

    restored = {"HDR_HOME": str(shutil.copytree(tmp_path / "backup", tmp_path / "restored"))}
    if site.database.path is None:
        restored["HDR_DATABASE_URL"] = url = server.new_database()
        subprocess.run([server.program("pg_restore"), "--dbname", url, tmp_path / "backup" / "hdr.dump"], check=True)
    with closing(Site(tmp_path, HDR_LEASE_SECONDS="1", **restored)) as after:
        after.run("run", "--concurrency", 1)
        assert after.values() == ["42"] * 3


def test_a_server_is_backed_up_though_its_address_has_spaces(postgresql_server, tmp_path, monkeypatch):
    import psycopg

    with psycopg.connect(postgresql_server.url("postgres"), autocommit=True) as connection:
        connection.execute('CREATE DATABASE "the books"')
    monkeypatch.setenv("PATH", os.path.dirname(postgresql_server.program("pg_dump")), prepend=os.pathsep)  # noqa: PTH120
    url = postgresql_server.url("the%20books?options=-c%20statement_timeout%3D60s&application_name=front%20desk")
    with closing(Site(tmp_path, HDR_DATABASE_URL=url)) as site:
        assert back_up(site.settings, site.database, tmp_path / "backup").database.read_bytes().startswith(b"PGDMP")


def test_no_command_opens_sqlite_on_a_network_share(site, monkeypatch):
    monkeypatch.setattr(databases, "is_network_share", lambda device: True)
    with pytest.raises(UsageError, match="on a network share"):
        databases.open_database(site.settings)
    assert not site.settings.sqlite_path.exists()


@pytest.mark.parametrize("encoding", ["SQL_ASCII", "LATIN1"])
def test_a_server_with_other_defaults_works_alike(postgresql_server, tmp_path, encoding):
    import psycopg

    name = f"in_{encoding.lower()}"
    with psycopg.connect(postgresql_server.url("postgres"), autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name} ENCODING '{encoding}' TEMPLATE template0")
        connection.execute(f"ALTER DATABASE {name} SET default_transaction_isolation = 'repeatable read'")
        connection.execute(f"ALTER DATABASE {name} SET DateStyle = 'German'")
    with closing(Site(tmp_path, HDR_DATABASE_URL=postgresql_server.url(name))) as site:
        site.queue(write(tmp_path / "Müller-支票.png", png("1")), batch="три")
        finish(site, claim(site), field("number_1", "1"))
        with site.database.read() as connection:
            [row] = find_fields(connection, Filters(source="支票", batch="три"))
        assert "Müller-" in row["source"]
        assert site.sql("SHOW transaction_isolation") == [("read committed",)]


@pytest.mark.usefixtures("postgresql")
def test_a_frozen_holder_loses_the_exclusive_lock(site, monkeypatch):
    monkeypatch.setattr(databases, "_HOLDER_STALL_SECONDS", 0.2)
    with pytest.raises(ServiceError), site.database.write(exclusive=True) as frozen:
        with site.database.write(exclusive=True):
            pass
        time.sleep(0.05)
        frozen.execute(sa.select(1))
