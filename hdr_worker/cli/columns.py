"""A small table of figures or names on stdout, never cut to the terminal's width."""

from collections.abc import Sequence

from rich.cells import cell_len

from hdr_worker.text import printable


def print_columns(rows: Sequence[Sequence[str]], left: int = 1) -> None:
    """The first `left` columns are aligned left and the others right."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        padding = [" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)]
        pairs = enumerate(zip(row, padding, strict=True))
        print("  ".join(cell + pad if place < left else pad + cell for place, (cell, pad) in pairs).rstrip())
