"""`hdr review`: the review page and its API."""

from contextlib import suppress
from typing import Annotated

import typer

from hdr_worker.cli.startup import Terminated, start
from hdr_worker.cli.terminal import say


def review(
    host: Annotated[
        str, typer.Option("--host", metavar="ADDRESS", help="Beyond loopback, HDR_REVIEW_TOKEN must be set.")
    ] = "127.0.0.1",
    port: Annotated[int, typer.Option("--port", metavar="N", min=0, max=65535, help="0 takes any free port.")] = 8000,
    allowed: Annotated[
        list[str] | None,
        typer.Option("--allow-host", metavar="NAME", help="Also answer to this host name; may be repeated."),
    ] = None,
    name: Annotated[
        str | None,
        typer.Option("--name", metavar="NAME", help="The reviewer, until one is given.  [default: your login]"),
    ] = None,
) -> None:
    """Serve the review page, the JSON API and /metrics."""
    settings = start()
    with suppress(Terminated):
        from hdr_worker.review import server
        from hdr_worker.review.access import Access
        from hdr_worker.review.correcting import reviewer_name

        address, reviewer = server.resolve(host), reviewer_name(name)
        access = Access.for_listening(address, allowed or [], settings.review_token)

        from hdr_worker.review.app import create_app
        from hdr_worker.review.desk import Desk
        from hdr_worker.store.database import open_database

        with open_database(settings) as database:
            app = create_app(Desk(settings, database, reviewer), access)
            with server.listen(address, port) as listener:
                say(f"The review page is at {server.url_of(listener)} (Ctrl-C stops it).")
                server.make_server(app).run([listener])
