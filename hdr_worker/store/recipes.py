"""Pipelines and models kept in the database, so that a worker needs none of the user's files."""

import hashlib
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import sqlalchemy as sa

from hdr_worker.choices import Classifier, Policy
from hdr_worker.model_folder import model_version, pack_model
from hdr_worker.pipeline_files.loading import Pipeline, unpack_pipeline
from hdr_worker.store.clock import now
from hdr_worker.store.database import Database
from hdr_worker.store.tables import default_models, models, pipelines
from hdr_worker.text import storable

_MOST_UNPACKED = 16
_UNPACKED: dict[str, Pipeline] = {}


@dataclass(frozen=True)
class Recipe:
    """How a page is to be read. These are columns of `pages` and of `readings`."""

    pipeline_version: str
    model_version: str
    policy: Policy
    classifier: Classifier | None


@dataclass(frozen=True)
class ModelChoice:
    model_version: str | None  # None: the shipped model
    chosen_by: str
    chosen_at: datetime


def save_pipeline(database: Database, pipeline: Pipeline) -> str:
    content = pipeline.pack()
    version = hashlib.sha256(content).hexdigest()[:16]
    with database.write(exclusive=True) as connection:
        if not connection.scalar(sa.select(sa.exists().where(pipelines.c.version == version))):
            connection.execute(pipelines.insert().values(version=version, name=pipeline.name, content=content))
    return version


def stored_pipeline(connection: sa.Connection, version: str) -> Pipeline:
    """A version is the hash of its content, so what was unpacked once holds for any database."""
    if (pipeline := _UNPACKED.get(version)) is None:
        content = connection.execute(sa.select(pipelines.c.content).where(pipelines.c.version == version)).scalar_one()
        if len(_UNPACKED) >= _MOST_UNPACKED:
            _UNPACKED.clear()
        pipeline = _UNPACKED[version] = unpack_pipeline(content)
    return pipeline


def save_model(database: Database, folder: Path) -> str:
    version = model_version(folder)
    with database.write(exclusive=True) as connection:
        if not connection.scalar(sa.select(sa.exists().where(models.c.version == version))):
            connection.execute(models.insert().values(version=version, added_at=now(), content=pack_model(folder)))
    return version


def packed_model(database: Database, version: str) -> bytes:
    with database.read() as connection:
        return bytes(connection.execute(sa.select(models.c.content).where(models.c.version == version)).scalar_one())


def choose_default_model(connection: sa.Connection, version: str | None, chosen_by: str) -> None:
    """Make a saved model, or with None the shipped one, the model of pages queued from now on."""
    row = {"model_version": version, "chosen_by": storable(chosen_by), "chosen_at": now()}
    connection.execute(default_models.insert().values(row))


def default_model_history(connection: sa.Connection, limit: int | None = None) -> list[ModelChoice]:
    """Return the choices made, the one in force first."""
    columns = default_models.c["model_version", "chosen_by", "chosen_at"]
    rows = connection.execute(sa.select(*columns).order_by(default_models.c.id.desc()).limit(limit))
    return [ModelChoice(*row) for row in rows]


def default_model_version(connection: sa.Connection) -> str | None:
    return next((choice.model_version for choice in default_model_history(connection, limit=1)), None)
