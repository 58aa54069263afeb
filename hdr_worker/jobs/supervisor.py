"""A worker: it keeps the Celery pool and the embedded broker running, sweeps leases and feeds the queue."""

import os
import secrets
import signal
import socket
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager, suppress

from hdr_worker.errors import ServiceError, UpgradedError
from hdr_worker.jobs.broker import Broker, BrokerError
from hdr_worker.jobs.embedded_broker import EmbeddedBroker
from hdr_worker.jobs.feeder import Feeder
from hdr_worker.jobs.pool_process import PoolProcess
from hdr_worker.jobs.sweeper import Sweeper
from hdr_worker.logs import OutageLog, log
from hdr_worker.settings import Settings
from hdr_worker.store.database import Database, open_database
from hdr_worker.store.queue import progress
from hdr_worker.store.storage import open_storage
from hdr_worker.text import counted, first_line

_TICK_SECONDS = 0.2
_IDLE_COPY_SECONDS = 600


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def running_worker(settings: Settings, concurrency: int | None) -> Iterator[Future[None]]:
    """Run a worker beside the caller. The future ends early only with the error that stopped it."""
    stop = threading.Event()
    with open_database(settings, stall_seconds=settings.lease_seconds) as database, ThreadPoolExecutor(1) as thread:
        supervisor = Supervisor(settings, database, concurrency or core_count())
        running = thread.submit(supervisor.run, stop)
        try:
            yield running
        except KeyboardInterrupt:
            log.info("Stopping after the pages in hand; a second signal stops at once.")
            raise
        finally:
            stop.set()
            try:
                wait([running])
            except KeyboardInterrupt:
                supervisor.pool.kill()


class Supervisor:
    def __init__(self, settings: Settings, database: Database, concurrency: int) -> None:
        self._settings, self._database, self._concurrency = settings, database, concurrency
        self._name = f"{socket.gethostname()}-{os.getpid()}-{secrets.token_hex(2)}"
        self._storage = open_storage(settings)
        self._embedded = None if settings.broker_url else EmbeddedBroker(settings)
        self._broker = Broker(settings)
        self._feeder = Feeder(database, self._broker)
        self._sweeper = Sweeper(settings, database, self._name)
        self.pool = PoolProcess(self._name, concurrency)
        self._database_outage, self._broker_outage = OutageLog("The database"), OutageLog("The broker")
        self._next_heartbeat = 0.0

    def run(self, stop: threading.Event) -> None:
        # The pool inherits this: a terminal's signals go to the whole group, and must reach it only through us.
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT, signal.SIGHUP])
        with ExitStack() as cleanup:
            if self._embedded:
                cleanup.callback(self._embedded.stop)
            cleanup.enter_context(self._broker)
            cleanup.callback(self._sign_off)
            cleanup.callback(self.pool.stop)
            self.pool.keep_running()
            log.info("Worker %s reads %s at a time.", self._name, counted(self._concurrency, "page"))
            self._tick()
            while not stop.wait(_TICK_SECONDS):
                self.pool.keep_running()
                self._tick()

    def _tick(self) -> None:
        try:
            self._sweeper.sweep()
            self._beat()
            self._feed()
            self._database_outage.worked()
        except ServiceError as outage:
            self._sweeper.note_outage()
            self._database_outage.failed(outage)

    def _feed(self) -> None:
        try:
            self._keep_broker_running()
            self._feeder.recover_lost()
            self._feeder.top_up()
            self._broker_outage.worked()
        except BrokerError as outage:
            self._broker_outage.failed(outage)

    def _keep_broker_running(self) -> None:
        try:
            if self._embedded:
                self._embedded.keep_running()
        except OSError as fault:
            raise BrokerError(f"The embedded broker cannot start ({first_line(fault)}). Set HDR_BROKER_URL.") from None

    def _beat(self) -> None:
        if time.monotonic() >= self._next_heartbeat:
            alive_seconds = min(15, max(3, self._settings.lease_seconds))
            with self._database.write() as connection:
                progress.record_heartbeat(connection, self._name, self._concurrency, alive_seconds)
            self._next_heartbeat = time.monotonic() + alive_seconds / 3
            self._storage.drop_idle_copies(_IDLE_COPY_SECONDS)

    def _sign_off(self) -> None:
        with suppress(ServiceError, UpgradedError):  # then the leases run out by themselves
            self._sweeper.hand_back_own()
            with self._database.write() as connection:
                progress.remove_worker(connection, self._name)
            self._storage.drop_idle_copies(0)
