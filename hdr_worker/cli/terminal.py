"""Writing to the terminal so that users' text stays text: no markup, no escape sequences."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from hdr_worker.text import printable


def say(message: str) -> None:
    """Tell the user something on stderr, which keeps stdout for results."""
    print("\n".join(map(printable, message.split("\n"))), file=sys.stderr, flush=True)


def drop_output() -> None:
    """For when stdout has failed, or the flush at exit would complain again."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


@contextmanager
def until_the_reader_leaves() -> Iterator[None]:
    """`hdr query | head` is no failure."""
    try:
        yield
        sys.stdout.flush()
    except BrokenPipeError:
        drop_output()
