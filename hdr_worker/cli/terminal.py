"""Writing to the terminal so that users' text stays text: no markup, no escape sequences."""

import sys

from hdr_worker.text import printable


def say(message: str) -> None:
    """Tell the user something on stderr, which keeps stdout for results."""
    print("\n".join(map(printable, message.split("\n"))), file=sys.stderr, flush=True)
