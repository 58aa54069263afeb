"""Stored models as folders on this machine. Light to import, for `hdr read`: SQLAlchemy loads only if it must."""

import sqlite3
from contextlib import closing
from pathlib import Path

from hdr_worker.errors import ServiceError
from hdr_worker.logs import log
from hdr_worker.model_folder import find_model, unpack_model
from hdr_worker.mounts import is_network_share
from hdr_worker.settings import Settings
from hdr_worker.text import first_line

_Row = tuple[str | None, ...] | None
_DEFAULT_VERSION = "SELECT model_version FROM default_models ORDER BY id DESC LIMIT 1"


def stored_model_folder(settings: Settings, version: str) -> Path:
    """Return the folder of a model in the database, fetching it the first time."""
    folder = settings.home / "cache" / "models" / version
    if not folder.is_dir():
        from hdr_worker.store.database import Database
        from hdr_worker.store.recipes import packed_model

        with Database(settings) as database:
            content = packed_model(database, version)
        try:
            unpack_model(content, settings.folder("cache", "models") / version)
        except OSError as fault:
            raise ServiceError(
                f"The model cannot be written to {folder} ({first_line(fault)}). Free some space, or set HDR_HOME."
            ) from None
    return folder


def choose_model_folder(settings: Settings, named: str | Path | None) -> Path:
    """Return the model named, else the database's default, else the shipped one. Creates no database."""
    if named is None and (version := _peek_at_default(settings)):
        return stored_model_folder(settings, version)
    return find_model(named)


def _peek_at_default(settings: Settings) -> str | None:
    try:
        path = settings.sqlite_path
        row = _default_on_server(str(settings.database_url)) if path is None else _default_in_file(path)
    except (ServiceError, sqlite3.Error, OSError, ImportError) as fault:
        log.warning("Reading with the shipped model, as the default cannot be looked up: %s.", first_line(fault))
        return None
    return row[0] if row else None


def _default_in_file(path: Path) -> _Row:
    if not path.exists():
        return None
    if is_network_share(path.stat().st_dev):
        raise ServiceError(f"{path} is on a network share, which corrupts SQLite")
    with closing(sqlite3.connect(f"{path.as_uri()}?mode=rw", uri=True)) as connection:
        has_schema = connection.execute("SELECT 1 FROM sqlite_master WHERE name = 'default_models'").fetchone()
        return connection.execute(_DEFAULT_VERSION).fetchone() if has_schema else None


def _default_on_server(url: str) -> _Row:
    import psycopg

    try:
        with psycopg.connect(
            f"postgresql://{url.partition('://')[2]}", connect_timeout=3, client_encoding="utf8"
        ) as connection:
            return connection.execute(_DEFAULT_VERSION).fetchone()
    except psycopg.errors.UndefinedTable:
        return None
    except psycopg.OperationalError as fault:
        raise ServiceError(first_line(fault)) from None
    except psycopg.Error as fault:  # its message may quote the URL
        raise ServiceError(f"{type(fault).__name__}; check HDR_DATABASE_URL") from None
