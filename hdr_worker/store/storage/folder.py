"""Scans in a local or shared folder."""

import io
import os
import secrets
import shutil
import time
from collections.abc import Collection, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import BinaryIO

from hdr_worker.errors import ServiceError
from hdr_worker.store.storage.base import IS_HASH, MARK, Storage
from hdr_worker.text import first_line

_ABANDONED_SECONDS = 3600
_SYNCS_AT_ONCE = 32


class FolderStorage(Storage):
    def __init__(self, root: Path) -> None:
        self._root = root.absolute()
        self._incoming = self._root / "incoming"
        self.name = str(self._root)

    def keep(self, files: Mapping[str, BinaryIO]) -> None:
        with self._faults():
            absent = {sha256: file for sha256, file in files.items() if not self._path(sha256).exists()}
            if absent:
                self._write(absent)

    def _write(self, files: Mapping[str, BinaryIO]) -> None:
        """A file gets its name only once it is on the disk, so that none is seen in part, even after a power cut."""
        folders = [self._root / start for start in {sha256[:2] for sha256 in files}]
        self._root.mkdir(mode=0o770, parents=True, exist_ok=True)
        for folder in (self._incoming, *folders):
            if not folder.is_dir():
                folder.mkdir(exist_ok=True)
        temporary = {sha256: self._incoming / secrets.token_hex(8) for sha256 in files}
        try:
            for sha256, file in files.items():
                file.seek(0)
                with temporary[sha256].open("wb") as copy:
                    shutil.copyfileobj(file, copy)
            _sync_together(list(temporary.values()))
            for sha256, path in temporary.items():
                path.replace(self._path(sha256))
        except BaseException:
            for path in temporary.values():
                path.unlink(missing_ok=True)
            raise
        with suppress(OSError):  # some network file systems cannot sync a folder
            _sync_together([*folders, self._root])

    def fetch(self, sha256: str, *, many_pages: bool = False) -> Path:
        path = self._path(sha256)
        with self._faults():
            try:
                path.open("rb").close()
            except FileNotFoundError:
                raise self._missing(sha256) from None
        return path

    def hashes(self) -> Iterator[str]:
        with self._faults():
            for folder in self._root.glob("[0-9a-f][0-9a-f]"):
                yield from [path.name for path in folder.iterdir() if IS_HASH(path.name)]

    def stored_at(self, sha256: str) -> datetime:
        with self._faults():
            return datetime.fromtimestamp(self._path(sha256).stat().st_mtime, UTC)

    def read_mark(self) -> bytes | None:
        with self._faults(), suppress(FileNotFoundError):
            return (self._root / MARK).read_bytes()
        return None

    def write_mark(self, content: bytes) -> None:
        with self._faults():
            self._root.mkdir(mode=0o770, parents=True, exist_ok=True)
            self._incoming.mkdir(exist_ok=True)
            write_whole(io.BytesIO(content), self._incoming / secrets.token_hex(8), self._root / MARK)

    def delete(self, hashes: Collection[str]) -> None:
        with self._faults():
            for sha256 in hashes:
                self._path(sha256).unlink(missing_ok=True)

    def delete_leftovers(self) -> None:
        with self._faults():
            delete_idle_files(self._incoming, "[0-9a-f]" * 16, _ABANDONED_SECONDS)

    def _path(self, sha256: str) -> Path:
        return self._root.joinpath(sha256[:2], sha256)

    @contextmanager
    def _faults(self) -> Iterator[None]:
        try:
            yield
        except OSError as fault:
            raise ServiceError(
                f"The scan storage {self.name} cannot be used ({first_line(fault)}). "
                "Check that it is mounted and has room, its permissions, and HDR_STORAGE_URL."
            ) from None


def write_whole(content: BinaryIO, temporary: Path, target: Path) -> None:
    """Write by way of `temporary`, so that `target` is never seen in part, even after a power cut."""
    try:
        with temporary.open("wb") as file:
            shutil.copyfileobj(content, file)
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(target)
    except BaseException:
        temporary.unlink(missing_ok=True)
        raise


def _sync_together(paths: list[Path]) -> None:
    """The disk serves syncs that wait at the same time with one flush; one by one they are most of an ingest."""

    def sync(some: list[Path]) -> None:
        for path in some:
            descriptor = os.open(path, os.O_RDONLY)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)

    if len(paths) <= 2:
        sync(paths)
        return
    with ThreadPoolExecutor(_SYNCS_AT_ONCE) as threads:
        list(threads.map(sync, [paths[start::_SYNCS_AT_ONCE] for start in range(_SYNCS_AT_ONCE)]))


def delete_idle_files(folder: Path, pattern: str, idle_seconds: float) -> None:
    for path in folder.glob(pattern):
        with suppress(FileNotFoundError):
            if time.time() - path.stat().st_mtime >= idle_seconds:
                path.unlink()
