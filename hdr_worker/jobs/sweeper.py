"""Renewing the leases of a worker's children, and settling pages whose process or worker is gone."""

import os
import time

from hdr_worker.logs import log
from hdr_worker.settings import Settings
from hdr_worker.store.books.readings import abandon_page
from hdr_worker.store.database import Database
from hdr_worker.store.queue import leases

# After an outage every lease may look expired. This is the time that their holders get to renew them.
_GRACE_SECONDS = 5


class Sweeper:
    def __init__(self, settings: Settings, database: Database, worker: str) -> None:
        self._settings, self._database, self._worker = settings, database, worker
        self._connected_since: float | None = None

    def note_outage(self) -> None:
        self._connected_since = None

    def sweep(self) -> None:
        with self._database.read() as connection:
            running = leases.running_pages(connection)
        self._connected_since = self._connected_since or time.monotonic()
        connected_for = time.monotonic() - self._connected_since
        lease_seconds, page_seconds = self._settings.lease_seconds, self._settings.page_seconds
        to_renew, to_abandon = [], {}
        for page in running:
            if page.worker == self._worker and not _is_alive(page.pid):
                timed_out = page.seconds >= page_seconds
                to_abandon[page.lease] = (
                    f"reading it took more than {page_seconds:g} s (HDR_PAGE_SECONDS)"
                    if timed_out
                    else "the process that read it crashed, or was killed for its memory"
                )
            # A child ends itself when a page takes too long. One that cannot, being stopped or stuck on a dead
            # mount, loses its lease instead.
            elif page.worker == self._worker and min(page.seconds, connected_for) < 3 * page_seconds:
                if page.seconds_left < lease_seconds * 2 / 3:
                    to_renew.append(page.lease)
            elif page.seconds_left < 0 and connected_for > min(_GRACE_SECONDS, lease_seconds):
                to_abandon[page.lease] = f"the worker {page.worker} fell silent while it read it"
        if to_renew:
            with self._database.write() as connection:
                leases.renew(connection, to_renew, lease_seconds)
        if to_abandon:
            with self._database.write() as connection:
                lines = [abandon_page(connection, lease, cause) for lease, cause in to_abandon.items()]
            for line in filter(None, lines):
                log.warning("%s", line)

    def hand_back_own(self) -> None:
        """On stopping: the pages that were cut off are not at fault."""
        with self._database.write(exclusive=True) as connection:
            for page in leases.running_pages(connection):
                if page.worker == self._worker:
                    leases.hand_back(connection, page.lease)


def _is_alive(pid: int) -> bool:
    try:
        os.kill(pid, 0)
    except (ProcessLookupError, PermissionError):
        return False
    return True
