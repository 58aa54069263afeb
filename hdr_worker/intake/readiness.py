"""Telling whether a file that has stopped changing is also finished."""

import fcntl
import os
import signal
from contextlib import suppress
from typing import BinaryIO

from hdr_worker.errors import InputError
from hdr_worker.intake.members import Budget, unpacking
from hdr_worker.intake.walk import archive_lister, is_sidecar
from hdr_worker.mounts import is_network_share
from hdr_worker.scans import open_scan
from hdr_worker.scans.faults import IncompleteError
from hdr_worker.scans.formats import HEAD_BYTES


def parses_whole(file: BinaryIO, source: str) -> bool:
    """True also for a file that more bytes would not mend, such as an encrypted one: that fails at once."""
    size = file.seek(0, os.SEEK_END)
    file.seek(0)
    try:
        if lister := archive_lister(file.read(HEAD_BYTES), source):
            with unpacking(source):
                for _ in lister(file, Budget(source, size)):
                    pass
            return True
        if is_sidecar(file, source):
            return True
        with open_scan(file, source) as scan:
            return scan.is_whole()
    except InputError as error:
        return not isinstance(error, IncompleteError)
    finally:
        file.seek(0)


def is_open_for_writing(file: BinaryIO) -> bool:
    """Linux refuses a read lease on such a file. Elsewhere, and for other users' files, this cannot be known."""
    if not hasattr(fcntl, "F_SETLEASE"):
        return False
    with suppress(OSError):
        fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)  # a writer that opens it just now would send a fatal SIGIO
        try:
            fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_RDLCK)
        except BlockingIOError:
            return not is_network_share(os.fstat(file.fileno()).st_dev)  # these refuse every lease
        fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_UNLCK)
    return False
