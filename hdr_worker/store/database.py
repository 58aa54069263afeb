"""Connections and transactions, alike on SQLite and PostgreSQL."""

import codecs
import os
import sqlite3
import time
import zlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, Self

import sqlalchemy as sa
from sqlalchemy.exc import DataError, DBAPIError, IntegrityError

from hdr_worker.errors import ServiceError, UpgradedError, UsageError
from hdr_worker.locks import file_lock
from hdr_worker.mounts import is_network_share
from hdr_worker.settings import Settings
from hdr_worker.store.tables import REVISION
from hdr_worker.text import first_line, without_passwords

Connection = sa.Connection

_LOCK_SECONDS = 30
_EXCLUSIVE_LOCK_KEY = 0x686472  # "hdr"
_EXCLUSIVELY = f"pg_advisory_xact_lock({_EXCLUSIVE_LOCK_KEY})"
# PostgreSQL ends a transaction that holds one of our locks and stalls, and one that waits too long for a lock.
_HOLDER_STALL_SECONDS, _LOCK_WAIT_SECONDS = 20, 120


class Database:
    """Functions of the store take the connection that `read` or `write` gives. Make one after a fork, not before."""

    def __init__(self, settings: Settings, stall_seconds: float | None = None, *, pings: bool = True) -> None:
        """A server ends a transaction that stalls for `stall_seconds`, so that a frozen process holds no rows.

        A caller that tries again after a fault needs no `pings` to find out that a connection has gone stale.
        """
        self.path = settings.sqlite_path
        self.name = str(self.path or without_passwords(str(settings.database_url)))
        with self._faults(OSError):
            if self.path is None:
                self.engine = _postgresql_engine(str(settings.database_url), stall_seconds, pings)
            else:
                _require_local_disk(self.path)
                if settings.database_url is None:
                    settings.folder()
                self.engine = _sqlite_engine(self.path)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self.engine.dispose()

    @contextmanager
    def read(self) -> Iterator[sa.Connection]:
        with self._faults(), self.engine.connect() as connection:
            yield connection
            connection.commit()  # after a rollback, PostgreSQL's driver prepares every statement anew

    @contextmanager
    def snapshot(self) -> Iterator[sa.Connection]:
        """Like `read`, but all queries see the database as it was at one moment."""
        with self.read() as connection:
            connection.exec_driver_sql("BEGIN" if self.path else "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
            yield connection

    @contextmanager
    def write(self, *, exclusive: bool = False, any_schema: bool = False) -> Iterator[sa.Connection]:
        """One transaction. No two `exclusive` ones overlap; on SQLite no two at all do."""
        with self._faults(), self._one_writer(), self.engine.begin() as connection:
            if self.path is not None:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            elif exclusive:
                _advisory_locks(connection, _EXCLUSIVELY)
            if not any_schema:
                require_own_schema(connection)
            yield connection

    def revision(self) -> str | None:
        with self.read() as connection:
            if not connection.dialect.has_table(connection, "alembic_version"):
                return None
            return connection.scalar(
                sa.select(sa.column("version_num", sa.Text)).select_from(sa.table("alembic_version"))
            )

    def upgrade(self, *, even_a_server: bool = True) -> None:
        """All or nothing, and one process at a time."""
        from hdr_worker.store import migrate  # Alembic is slow to import

        if (revision := self.revision()) not in (None, *migrate.known_revisions()):
            raise UsageError(
                f"The database {self.name} has schema {revision}, from a newer hdr or from another program. "
                "Upgrade hdr, or set HDR_DATABASE_URL to a database of its own."
            )
        if revision not in (None, REVISION) and self.path is None and not even_a_server:
            raise UsageError(f"The database {self.name} has an older schema. Run `hdr db upgrade`.")
        with self.write(exclusive=True, any_schema=True) as connection:
            migrate.upgrade(connection)

    def empty_write_ahead_log(self) -> None:
        """SQLite only: the log still holds copies of deleted rows."""
        with self._faults(), self._one_writer(), self.engine.connect() as connection:
            connection.exec_driver_sql("PRAGMA busy_timeout = 2000")  # writers wait while this waits for readers
            connection.exec_driver_sql("PRAGMA wal_checkpoint(TRUNCATE)").all()
            connection.invalidate()

    @contextmanager
    def _one_writer(self) -> Iterator[None]:
        # Older SQLite versions can corrupt a WAL file when a write and a checkpoint race. Checkpoints run inside
        # commits, so this lock rules that out. It also hands over faster than SQLite's own back-off.
        with ExitStack() as held:
            if self.path is not None:
                with self._faults(OSError):
                    held.enter_context(file_lock(Path(f"{self.path}-lock"), _LOCK_SECONDS))
            yield

    @contextmanager
    def _faults(self, kind: type[Exception] = DBAPIError) -> Iterator[None]:
        try:
            yield
        except (IntegrityError, DataError):
            raise
        except sa.exc.TimeoutError:
            raise ServiceError(f"All connections to the database {self.name} are busy. Try again shortly.") from None
        except kind as fault:
            cause = first_line(fault.orig or fault if isinstance(fault, DBAPIError) else fault)
            remedy = (
                "Check that its disk has room and that you may write to its folder."
                if self.path
                else "Check that the server runs, and HDR_DATABASE_URL."
            )
            raise ServiceError(f"The database {self.name} cannot be used ({cause}). {remedy}") from None


def require_own_schema(connection: sa.Connection) -> None:
    if (revision := connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar()) != REVISION:
        raise UpgradedError(
            f"The database was upgraded to schema {revision} while this hdr, which knows {REVISION}, was running. "
            "No page is lost. Install the newer hdr here, and start it again."
        )


# PostgreSQL's locks are taken in one order: the exclusive or the shared one, then named ones by their number, then
# rows. They last until the transaction ends. On SQLite all writers take turns already.


def lock_exclusively(connection: sa.Connection) -> None:
    """Make this transaction an exclusive one. It must not have locked anything yet."""
    _lock_under_own_schema(connection, _EXCLUSIVELY)


def lock_shared(connection: sa.Connection, names: Iterable[str]) -> None:
    """Wait for exclusive transactions, and for those that hold one of the names."""
    _lock_under_own_schema(connection, f"pg_advisory_xact_lock_shared({_EXCLUSIVE_LOCK_KEY})", *_named_locks(names))


def lock_named(connection: sa.Connection, name: str) -> None:
    _advisory_locks(connection, *_named_locks([name]))


def _named_locks(names: Iterable[str]) -> list[str]:
    keys = sorted({_EXCLUSIVE_LOCK_KEY << 32 | zlib.crc32(name.encode()) for name in names})
    return [f"pg_advisory_xact_lock({key})" for key in keys]


def _lock_under_own_schema(connection: sa.Connection, *calls: str) -> None:
    if connection.dialect.name != "sqlite":
        _advisory_locks(connection, *calls)
        require_own_schema(connection)  # what it waited for may have been an upgrade


def _advisory_locks(connection: sa.Connection, *calls: str) -> None:
    if connection.dialect.name != "sqlite":
        limits = (
            f"SET LOCAL idle_in_transaction_session_timeout = '{_HOLDER_STALL_SECONDS}s'",
            f"SET LOCAL lock_timeout = '{_LOCK_WAIT_SECONDS}s'",
        )
        connection.exec_driver_sql("; ".join([*limits, *(f"SELECT {call}" for call in calls)]))


def open_database(settings: Settings, stall_seconds: float | None = None) -> Database:
    """Connect, making the schema in an empty database. Only SQLite is upgraded unasked: a server has other users."""
    database = Database(settings, stall_seconds)
    try:
        if database.revision() != REVISION:
            database.upgrade(even_a_server=False)
    except BaseException:
        database.close()
        raise
    return database


def _require_local_disk(path: Path) -> None:
    nearest = next(place for place in (path, *path.parents) if place.exists())
    if is_network_share(nearest.stat().st_dev):
        raise UsageError(
            f"{path} is on a network share, which corrupts SQLite. "
            "Move it to a local disk and set HDR_HOME or HDR_DATABASE_URL, or use PostgreSQL."
        )


def _sqlite_engine(path: Path) -> sa.Engine:
    if not path.exists():  # closing any descriptor of an open database would drop this process's locks on it
        os.close(os.open(path, os.O_CREAT | os.O_RDWR, 0o600))
    engine = sa.create_engine(
        sa.URL.create("sqlite", database=str(path)),
        connect_args={"timeout": _LOCK_SECONDS, "isolation_level": None},  # `write` begins, also around DDL
        hide_parameters=True,
        max_overflow=-1,
    )

    @sa.event.listens_for(engine, "connect")
    def configure(connection: sqlite3.Connection, _: object) -> None:
        _use_write_ahead_log(connection)
        for pragma in ("foreign_keys = ON", "synchronous = FULL", "secure_delete = ON"):
            connection.execute(f"PRAGMA {pragma}")

    return engine


def _use_write_ahead_log(connection: sqlite3.Connection) -> None:
    deadline = time.monotonic() + _LOCK_SECONDS
    while True:
        try:
            connection.execute("PRAGMA journal_mode = WAL").fetchall()
            return
        except sqlite3.OperationalError as fault:  # the first switch does not honour the time-out
            if fault.sqlite_errorcode != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                raise
            time.sleep(0.01)


def _postgresql_engine(address: str, stall_seconds: float | None, pings: bool) -> sa.Engine:
    url = sa.make_url(address).set(drivername="postgresql+psycopg")
    time_outs = {"connect_timeout": 5, "keepalives_idle": 10, "keepalives_interval": 5, "tcp_user_timeout": 30_000}
    try:
        engine = sa.create_engine(
            url,
            connect_args={name: value for name, value in time_outs.items() if name not in url.query}
            | {"client_encoding": "utf8"},
            isolation_level="READ COMMITTED",  # what follows a lock must see what its last holder wrote
            hide_parameters=True,
            pool_pre_ping=pings,
        )
    except ImportError:
        raise UsageError('PostgreSQL needs its driver. Install the extra: pip install ".[postgres]"') from None

    @sa.event.listens_for(engine, "connect")
    def configure(connection: Any, _: object) -> None:
        connection.execute("SET DateStyle = ISO")  # the only one that the driver reads
        if stall_seconds is not None:
            connection.execute(f"SET idle_in_transaction_session_timeout = {int(min(stall_seconds, 3600) * 1000)}")
        connection.commit()
        if (encoding := connection.info.parameter_status("server_encoding")) not in ("UTF8", "SQL_ASCII"):
            _spell_out_foreign_letters(connection, encoding)

    return engine


def _spell_out_foreign_letters(connection: Any, server_encoding: str) -> None:
    """A database in LATIN1 refuses a Greek name. Spelt out alike wherever it is sent, it is stored and found."""
    from psycopg.types.string import StrDumperUnknown

    try:
        codec = codecs.lookup(server_encoding.replace("WIN", "cp")).name
    except LookupError:
        codec = "ascii"

    class Spelling(StrDumperUnknown):
        def dump(self, obj: str) -> Any:
            return super().dump(obj.encode(codec, "backslashreplace").decode(codec))

    connection.adapters.register_dumper(str, Spelling)
