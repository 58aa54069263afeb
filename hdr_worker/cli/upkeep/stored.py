"""`hdr purge`, `hdr backup` and `hdr db`."""

import re
from datetime import timedelta
from pathlib import Path
from typing import Annotated

import typer

from hdr_worker.cli import filters
from hdr_worker.cli.output.terminal import say
from hdr_worker.cli.startup import connected, start
from hdr_worker.text import counted

database_app = typer.Typer(help="Look after the database.", no_args_is_help=True)
_UNITS = {"s": "seconds", "h": "hours", "d": "days", "w": "weeks"}


def _age(text: str) -> timedelta:
    if not (match := re.fullmatch(r"([0-9]{1,5})([shdw])", text)) or int(match[1]) > 50_000:
        raise typer.BadParameter(f"{text!r} is not an age. Write a number and s, h, d or w, as in 90d.")
    return timedelta(**{_UNITS[match[2]]: int(match[1])})


def purge(
    age: Annotated[
        timedelta,
        typer.Option("--older-than", metavar="AGE", parser=_age, help="Since it last came in: 12h, 90d, 52w."),
    ],
    whole: Annotated[
        bool, typer.Option("--documents", help="Also delete the documents, with their readings and corrections.")
    ] = False,
    source: filters.Source = None,
    batch: filters.Batch = None,
    pipeline: filters.Pipeline = None,
    documents: filters.Documents = None,
    with_strays: Annotated[
        bool, typer.Option("--strays", help="Also delete files that were in the storage before this database.")
    ] = False,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Count, and delete nothing.")] = False,
) -> None:
    """Delete stored scans past an age, or whole documents.

    A document with pages still to be read is left alone.
    """
    from hdr_worker.store.finding.queries import Filters
    from hdr_worker.store.upkeep import purge as purging

    chosen = Filters(source=source, batch=batch, pipeline=pipeline, documents=documents)
    with connected() as (settings, database):
        done = purging.purge(settings, database, age, chosen, whole=whole, with_strays=with_strays, dry_run=dry_run)
    what, files = ("" if whole else "the scans of ") + counted(done.documents, "document"), counted(done.files, "file")
    say(
        f"Would delete {what}; {files} would leave the storage."
        if dry_run
        else f"Deleted {what}; {files} left the storage."
    )
    if done.strays_left:
        say(f"This database does not know {counted(done.strays_left, 'more file')} there. --strays deletes those too.")


def backup(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new folder, or an earlier backup to renew.")],
) -> None:
    """Copy the database and its scans, while work goes on."""
    from hdr_worker.store.upkeep.backup import back_up

    with connected() as (settings, database):
        made = back_up(settings, database, folder.absolute())
    for cause in made.missing:
        say(cause)
    lacking = f" It lacks {counted(len(made.missing), 'scan')}." if made.missing else ""
    say(f"Wrote {made.database}, with {counted(made.scans, 'scan')} beside it ({made.new_scans:,} new).{lacking}")
    raise typer.Exit(1 if made.missing else 0)


@database_app.command()
def adopt_storage() -> None:
    """Tie the scan storage to this database, and to no other."""
    from hdr_worker.store.storage.tied import TiedStorage

    with connected() as (settings, database):
        (storage := TiedStorage(settings, database)).adopt()
        say(f"The scan storage {storage.name} now belongs to the database {database.name}.")


@database_app.command()
def upgrade() -> None:
    """Bring the schema up to date. On a server, stop the workers first."""
    settings = start()
    from hdr_worker.store.database import Database

    with Database(settings) as database:
        before = database.revision()
        database.upgrade()
        after = database.revision()
        say(f"The database {database.name} {'already has' if before == after else 'now has'} schema {after}.")
