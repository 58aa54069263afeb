"""`hdr review`: the review page and its API."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Annotated

import typer

from hdr_worker.cli.output.terminal import say
from hdr_worker.cli.startup import Terminated, connected

if TYPE_CHECKING:
    from concurrent.futures import Future

    from hdr_worker.intake.order import Order
    from hdr_worker.settings import Settings
    from hdr_worker.store.database import Database

_LOOPBACK = "127.0.0.1"
DEFAULT_PORT = 8000
PortOption = Annotated[
    int, typer.Option("--port", metavar="N", min=0, max=65535, help="Of the review page; 0 takes any free one.")
]


def review(
    host: Annotated[
        str, typer.Option("--host", metavar="ADDRESS", help="Beyond loopback, HDR_REVIEW_TOKEN must be set.")
    ] = _LOOPBACK,
    port: PortOption = DEFAULT_PORT,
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
    with (
        suppress(Terminated),
        connected() as (settings, database),
        review_beside(settings, database, port, host=host, allowed=allowed or [], name=name) as serving,
    ):
        serving.result()


@contextmanager
def review_beside(
    settings: "Settings",
    database: "Database",
    port: int,
    order: "Order | None" = None,
    host: str = _LOOPBACK,
    allowed: Sequence[str] = (),
    name: str | None = None,
) -> Iterator["Future[None]"]:
    """Serve the page beside the caller. Uploads are read as `order` says, unless they choose another pipeline."""
    from hdr_worker.review import server
    from hdr_worker.review.access import Access
    from hdr_worker.review.app import create_app
    from hdr_worker.review.backend import Backend
    from hdr_worker.review.correcting import reviewer_name

    address, reviewer = server.resolve(host), reviewer_name(name)
    access = Access.for_listening(address, allowed, settings.review_token)
    backend = Backend(settings, database, reviewer, order)
    with (
        server.listen(address, port) as listener,
        server.running(create_app(backend, access), listener, backend.tidy) as serving,
    ):
        say(f"The review page is at {server.url_of(listener)} (Ctrl-C stops it).")
        yield serving
