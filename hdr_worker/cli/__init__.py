"""The `hdr` command: parse, call, print. Heavy imports happen inside each command, so that it starts quickly."""

import atexit
import gc
import os
import sys

from hdr_worker.errors import HdrError


def main() -> None:
    # A short command spends much of its time collecting garbage among the libraries' objects, none of which is any.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")  # looking for them reads every package's metadata
    from hdr_worker.cli.app import app
    from hdr_worker.cli.terminal import say

    try:
        app(prog_name="hdr")
    except HdrError as error:
        say(f"hdr: {error}")
        sys.exit(error.exit_code)
    except BrokenPipeError:
        # The reader has left (`hdr query | head`); keep the flush at exit from complaining.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
