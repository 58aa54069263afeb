"""Writing to the terminal so that users' text stays text: no markup, no escape sequences."""

import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from hdr_worker.text import printable


def say(message: str) -> None:
    """Tell the user something on stderr, which keeps stdout for results."""
    print("\n".join(map(printable, message.split("\n"))), file=sys.stderr, flush=True)


def line_width() -> int:
    """Output that goes to a pipe or a file keeps each row on one line, unless COLUMNS is set."""
    return shutil.get_terminal_size((sys.maxsize, 0)).columns


def wrapped(text: str, width: int) -> list[str]:
    """Break at spaces only: a path or a value stays whole, however long it is."""
    from rich.cells import cell_len

    if cell_len(text) <= width:
        return [text]
    lines: list[str] = []
    for word in text.split():
        if lines and cell_len(longer := f"{lines[-1]} {word}") <= width:
            lines[-1] = longer
        else:
            lines.append(word)
    return lines


def print_labelled(label: str, text: str) -> None:
    """Print the text in a column of its own, to the right of the label."""
    first, *others = wrapped(printable(text), line_width() - len(label)) or [""]
    print("\n".join([label + first, *(" " * len(label) + line for line in others)]), flush=True)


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
