"""`hdr changes`: what happened since, for a program that follows the work."""

import sys
import time
from contextlib import suppress
from dataclasses import asdict
from typing import Annotated

import typer

from hdr_worker.cli.output.terminal import until_the_reader_leaves
from hdr_worker.cli.startup import Terminated, connected
from hdr_worker.errors import ServiceError

_POLL_SECONDS = 0.5


def changes(
    after: Annotated[
        str | None, typer.Option("--after", metavar="CURSOR", help="That of the last change that you have seen.")
    ] = None,
    follow: Annotated[bool, typer.Option("--follow", help="Keep running, and print changes as they come.")] = False,
) -> None:
    """Print what was read, corrected, moved, failed or purged, as JSON."""
    from hdr_worker.logs import OutageLog
    from hdr_worker.store.changes import AT_ONCE, changes_after
    from hdr_worker.store.reports.export import json_line

    outage = OutageLog("The database")
    with suppress(*[Terminated] if follow else []), until_the_reader_leaves(), connected() as (_, database):
        while True:
            try:
                found = changes_after(database, after)
                outage.worked()
            except ServiceError as error:
                if not follow:
                    raise
                outage.failed(error)
                found = []
            sys.stdout.writelines(json_line(asdict(change)) for change in found)
            sys.stdout.flush()
            after = found[-1].cursor if found else after
            if len(found) < AT_ONCE:
                if not follow:
                    return
                time.sleep(_POLL_SECONDS)
