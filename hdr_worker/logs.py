"""Logs on stderr, as text or as one JSON object a line."""

import json
import logging
from datetime import UTC, datetime

from hdr_worker.settings import Settings
from hdr_worker.text import printable, without_passwords

log = logging.getLogger("hdr")


def set_up_logging(settings: Settings) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter(settings))
    debugging = settings.log_level == "debug"
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    log.setLevel(settings.log_level.upper())
    # The supervisor reports lost children and a lost broker once and in plain words; Celery would at every try.
    for library in ("celery", "kombu", "multiprocessing", "py.warnings"):
        logging.getLogger(library).setLevel(logging.INFO if debugging else logging.CRITICAL)
    logging.captureWarnings(True)


class _Formatter(logging.Formatter):
    def __init__(self, settings: Settings) -> None:
        super().__init__()
        self._as_json = settings.log_format == "json"
        self._with_traceback = settings.log_level == "debug"

    def format(self, record: logging.LogRecord) -> str:
        moment = datetime.fromtimestamp(record.created, UTC)
        level, message = record.levelname.lower(), without_passwords(record.getMessage())
        trace = record.exc_info and self._with_traceback and without_passwords(self.formatException(record.exc_info))
        if self._as_json:
            entry = {"time": moment.isoformat(timespec="milliseconds"), "level": level, "pid": record.process}
            return json.dumps(entry | {"message": message} | ({"traceback": trace} if trace else {}))
        line = f"{moment.astimezone():%Y-%m-%d %H:%M:%S} {level:7} {printable(message)}"
        return f"{line}\n{trace}" if trace else line


class OutageLog:
    """Says once that a service is out, and once that it is back."""

    def __init__(self, service: str) -> None:
        self._service = service
        self.is_out = False

    def failed(self, error: Exception) -> None:
        if not self.is_out:
            log.warning("%s Nothing is lost; trying again until it works.", error)
        self.is_out = True

    def worked(self) -> None:
        if self.is_out:
            log.info("%s works again.", self._service)
        self.is_out = False
