"""Where the scans' bytes are kept, each under its SHA-256."""

from hdr_worker.settings import Settings
from hdr_worker.store.database import Database
from hdr_worker.store.storage.base import Storage
from hdr_worker.store.storage.choosing import named_storage
from hdr_worker.store.storage.tied import TiedStorage

__all__ = ["Storage", "open_storage"]


def open_storage(settings: Settings, database: Database | None = None) -> Storage:
    """Give the database whenever scans are stored, fetched or deleted: the storage is then checked to be its own."""
    return named_storage(settings) if database is None else TiedStorage(settings, database)
