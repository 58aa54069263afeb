"""Fetching a scan, and telling one that cannot be read from a storage that is out."""

import errno
from pathlib import Path

from hdr_worker.errors import InputError, ServiceError
from hdr_worker.store.storage import Storage
from hdr_worker.text import first_line

_TRIES = 2  # an outage may end between a fetch and the look at the storage
_THIS_MACHINES_FAULTS = (errno.ENOSPC, errno.EDQUOT, errno.EROFS, errno.EMFILE, errno.ENFILE)


def fetch_scan(storage: Storage, sha256: str, page_count: int) -> bytes | Path:
    """Waiting does not mend one file's permissions, or bring it back from a cold tier, so that is an InputError."""
    for _ in range(_TRIES):
        try:
            return storage.fetch(sha256, many_pages=page_count > 1)
        except ServiceError as outage:
            cause = outage.__context__ or outage
            if getattr(cause, "errno", None) in _THIS_MACHINES_FAULTS:
                raise
        storage.keep({})  # reads the storage's id, and raises in an outage
    raise InputError(
        f"The scan {sha256} in {storage.name} cannot be read ({first_line(cause)}), though the storage answers. "
        "Mend that file's permissions, or restore it from its cold tier; then run `hdr retry`."
    )
