"""Listening. The socket is opened here, so that a taken port is a plain message and port 0 has a known number."""

import socket
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager

import uvicorn
from fastapi import FastAPI

from hdr_worker.errors import UsageError
from hdr_worker.text import first_line

_TIDY_SECONDS = 5


def resolve(host: str) -> str:
    """Return the address of a name, so that the one that is judged is the one that is bound."""
    try:
        found = socket.getaddrinfo(host, None, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError) as fault:
        raise UsageError(f"--host {host!r} is not known ({first_line(fault)}). Give an address.") from None
    return str(min(found, key=lambda entry: entry[0] != socket.AF_INET)[4][0])


def listen(address: str, port: int) -> socket.socket:
    try:
        return socket.create_server((address, port), family=socket.AF_INET6 if ":" in address else socket.AF_INET)
    except OSError as fault:
        cause = first_line(fault).partition(" (while")[0]
        raise UsageError(
            f"Cannot listen on {address}, port {port} ({cause}). Choose another --port or --host."
        ) from None


def url_of(listener: socket.socket) -> str:
    address, port = listener.getsockname()[:2]
    host = "localhost" if address in ("0.0.0.0", "::") else f"[{address}]" if ":" in address else address
    return f"http://{host}:{port}"


@contextmanager
def running(app: FastAPI, listener: socket.socket, tidy: Callable[[], None]) -> Iterator[Future[None]]:
    """Serve in a thread, and call `tidy` now and then. The future ends early only with an error of either."""
    # No access log: its lines would hold the values that people search for.
    config = uvicorn.Config(
        app, log_config=None, access_log=False, lifespan="off", ws="none", timeout_graceful_shutdown=5
    )
    server, stop = uvicorn.Server(config), threading.Event()

    def keep_tidy() -> None:
        try:
            while not stop.wait(_TIDY_SECONDS):
                tidy()
        finally:
            server.should_exit = True

    def serve(tidying: Future[None]) -> None:
        server.run([listener])
        stop.set()
        tidying.result()

    with ThreadPoolExecutor(2) as threads:
        try:
            yield threads.submit(serve, threads.submit(keep_tidy))
        finally:
            server.should_exit = True
            stop.set()
