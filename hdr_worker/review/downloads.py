"""Answers that are files."""

import tempfile
from collections.abc import Callable, Iterator
from typing import IO
from urllib.parse import quote

from fastapi.responses import StreamingResponse


def download(name: str, media_type: str, write: Callable[[IO[bytes]], object]) -> StreamingResponse:
    """Written out first, so that a slow download holds no connection and a fault cannot pass for a short file."""
    spool = tempfile.TemporaryFile()  # noqa: SIM115 (closed once it is sent)
    try:
        write(spool)
    except BaseException:
        spool.close()
        raise
    return attachment(name, media_type, spool)


def attachment(name: str, media_type: str, file: IO[bytes]) -> StreamingResponse:
    plain = quote(name, safe="")
    naming = f'filename="{name}"' if plain == name else f"filename*=utf-8''{plain}"
    headers = {"Content-Disposition": f"attachment; {naming}", "Content-Length": str(file.seek(0, 2))}
    return StreamingResponse(_blocks(file), headers=headers, media_type=media_type)


def _blocks(file: IO[bytes]) -> Iterator[bytes]:
    with file:
        file.seek(0)
        while block := file.read(2**18):
            yield block
