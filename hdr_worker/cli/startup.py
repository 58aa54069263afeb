"""What commands do first: settings, logging, signals and the database."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from hdr_worker.settings import Settings
    from hdr_worker.store.database import Database


class Terminated(KeyboardInterrupt):
    """SIGTERM or a closed terminal, which unwinds as Ctrl-C does."""


def start() -> "Settings":
    from hdr_worker.logs import set_up_logging
    from hdr_worker.settings import load_settings

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _interrupt)
    if signal.getsignal(signal.SIGHUP) is not signal.SIG_IGN:  # as it is under nohup
        signal.signal(signal.SIGHUP, _interrupt)
    settings = load_settings()
    set_up_logging(settings)
    return settings


@contextmanager
def connected() -> Iterator[tuple["Settings", "Database"]]:
    settings = start()
    from hdr_worker.store.database import open_database

    with open_database(settings) as database:
        yield settings, database


def _interrupt(number: int, _: FrameType | None) -> None:
    raise KeyboardInterrupt if number == signal.SIGINT else Terminated
