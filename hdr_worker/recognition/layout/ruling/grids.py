"""Lay a pipeline's boxes and tables on the rules that a page really has."""

from dataclasses import replace
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hdr_worker.choices import MARK_FORMATS
from hdr_worker.pipeline_files.schema import Grid, Pipeline
from hdr_worker.recognition.imaging.frame import Frame, Region
from hdr_worker.recognition.layout.items import Item
from hdr_worker.recognition.layout.ruling.rules import SIDE, Rules
from hdr_worker.recognition.layout.ruling.walls import GUESSED, MEASURED, Walls, find_walls
from hdr_worker.scans import open_scan

_LEAST_ROW = 26  # pixels in which a row's two rules and its writing are told apart
_LARGEST_SIDE = 4000
_RULED_THROUGH = "A rule runs through this row. It is struck out, or the table has more rows than the pipeline says."


class _Expected(NamedTuple):
    """Where a table's walls are expected, in fractions of the document."""

    columns: tuple[float, ...]
    rows: tuple[float, ...]
    measured: bool
    """Whether the columns' widths are known, and not merely assumed to be equal."""


def on_its_rules(item: Item, pipeline: Pipeline) -> Item:
    """Return the item with the regions of its fields. A plain box is moved only if a reference has put it close."""
    if not pipeline.tables and pipeline.reference_image is None:
        return item
    frame, doubts = item.frame, dict(item.doubts)
    rules = Rules(frame, _side(pipeline, frame))
    regions = {
        spec.name: rules.snapped(frame.scaled(spec.box))
        for spec in pipeline.fields
        if pipeline.reference_image and spec.box and spec.find == "box" and not spec.cell
    }
    # The edges of tick boxes would pass for walls, so their tables stay as they are declared.
    for table in (one for one in pipeline.tables if all(column.format not in MARK_FORMATS for column in one.columns)):
        layout = _as_declared(table)
        if pipeline.reference_image:
            layout = _on_the_reference(pipeline.reference_image, layout, _side(pipeline, frame))
        columns, rows = _walls(frame, rules, layout)
        regions |= _cells(table, columns, rows)
        doubts |= {name: _RULED_THROUGH for row in rows.crossed for name in table.names_in_row(row + 1)}
    return replace(item, regions=regions, doubts=doubts)


def _side(pipeline: Pipeline, frame: Frame) -> int:
    rows_to_the_page = max((table.rows / (table.box[3] - table.box[1]) for table in pipeline.tables), default=0)
    needed = _LEAST_ROW * rows_to_the_page * round(max(frame.width / frame.height, 1), 1)
    return int(min(max(SIDE, needed), _LARGEST_SIDE))


def _as_declared(table: Grid) -> _Expected:
    walls = tuple(sorted({edge for span in table.spans for edge in span}))
    rows = tuple(np.linspace(table.box[1], table.box[3], table.rows + 1).tolist())
    return _Expected(walls, rows, measured=table.columns[0].span is not None)


@lru_cache(maxsize=32)
def _on_the_reference(image: bytes, declared: _Expected, side: int) -> _Expected:
    """A page whose rules are too faint to find then still has its columns at their true widths."""
    with open_scan(image, "reference") as scan:
        frame = Frame.whole(scan.page(1, longest_side=side))
    columns, rows = _walls(frame, Rules(frame, side), declared, by_ink=False)
    return _Expected(
        tuple((columns.places / frame.width).tolist()), tuple((rows.places / frame.height).tolist()), declared.measured
    )


def _walls(frame: Frame, rules: Rules, layout: _Expected, by_ink: bool = True) -> tuple[Walls, Walls]:
    xs, ys = np.array(layout.columns) * frame.width, np.array(layout.rows) * frame.height
    return (
        find_walls(rules, 0, xs, (ys[0], ys[-1]), MEASURED if layout.measured else GUESSED, by_ink),
        find_walls(rules, 1, ys, (xs[0], xs[-1]), MEASURED, by_ink),
    )


def _cells(table: Grid, columns: Walls, rows: Walls) -> dict[str, Region]:
    """Walls may slope, so each is taken at the middle of the cell. The cells on its two sides meet."""
    upright = [columns.at((top + bottom) / 2).tolist() for top, bottom in pairwise(rows.places)]
    level = [rows.at((left + right) / 2).tolist() for left, right in pairwise(columns.places)]
    declared = _as_declared(table).columns
    places = [declared.index(left) for left, _ in table.spans]
    return {
        f"{column.name}_{row + 1}": (
            upright[row][place],
            level[place][row],
            upright[row][place + 1],
            level[place][row + 1],
        )
        for row in range(table.rows)
        for place, column in zip(places, table.columns, strict=True)
        if not column.skip
    }
