"""A storage that is used only while it bears its database's id.

That keeps one installation from deleting another's scans, and tells a share that is not mounted from a new folder.
"""

import json
from collections.abc import Collection, Iterator, Mapping
from dataclasses import asdict, dataclass
from datetime import datetime
from pathlib import Path
from typing import BinaryIO

import sqlalchemy as sa

from hdr_worker.errors import InputError, ServiceError
from hdr_worker.settings import Settings
from hdr_worker.store.clock import now
from hdr_worker.store.database import Database
from hdr_worker.store.storage.base import MARK, Storage
from hdr_worker.store.storage.choosing import named_storage
from hdr_worker.store.tables import documents, installation

_SAMPLE = 20  # of the newest scans; an unmarked storage that holds half of them is the database's own
_ADOPT = "If it is to serve this database from now on, run `hdr db adopt-storage`."


@dataclass(frozen=True)
class Mark:
    database: str
    found_empty: bool
    """Whether every file in the storage was put there for this database."""


class TiedStorage(Storage):
    def __init__(self, settings: Settings, database: Database) -> None:
        self._storage, self._database = named_storage(settings), database
        self._is_in_home = settings.storage_url is None
        self.name = self._storage.name

    def verify(self) -> Mark:
        """Raise ServiceError unless the storage is the database's. One that plainly is gets its mark here."""
        with self._database.read() as connection:
            own_id, tied_at = connection.execute(sa.select(*installation.c["id", "storage_tied_at"])).one()
        mark = self._mark()
        if mark is None or mark.database != own_id:
            if objection := self._objection(mark, was_tied=tied_at is not None):
                if (mark := self._mark()) is None or mark.database != own_id:  # another process may just have tied it
                    raise ServiceError(objection)
            else:
                return self.adopt()
        if tied_at is None:
            self._note_tie()
        return mark

    def adopt(self) -> Mark:
        with self._database.read() as connection:
            own_id = connection.execute(sa.select(installation.c.id)).scalar_one()
        if (mark := self._mark()) is None or mark.database != own_id:
            mark = Mark(own_id, self._is_empty())
            self._storage.write_mark(json.dumps(asdict(mark)).encode())
        self._note_tie()
        return mark

    def keep(self, files: Mapping[str, BinaryIO]) -> None:
        self.verify()
        self._storage.keep(files)

    def fetch(self, sha256: str, *, many_pages: bool = False) -> bytes | Path:
        """A file that has the right hash is right wherever it lies, so only a miss calls for a check."""
        try:
            return self._storage.fetch(sha256, many_pages=many_pages)
        except InputError:
            self.verify()
            raise

    def delete(self, hashes: Collection[str]) -> None:
        self.verify()
        self._storage.delete(hashes)

    def hashes(self) -> Iterator[str]:
        return self._storage.hashes()

    def stored_at(self, sha256: str) -> datetime:
        return self._storage.stored_at(sha256)

    def read_mark(self) -> bytes | None:
        return self._storage.read_mark()

    def write_mark(self, content: bytes) -> None:
        self._storage.write_mark(content)

    def delete_leftovers(self) -> None:
        self._storage.delete_leftovers()

    def drop_idle_copies(self, idle_seconds: float) -> None:
        self._storage.drop_idle_copies(idle_seconds)

    def _mark(self) -> Mark | None:
        try:
            content = json.loads(self._storage.read_mark() or "")
            return Mark(content["database"], content["found_empty"])
        except (ValueError, TypeError, KeyError):
            return None

    def _objection(self, mark: Mark | None, was_tied: bool) -> str | None:
        with self._database.read() as connection:
            newest = sa.select(documents.c.sha256).where(documents.c.has_scan).order_by(documents.c.id.desc())
            sample = set(connection.scalars(newest.limit(_SAMPLE)))
            has_held_scans = connection.scalar(sa.select(sa.exists().where(documents.c.size > 0)))
        if mark is None and sample and 2 * sum(map(self._holds, sample)) >= len(sample):
            return None
        if not self._is_empty() and (mark is not None or not sample):
            return (
                f"The scan storage {self.name} belongs to another database than {self._database.name}. "
                f"Check HDR_DATABASE_URL and HDR_STORAGE_URL. {_ADOPT}"
            )
        if sample or (was_tied and has_held_scans and not self._is_in_home):
            return (
                f"The scan storage {self.name} lacks this database's scans and its {MARK}. "
                f"Check that it is mounted, and HDR_STORAGE_URL. {_ADOPT}"
            )
        return None

    def _holds(self, sha256: str) -> bool:
        try:
            self._storage.stored_at(sha256)
        except ServiceError:
            return False
        return True

    def _is_empty(self) -> bool:
        return next(self._storage.hashes(), None) is None

    def _note_tie(self) -> None:
        """Callers that hold a transaction have verified before it, so they never come to write here."""
        untied = installation.c.storage_tied_at.is_(None)
        with self._database.read() as connection:
            if not connection.scalar(sa.select(untied)):
                return
        with self._database.write(exclusive=True) as connection:
            connection.execute(installation.update().where(untied).values(storage_tied_at=now()))
