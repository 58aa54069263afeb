"""Scans in a local or shared folder."""

import os
import secrets
import shutil
import time
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from hdr_worker.errors import ServiceError
from hdr_worker.store.storage import IS_HASH, Storage
from hdr_worker.text import first_line

_ABANDONED_SECONDS = 3600


class FolderStorage(Storage):
    def __init__(self, root: Path) -> None:
        self._root = root.absolute()
        self._incoming = self._root / "incoming"
        self.name = str(self._root)

    def keep(self, files: Mapping[str, BinaryIO]) -> None:
        with self._faults():
            absent = {path: file for sha256, file in files.items() if not (path := self._path(sha256)).exists()}
            if not absent:
                return
            folders = {path.parent for path in absent}
            self._root.mkdir(mode=0o770, parents=True, exist_ok=True)
            for folder in (self._incoming, *folders):
                folder.mkdir(exist_ok=True)
            for path, file in absent.items():
                file.seek(0)
                write_whole(file, self._incoming / secrets.token_hex(8), path)
            for folder in (*folders, self._root):
                sync_folder(folder)

    def fetch(self, sha256: str, *, many_pages: bool = False) -> Path:
        path = self._path(sha256)
        with self._faults():
            try:
                path.open("rb").close()
            except FileNotFoundError:
                self._incoming.stat()  # a share that is not mounted is an outage, not a lost scan
                raise self._missing(sha256) from None
        return path

    def hashes(self) -> Iterator[str]:
        with self._faults():
            for folder in self._root.glob("[0-9a-f][0-9a-f]"):
                yield from [path.name for path in folder.iterdir() if IS_HASH(path.name)]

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


def sync_folder(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    with suppress(OSError):  # some network file systems cannot sync a folder
        os.fsync(descriptor)
    os.close(descriptor)


def delete_idle_files(folder: Path, pattern: str, idle_seconds: float) -> None:
    for path in folder.glob(pattern):
        with suppress(FileNotFoundError):
            if time.time() - path.stat().st_mtime >= idle_seconds:
                path.unlink()
