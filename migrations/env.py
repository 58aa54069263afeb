"""Alembic's entry point. `hdr` passes its own connection; the `alembic` command gets one from the settings."""

from alembic import context
from sqlalchemy import Connection

from hdr_worker.settings import load_settings
from hdr_worker.store.database import Database
from hdr_worker.store.schema import metadata


def migrate(connection: Connection) -> None:
    context.configure(connection=connection, target_metadata=metadata, render_as_batch=True, transactional_ddl=True)
    context.run_migrations()


if "connection" in context.config.attributes:
    migrate(context.config.attributes["connection"])
else:
    with Database(load_settings()) as database, database.write(exclusive=True, any_schema=True) as own_connection:
        migrate(own_connection)
