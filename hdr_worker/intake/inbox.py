"""The watched folder on disk: listing it, and moving files out of it."""

import errno
import os
import secrets
import stat
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import BinaryIO

from hdr_worker.errors import UsageError
from hdr_worker.intake.found import is_clutter
from hdr_worker.intake.stability import Candidate, Signature
from hdr_worker.locks import try_lock
from hdr_worker.logs import log
from hdr_worker.store.storage.folder import write_whole
from hdr_worker.text import first_line

_TEMPORARY_SUFFIXES = (".tmp", ".temp", ".part", ".partial", ".filepart", ".crdownload", ".download", "~")


class Inbox:
    def __init__(self, root: Path, done: Path | None, failed: Path | None, keep: bool, ignored: list[Path]) -> None:
        self.root = Path(os.path.abspath(root))  # noqa: PTH100 (links keep the name that the user knows)
        self._done, self._failed = (done or self.root / "done").resolve(), (failed or self.root / "failed").resolve()
        if self.root.resolve() in (self._done, self._failed):
            raise UsageError("--done and --failed must not be the watched folder itself. To leave files, use --keep.")
        try:
            self.root.mkdir(parents=True, exist_ok=True)
        except OSError as fault:
            raise UsageError(f"{self.root} cannot be watched ({first_line(fault)}). Name a folder.") from None
        self.keeps_files = keep
        self._not_watched = {str(path.resolve()) for path in (self._done, self._failed, *ignored)}
        self._moved: deque[tuple[Path, Signature, str]] = deque(maxlen=200)
        self._warned: set[str] = set()

    def listing(self) -> dict[str, Signature]:
        files: dict[str, Signature] = {}
        folders = [str(self.root)]
        while folders:
            folder = folders.pop()
            try:
                with os.scandir(folder) as entries:
                    wanted = [e for e in entries if not is_clutter(e.name) and not _is_temporary(e.name)]
            except OSError as fault:
                self._warn_once(folder, f"{folder} cannot be listed ({first_line(fault)}); trying on.")
                continue
            for entry in sorted(wanted, key=lambda entry: entry.name):
                with suppress(OSError):  # gone since the listing
                    found = entry.stat(follow_symlinks=False)
                    if stat.S_ISREG(found.st_mode):
                        files[entry.path] = Signature.of(found)
                    elif not stat.S_ISDIR(found.st_mode):
                        self._warn_once(entry.path, f"{entry.path} is a link or a special file; passing over it.")
                    elif os.path.realpath(entry.path) not in self._not_watched:
                        folders.append(entry.path)
        return files

    def open(self, candidate: Candidate) -> BinaryIO | None:
        """Open and lock the file that was listed. None: it has changed or gone, or another watcher has it."""
        try:
            descriptor = os.open(candidate.path, os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK)
        except FileNotFoundError:
            return None
        file = os.fdopen(descriptor, "rb")
        # Only this lock's holder moves a file, so one that is still in its place is ours.
        if (
            _lock(descriptor)
            and Signature.of(os.fstat(descriptor)) == _signature(candidate.path) == candidate.signature
        ):
            return file
        file.close()
        return None

    def is_unchanged(self, candidate: Candidate) -> bool:
        return _signature(candidate.path) == candidate.signature

    def put_away(self, candidate: Candidate, *, failed: bool) -> Path | None:
        """Move a stored file out, unless it has changed since. Return where it lies now, if it has left."""
        if self.keeps_files or not self.is_unchanged(candidate):
            return None
        wanted = (self._failed if failed else self._done) / Path(candidate.path).relative_to(self.root)
        try:
            moved = _move(Path(candidate.path), wanted, candidate.signature)
        except OSError as fault:
            reason = f"is stored, but cannot be moved to {wanted.parent} ({first_line(fault)}), and stays where it is"
            self._warn_once(str(wanted.parent), f"{candidate.path} {reason}. Allow writing there, or use --keep.")
            return None
        if moved and (signature := _signature(moved)) and signature.inode == candidate.signature.inode:
            self._moved.append((moved, candidate.signature, candidate.path))
        return moved

    def take_back_changed(self) -> None:
        """A scanner that holds its file open goes on writing to it after it was moved. Such a file is not done."""
        for record in list(self._moved):
            moved, signature, origin = record
            current = _signature(moved)
            if current and current != signature and current.inode == signature.inode:
                with suppress(OSError, ValueError):
                    self._moved.remove(record)
                    _move(moved, Path(origin), current)

    def _warn_once(self, about: str, message: str) -> None:
        if about not in self._warned:
            self._warned.add(about)
            log.warning("%s", message)


def _is_temporary(name: str) -> bool:
    return name.lower().endswith(_TEMPORARY_SUFFIXES)


def _signature(path: str | Path) -> Signature | None:
    try:
        return Signature.of(os.lstat(path))
    except OSError:
        return None


def _lock(descriptor: int) -> bool:
    try:
        return try_lock(descriptor)
    except OSError:  # a share without locks; the content hash still keeps a file from being read twice
        return True


@contextmanager
def _sole_use(folder: Path) -> Iterator[None]:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        deadline = time.monotonic() + 5
        while not _lock(descriptor) and time.monotonic() < deadline:
            time.sleep(0.005)
        yield
    finally:
        os.close(descriptor)


def _free_name(wanted: Path) -> Path:
    names = (wanted.with_stem(f"{wanted.stem[:200]}-{number}") if number > 1 else wanted for number in count(1))
    return next(name for name in names if not os.path.lexists(name))


def _move(path: Path, wanted: Path, signature: Signature) -> Path | None:
    """Move without overwriting, also to another disk. None: the file changed while it was copied, and stays."""
    wanted.parent.mkdir(parents=True, exist_ok=True)
    with _sole_use(wanted.parent):
        target = _free_name(wanted)
        try:
            return path.rename(target)
        except OSError as fault:
            if fault.errno != errno.EXDEV:
                raise
        with path.open("rb") as file:
            write_whole(file, target.with_name(f".{secrets.token_hex(8)}.part"), target)
        try:
            if _signature(path) == signature:
                path.unlink()
                return target
        except OSError:
            target.unlink()
            raise
        target.unlink()
        return None
