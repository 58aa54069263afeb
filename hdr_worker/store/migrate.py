"""Running the Alembic migrations."""

import sqlalchemy as sa
from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory

from hdr_worker.bundled import bundled_folder
from hdr_worker.store.books.upgrading import settle_older_books

_WITHOUT_ITEMS = ("0001", "0002")


def alembic_config() -> Config:
    config = Config()
    config.set_main_option("script_location", str(bundled_folder("migrations")).replace("%", "%%"))
    return config


def known_revisions() -> set[str]:
    return {script.revision for script in ScriptDirectory.from_config(alembic_config()).walk_revisions()}


def upgrade(connection: sa.Connection, revision: str = "head") -> None:
    config = alembic_config()
    config.attributes["connection"] = connection
    before = MigrationContext.configure(connection).get_current_revision()
    command.upgrade(config, revision)
    if revision == "head" and before in _WITHOUT_ITEMS:
        settle_older_books(connection)  # it is today's code, so it needs today's schema
