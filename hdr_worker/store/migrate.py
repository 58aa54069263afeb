"""Running the Alembic migrations."""

from alembic import command
from alembic.config import Config
from alembic.script import ScriptDirectory

from hdr_worker.bundled import bundled_folder
from hdr_worker.errors import UsageError
from hdr_worker.store.database import Database


def alembic_config() -> Config:
    config = Config()
    config.set_main_option("script_location", str(bundled_folder("migrations")).replace("%", "%%"))
    return config


def require_known(database: Database, revision: str | None) -> None:
    known = {script.revision for script in ScriptDirectory.from_config(alembic_config()).walk_revisions()}
    if revision is not None and revision not in known:
        raise UsageError(
            f"The database {database.name} has schema {revision}, from a newer hdr or from another program. "
            "Upgrade hdr, or set HDR_DATABASE_URL to a database of its own."
        )


def upgrade(database: Database) -> None:
    """All or nothing, and one process at a time."""
    config = alembic_config()
    with database.write(exclusive=True) as connection:
        config.attributes["connection"] = connection
        command.upgrade(config, "head")
