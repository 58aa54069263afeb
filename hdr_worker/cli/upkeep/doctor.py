"""`hdr doctor`: check the set-up, and name the remedy for what is wrong."""

import json
import shutil
from collections.abc import Callable
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from hdr_worker.cli import options
from hdr_worker.cli.output.terminal import print_labelled
from hdr_worker.cli.startup import start
from hdr_worker.errors import HdrError, ServiceError, UsageError
from hdr_worker.text import counted, first_line

if TYPE_CHECKING:
    from hdr_worker.settings import Settings

_LOW_SPACE = 2**30


class Part(StrEnum):
    DATABASE = "database"
    SCHEMA = "schema"
    BROKER = "broker"
    STORAGE = "storage"
    MODELS = "models"
    WORKERS = "workers"


class _Caution(Exception):
    """Worth knowing, but nothing is broken."""


def doctor(
    only: Annotated[list[Part] | None, typer.Option("--only", help="Check this part; may be repeated.")] = None,
    as_json: options.JsonOption = False,
) -> None:
    """Check the set-up, and name the remedy for what is wrong."""
    settings, exit_code = start(), 0
    for part in only or Part:
        try:
            verdict, detail = "ok", _CHECKS[part](settings)
        except _Caution as caution:
            verdict, detail = "warning", str(caution)
        except HdrError as error:
            verdict, detail, exit_code = "failed", str(error), max(exit_code, error.exit_code)
        except OSError as fault:
            verdict, detail = "failed", f"{fault.filename}: {first_line(fault)}. Check HDR_HOME and its permissions."
            exit_code = ServiceError.exit_code
        if as_json:
            print(json.dumps({"check": part, "result": verdict, "detail": detail}), flush=True)
        else:
            print_labelled(f"{verdict:8}{part:10}", detail)
    raise typer.Exit(exit_code)


def _database(settings: "Settings") -> str:
    from hdr_worker.store.database import Database

    with Database(settings) as database, database.write(any_schema=True) as connection:
        version = ".".join(map(str, connection.dialect.server_version_info or ()))
    if database.path and shutil.disk_usage(database.path).free < _LOW_SPACE:
        raise _Caution(f"The disk of {database.name} has less than 1 GiB free. Make room, or run `hdr purge`.")
    return f"{'SQLite' if database.path else 'PostgreSQL'} {version}, {database.name}"


def _schema(settings: "Settings") -> str:
    from hdr_worker.store.database import open_database

    with open_database(settings) as database:
        return f"revision {database.revision()}, up to date"


def _broker(settings: "Settings") -> str:
    from hdr_worker.jobs.broker import Broker
    from hdr_worker.jobs.embedded_broker import is_listening, server_program, socket_path
    from hdr_worker.store.tables import Priority

    if settings.broker_url is None and not is_listening(socket_path(settings)):
        server_program()
        return "embedded; it starts with the first worker"
    with Broker(settings) as broker:
        return f"{broker.name} answers, and holds {counted(sum(map(broker.length, Priority)), 'message')}"


def _storage(settings: "Settings") -> str:
    from hdr_worker.store.database import open_database
    from hdr_worker.store.storage import open_storage

    with open_database(settings) as database:
        storage = open_storage(settings, database)
        storage.check()
    if settings.storage_url is None and settings.sqlite_path is None:
        raise _Caution(f"{storage.name} is local. For workers on other machines, set HDR_STORAGE_URL.")
    return f"{storage.name} can be written and read"


def _models(settings: "Settings") -> str:
    from hdr_worker.model_folder import model_version
    from hdr_worker.pipeline_files.loading import builtin_pipelines, load_pipeline
    from hdr_worker.recognition.model import load_model
    from hdr_worker.store.model_cache import choose_model_folder

    load_model(folder := choose_model_folder(settings, None), settings.line_model).networks.recognizer.check()
    if not (pipelines := [load_pipeline(name) for name in builtin_pipelines()]):
        raise UsageError("The package holds no pipelines. Install it again.")
    return f"{model_version(folder)} and {counted(len(pipelines), 'pipeline')} load"


def _workers(settings: "Settings") -> str:
    from hdr_worker.store.database import open_database
    from hdr_worker.store.queue import progress

    with open_database(settings) as database, database.read() as connection:
        workers, waiting = progress.live_workers(connection), progress.count_unfinished(connection)
    if not workers:
        raise _Caution(f"None is running, with {counted(waiting, 'page')} waiting. Start `hdr worker`, or `hdr run`.")
    return f"{len(workers)} running, for {counted(sum(worker.concurrency for worker in workers), 'page')} at a time"


_CHECKS: dict[Part, Callable[["Settings"], str]] = dict(
    zip(Part, (_database, _schema, _broker, _storage, _models, _workers), strict=True)
)
