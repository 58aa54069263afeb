"""`hdr purge` and `hdr db upgrade`."""

import re
from datetime import timedelta
from typing import Annotated

import typer

from hdr_worker.cli import filters
from hdr_worker.cli.startup import connected, start
from hdr_worker.cli.terminal import say
from hdr_worker.text import counted

database_app = typer.Typer(help="Look after the database.", no_args_is_help=True)
_UNITS = {"s": "seconds", "h": "hours", "d": "days", "w": "weeks"}


def _age(text: str) -> timedelta:
    if not (match := re.fullmatch(r"([0-9]{1,5})([shdw])", text)) or int(match[1]) > 50_000:
        raise typer.BadParameter(f"{text!r} is not an age. Write a number and s, h, d or w, as in 90d.")
    return timedelta(**{_UNITS[match[2]]: int(match[1])})


def purge(
    age: Annotated[
        timedelta, typer.Option("--older-than", metavar="AGE", parser=_age, help="Since it came in: 12h, 90d, 52w.")
    ],
    whole: Annotated[
        bool, typer.Option("--documents", help="Also delete the documents, with their readings and corrections.")
    ] = False,
    source: filters.Source = None,
    batch: filters.Batch = None,
    pipeline: filters.Pipeline = None,
    documents: filters.Documents = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Count, and delete nothing.")] = False,
) -> None:
    """Delete stored scans past an age, or whole documents.

    A document with pages still to be read is left alone.
    """
    from hdr_worker.store.purge import delete_unused_scans, purge_documents
    from hdr_worker.store.queries import Filters
    from hdr_worker.store.storage import open_storage

    with connected() as (settings, database):
        storage = open_storage(settings)
        chosen = Filters(source=source, batch=batch, pipeline=pipeline, documents=documents)
        count = purge_documents(database, age, chosen, whole=whole, dry_run=dry_run)
        what = ("" if whole else "the scans of ") + counted(count, "document")
        if dry_run:
            say(f"Would delete {what}.")
        else:
            say(f"Deleted {what}; {counted(delete_unused_scans(database, storage), 'file')} left the storage.")


@database_app.command()
def upgrade() -> None:
    """Bring the schema up to date. On a server, stop the workers first."""
    settings = start()
    from hdr_worker.store import migrate
    from hdr_worker.store.database import Database

    with Database(settings) as database:
        migrate.require_known(database, before := database.revision())
        migrate.upgrade(database)
        after = database.revision()
        say(f"The database {database.name} {'already has' if before == after else 'now has'} schema {after}.")
