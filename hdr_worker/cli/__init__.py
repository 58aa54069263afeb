"""The `hdr` command: parse, call, print. Heavy imports happen inside each command, so that it starts quickly."""

import atexit
import gc
import io
import os
import sys

from hdr_worker.errors import HdrError


def main() -> None:
    # A short command spends much of its time collecting garbage among the libraries' objects, none of which is any.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")  # looking for them reads every package's metadata
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # as on stderr: the locale may lack a user's letters
    from hdr_worker.cli.app import app
    from hdr_worker.cli.output.terminal import drop_output, say

    try:
        try:
            app(prog_name="hdr")
        finally:
            sys.stdout.flush()
    except HdrError as error:
        say(f"hdr: {error}")
        sys.exit(error.exit_code)
    except OSError as fault:
        drop_output()
        if not isinstance(fault, BrokenPipeError):
            say(f"hdr: {fault}. Check the path, its permissions, and that the disk has room.")
        sys.exit(1)
    except KeyboardInterrupt:
        sys.exit(130)
