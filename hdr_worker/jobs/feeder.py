"""Keeping the queue true to the database: the broker holds the next pages only, and may lose them at any time."""

import time

from hdr_worker.jobs.broker import Broker
from hdr_worker.jobs.embedded_broker import is_listening, socket_path
from hdr_worker.settings import Settings
from hdr_worker.store.database import Database
from hdr_worker.store.queue import backlog
from hdr_worker.store.tables import Priority

QUEUE_WINDOW = 500  # messages a priority; every worker tops it up several times a second
_SECONDS_TO_BE_CLAIMED = 1.5


class Feeder:
    def __init__(self, database: Database, broker: Broker) -> None:
        self._database, self._broker = database, broker
        self._suspects: set[backlog.Publication] = set()
        self._looked_at = 0.0

    def top_up(self) -> None:
        for priority in Priority:
            room = QUEUE_WINDOW - self._broker.length(priority)
            if room < QUEUE_WINDOW // 10:
                continue
            with self._database.read() as connection:
                if not backlog.has_unpublished(connection, priority):
                    continue
            with self._database.write() as connection:
                page_ids = backlog.mark_published(connection, priority, room)
            self._broker.send(page_ids, priority)  # should this fail, `recover_lost` finds them

    def recover_lost(self) -> None:
        """A pending page that is not in the queue at two looks in a row was not just on its way to a worker."""
        if time.monotonic() - self._looked_at < _SECONDS_TO_BE_CLAIMED:
            return
        missing: set[backlog.Publication] = set()
        for priority in Priority:
            length = self._broker.length(priority)
            with self._database.read() as connection:
                missing |= backlog.missing_from_queue(connection, priority, length)
        if lost := missing & self._suspects:
            with self._database.write() as connection:
                backlog.mark_unpublished(connection, [page_id for page_id, _ in lost])
        self._suspects, self._looked_at = missing, time.monotonic()


def announce(settings: Settings, database: Database) -> None:
    """Publish newly queued pages. The embedded broker runs only beside a worker, which finds them when it starts."""
    if settings.broker_url is not None or is_listening(socket_path(settings)):
        with Broker(settings) as broker:
            Feeder(database, broker).top_up()
