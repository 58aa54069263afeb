"""Locks between processes that the system releases when their holder dies."""

import fcntl
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


def try_lock(descriptor: int) -> bool:
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


@contextmanager
def file_lock(path: Path, timeout: float) -> Iterator[None]:
    """Hold `path` against other processes and threads. Raises TimeoutError, as the holder may be frozen."""
    descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
    try:
        started = time.monotonic()
        while not try_lock(descriptor):
            waited = time.monotonic() - started
            if waited > timeout:
                raise TimeoutError(f"another process has held {path} for {timeout:.0f} s")
            time.sleep(0.0005 if waited < 1 else 0.01)
        yield
    finally:
        os.close(descriptor)
