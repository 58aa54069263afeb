"""The Celery app, and sending page ids through it."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any, Self

from celery import Celery
from kombu.exceptions import KombuError
from redis.exceptions import RedisError, ResponseError

from hdr_worker.errors import ServiceError
from hdr_worker.jobs.embedded_broker import socket_path
from hdr_worker.settings import Settings
from hdr_worker.store.tables import Priority
from hdr_worker.text import first_line, without_passwords

TASK = "hdr.read_page"
QUEUE = "hdr.pages"
_FAULTS = (KombuError, RedisError, OSError)
_OF_A_CLUSTER = re.compile("cluster|crossslot|moved", re.IGNORECASE)


class BrokerError(ServiceError):
    """The broker, and not the database behind the same step."""


def broker_url(settings: Settings) -> str:
    url = settings.broker_url or f"redis+socket://{socket_path(settings)}"
    if url.startswith("rediss:") and "ssl_cert_reqs" not in url:  # kombu would not check the certificate
        url += f"{'&' if '?' in url else '?'}ssl_cert_reqs=required"
    return url


def celery_app(settings: Settings) -> Celery:
    # Celery lets these override any setting, and on a shared machine they are meant for another application.
    for name in [name for name in os.environ if name.startswith("CELERY_")]:
        del os.environ[name]
    app = Celery("hdr", set_as_current=False, fixups=[])
    app.conf.update(
        broker_url=broker_url(settings),
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        broker_channel_error_retry=True,
        broker_transport_options={
            "socket_timeout": 5,
            "socket_connect_timeout": 3,
            "priority_steps": [int(priority) for priority in Priority],
            "sep": ":",
            "ack_emulation": False,  # leases in SQL do what the visibility time-out would
        },
        accept_content=["json"],
        task_serializer="json",
        task_default_queue=QUEUE,
        task_ignore_result=True,
        task_publish_retry=False,
        worker_prefetch_multiplier=1,
        worker_enable_remote_control=False,
        worker_hijack_root_logger=False,
        worker_redirect_stdouts=False,
        worker_proc_alive_timeout=30,
    )
    return app


class Broker:
    """One connection, made on first use and again after a fault."""

    def __init__(self, settings: Settings) -> None:
        self.name = without_passwords(settings.broker_url or "(embedded)")
        self._app = celery_app(settings)
        self._connection: Any = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        if self._connection is not None:
            with suppress(*_FAULTS):
                self._connection.release()
            self._connection = None

    def length(self, priority: Priority) -> int:
        with self._channel() as channel:
            return int(channel.client.llen(_list_of(priority)))

    def send(self, page_ids: Sequence[int], priority: Priority) -> None:
        with self._channel() as channel:
            producer = self._app.amqp.Producer(channel, auto_declare=False)
            with producer.batch():
                for page_id in page_ids:
                    self._app.send_task(TASK, (page_id,), priority=int(priority), producer=producer, ignore_result=True)

    @contextmanager
    def _channel(self) -> Iterator[Any]:
        try:
            if self._connection is None:
                self._connection = self._app.connection_for_write()
                self._connection.ensure_connection(max_retries=0)
                self._refuse_cluster(self._connection.default_channel.client)
            yield self._connection.default_channel
        except _FAULTS as fault:
            self.close()
            raise BrokerError(
                f"The broker {self.name} cannot be reached ({first_line(fault)}). "
                "Check that it runs, and HDR_BROKER_URL."
            ) from None

    def _refuse_cluster(self, client: Any) -> None:
        """Workers wait on the lists of all priorities with one command, which a cluster and its proxies refuse."""
        try:
            client.exists(*map(_list_of, Priority))
        except ResponseError as refusal:
            if not _OF_A_CLUSTER.search(f"{type(refusal).__name__} {refusal}"):
                raise
            self.close()
            raise BrokerError(
                f"The broker {self.name} is a Redis Cluster, from which Celery reads nothing. "
                "Set HDR_BROKER_URL to a single Redis server, with cluster mode off."
            ) from None


def _list_of(priority: Priority) -> str:
    return f"{QUEUE}:{priority:d}" if priority else QUEUE
