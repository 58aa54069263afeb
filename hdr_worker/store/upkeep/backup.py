"""A copy of the database and its scans, made while work goes on."""

import io
import os
import shutil
import sqlite3
import subprocess
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import sqlalchemy as sa

from hdr_worker.errors import InputError, ServiceError, UsageError
from hdr_worker.locks import file_lock
from hdr_worker.settings import Settings
from hdr_worker.store.database import Database
from hdr_worker.store.storage.folder import FolderStorage
from hdr_worker.store.storage.tied import TiedStorage
from hdr_worker.store.tables import discarded_scans, documents
from hdr_worker.text import first_line, without_passwords

_AT_ONCE = 500


@dataclass(frozen=True)
class Backup:
    database: Path
    scans: int
    new_scans: int
    missing: list[str]
    """Why each scan that could not be copied was not."""


def back_up(settings: Settings, database: Database, folder: Path) -> Backup:
    """The database is copied first and takes its name last, so that a backup never has a row without its scan."""
    storage, copies = TiedStorage(settings, database), FolderStorage(folder / "scans")
    storage.verify()
    target = folder / ("hdr.sqlite3" if database.path else "hdr.dump")
    _require_own_folder(target, storage, copies)
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    temporary = folder / f"{target.name}.part"
    with file_lock(folder / "backup-lock", timeout=0):
        copies.write_mark(storage.read_mark() or b"")
        try:
            temporary.unlink(missing_ok=True)
            temporary.touch(mode=0o600)
            _copy_file(database.path, temporary) if database.path else _dump(str(settings.database_url), temporary)
            scans, new_scans, missing = _copy_scans(database, storage, copies)
            with temporary.open("rb") as written:
                os.fsync(written.fileno())
            temporary.replace(target)
        finally:
            temporary.unlink(missing_ok=True)
    return Backup(target, scans, new_scans, missing)


def _require_own_folder(target: Path, storage: TiedStorage, copies: FolderStorage) -> None:
    """Only an earlier backup of the same database is written over. One that was opened as a home has a lock file."""
    mark = copies.read_mark()
    in_use = Path(f"{target}-lock").exists() or Path(copies.name).resolve() == Path(storage.name).resolve()
    is_foreign = (mark is not None or target.exists() or any(copies.hashes())) and mark != storage.read_mark()
    if in_use or is_foreign:
        raise UsageError(f"{target.parent} holds a home or another database's backup. Choose a folder of its own.")


def _copy_file(source: Path, target: Path) -> None:
    """In one step, which reads one snapshot. Copied in several, it would start anew at each write by a worker."""
    try:
        with closing(sqlite3.connect(source)) as live, closing(sqlite3.connect(target)) as copy:
            live.backup(copy, pages=-1)
    except sqlite3.Error as fault:
        raise ServiceError(f"{source} cannot be copied to {target} ({first_line(fault)}). Free some space.") from None


def _dump(address: str, target: Path) -> None:
    if (program := shutil.which("pg_dump")) is None:
        raise UsageError("A backup of PostgreSQL needs pg_dump. Install the server's client programs.")
    from psycopg.conninfo import make_conninfo

    url = sa.make_url(address)
    password = url.password or url.query.get("password")  # on the command line, other users would see it
    parts = {"user": url.username, "host": url.host, "port": url.port, "dbname": url.database, **url.query}
    # As keywords and values: in a URL, the driver takes `+` for a space and pg_dump does not.
    public = make_conninfo(**{key: str(value) for key, value in parts.items() if value and key != "password"})
    command = [program, "--format=custom", "--no-password", f"--file={target}", f"--dbname={public}"]
    environment = {**os.environ, **({"PGPASSWORD": str(password)} if password else {})}
    done = subprocess.run(command, env=environment, capture_output=True, text=True, errors="replace", check=False)
    if done.returncode:
        cause = without_passwords(" ".join(done.stderr.split()))[:300]
        raise ServiceError(f"pg_dump failed ({cause}). Check that it is as new as the server, and the free space.")


def _copy_scans(database: Database, storage: TiedStorage, copies: FolderStorage) -> tuple[int, int, list[str]]:
    scans, new_scans, missing = 0, 0, []
    there = set(copies.hashes())
    for sha256, source in _needed(database):
        if sha256 not in there:
            try:
                content = storage.fetch(sha256)
            except InputError as error:
                missing.append(f"{source}: {error}")
                continue
            with content.open("rb") if isinstance(content, Path) else io.BytesIO(content) as file:
                copies.keep({sha256: file})
            new_scans += 1
        scans += 1
    return scans, new_scans, missing


def _needed(database: Database) -> Iterator[tuple[str, str]]:
    """Yield the hash and a name of every scan, also of those that a document may have given up since the snapshot."""
    named = sa.select(documents.c.sha256, sa.func.min(documents.c.source)).where(documents.c.has_scan)
    last = ""
    while True:
        with database.read() as connection:
            following = named.where(documents.c.sha256 > last).group_by(documents.c.sha256)
            rows = connection.execute(following.order_by(documents.c.sha256).limit(_AT_ONCE)).all()
        if not rows:
            break
        yield from ((sha256, source) for sha256, source in rows)
        last = rows[-1].sha256
    with database.read() as connection:
        given_up = list(connection.scalars(sa.select(discarded_scans.c.sha256)))
    yield from ((sha256, "An earlier version of a file") for sha256 in given_up)
