"""A small table of figures or names on stdout. To fit the terminal, phrases are wrapped and no word is cut."""

from collections.abc import Iterator, Sequence
from itertools import zip_longest

from rich.cells import cell_len

from hdr_worker.cli.output.terminal import line_width, wrapped
from hdr_worker.text import printable

GAP = "  "


def print_columns(rows: Sequence[Sequence[str]], left: int = 1) -> None:
    """The first `left` columns are aligned left and the others right."""
    columns = [[printable(cell) for cell in column] for column in zip(*rows, strict=True)]
    widths = _fitted_widths(columns, left)
    for number, places in enumerate(_parts(widths)):
        if number:
            print()
        for row in zip(*(columns[place] for place in places), strict=True):
            cells = [wrapped(cell, widths[place]) for cell, place in zip(row, places, strict=True)]
            for line in zip_longest(*cells, fillvalue=""):
                parts = (padded(text, widths[place], place >= left) for text, place in zip(line, places, strict=True))
                print(GAP.join(parts).rstrip())


def padded(cell: str, width: int, to_the_right: bool) -> str:
    padding = " " * (width - cell_len(cell))
    return padding + cell if to_the_right else cell + padding


def table_width(widths: Sequence[int]) -> int:
    return sum(widths) + len(GAP) * (len(widths) - 1)


def _fitted_widths(columns: list[list[str]], left: int) -> list[int]:
    """Narrow the widest columns of words; figures stay on one line."""
    widths = [max(map(cell_len, column)) for column in columns]
    words = [max((cell_len(word) for cell in column for word in cell.split()), default=0) for column in columns[:left]]
    if table_width(words + widths[left:]) <= line_width():
        while table_width(widths) > line_width():
            with_room = (place for place, word in enumerate(words) if widths[place] > word)
            widths[max(with_room, key=widths.__getitem__)] -= 1
    return widths


def _parts(widths: list[int]) -> Iterator[list[int]]:
    """A table that is still too wide goes on below, under its first column again."""
    places = [0]
    for place in range(1, len(widths)):
        if len(places) > 1 and table_width([widths[one] for one in (*places, place)]) > line_width():
            yield places
            places = [0]
        places.append(place)
    yield places
