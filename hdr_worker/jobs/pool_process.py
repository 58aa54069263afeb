"""Starting the Celery worker of `pool.py` as a process, and starting it again when it ends."""

import os
import subprocess
import sys
import time

from hdr_worker.errors import HdrError
from hdr_worker.logs import log

_MOST_FALSE_STARTS = 5
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS", "OPENCV_FOR_THREADS_NUM"),
    "1",
)
# Left alone, glibc raises these limits after the first large photo, and then keeps that much memory for good.
_GIVING_BACK = {"MALLOC_MMAP_THRESHOLD_": str(4 * 2**20), "MALLOC_TRIM_THRESHOLD_": str(16 * 2**20)}


class PoolProcess:
    """The Celery process. It stops when its standard input closes."""

    def __init__(self, name: str, concurrency: int) -> None:
        self._command = [sys.executable, "-P", "-m", "hdr_worker.jobs.pool", name, str(concurrency)]
        self._process: subprocess.Popen[bytes] | None = None
        self._started_at = 0.0
        self._false_starts = 0

    def keep_running(self) -> None:
        if self._process is not None:
            if (code := self._process.poll()) is None:
                return
            self.stop()
            self._false_starts = self._false_starts + 1 if time.monotonic() - self._started_at < 10 else 0
            if self._false_starts >= _MOST_FALSE_STARTS:
                raise HdrError("The Celery worker keeps ending as it starts. HDR_LOG_LEVEL=debug shows why.")
            log.warning("The Celery worker ended with code %d; starting it again.", code)
        self._started_at = time.monotonic()
        settings = _GIVING_BACK | dict(os.environ) | _ONE_THREAD
        self._process = subprocess.Popen(self._command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, env=settings)

    def kill(self) -> None:
        if process := self._process:
            process.kill()

    def stop(self) -> None:
        if self._process is not None:
            try:
                self._process.communicate(timeout=15)
            except subprocess.TimeoutExpired:
                self._process.kill()
                self._process.wait()
            self._process = None
