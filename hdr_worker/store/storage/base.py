"""What every kind of storage does."""

import io
import re
import secrets
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Mapping
from datetime import datetime
from pathlib import Path
from typing import BinaryIO

from hdr_worker.errors import InputError

IS_HASH = re.compile("[0-9a-f]{64}").fullmatch
MARK = "hdr-storage.json"


class Storage(ABC):
    """Every method raises ServiceError while the storage cannot be used."""

    name: str

    @abstractmethod
    def keep(self, files: Mapping[str, BinaryIO]) -> None:
        """Store, whole and durably, those of the files that are not there yet."""

    @abstractmethod
    def fetch(self, sha256: str, *, many_pages: bool = False) -> bytes | Path:
        """Return what `open_scan` takes. A remote file of many pages is downloaded once a machine."""

    @abstractmethod
    def hashes(self) -> Iterator[str]: ...

    @abstractmethod
    def stored_at(self, sha256: str) -> datetime: ...

    @abstractmethod
    def read_mark(self) -> bytes | None:
        """Return the file that names the storage's database, if there is one."""

    @abstractmethod
    def write_mark(self, content: bytes) -> None: ...

    @abstractmethod
    def delete(self, hashes: Collection[str]) -> None: ...

    @abstractmethod
    def delete_leftovers(self) -> None:
        """Remove half-written files and local copies that are no longer in use."""

    def check(self) -> None:
        """Write, read and delete a small file."""
        probe = secrets.token_hex(32)
        self.keep({probe: io.BytesIO(b"probe")})
        self.fetch(probe)
        self.delete([probe])

    def drop_idle_copies(self, idle_seconds: float) -> None:  # noqa: B027 (only a remote storage makes copies)
        pass

    def _missing(self, sha256: str) -> InputError:
        return InputError(
            f"The scan {sha256[:12]} is not in {self.name}. Give every machine the same HDR_STORAGE_URL, "
            "or ingest the file again; then run `hdr retry`."
        )
