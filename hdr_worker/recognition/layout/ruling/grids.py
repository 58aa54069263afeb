"""Lay a pipeline's boxes and tables on the rules that a page really has."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hdr_worker.pipeline_files.schema import Grid, Pipeline
from hdr_worker.recognition.imaging.frame import Frame, Region
from hdr_worker.recognition.layout.items import Item
from hdr_worker.recognition.layout.ruling.rules import SIDE, Rules
from hdr_worker.recognition.layout.ruling.walls import GUESSED, MEASURED, Walls, find_walls
from hdr_worker.scans import open_scan

_LEAST_ROW = 26  # pixels in which a row's two rules and its writing are told apart
_LARGEST_SIDE = 4000
_REACH = 0.25  # of a cell's shorter side: how far a wall may stray from its straight course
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
    for table in pipeline.tables:
        layout = _as_declared(table)
        if pipeline.reference_image:
            layout = _on_the_reference(pipeline.reference_image, layout, _side(pipeline, frame))
        columns, rows = _walls(frame, rules, layout)
        regions |= _cells(table, rules, columns, rows)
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


def _cells(table: Grid, rules: Rules, columns: Walls, rows: Walls) -> dict[str, Region]:
    """Each piece of wall is placed once, so that the cells on its two sides meet."""
    xs, ys = columns.places.tolist(), rows.places.tolist()
    reach = _REACH * float(min(np.median(np.diff(xs)), np.median(np.diff(ys))))
    # An upright wall is followed through three rows, since in one a written 1 would pass for it.
    upright = [
        _along(rules, 0, columns, (ys[max(row - 1, 0)], ys[min(row + 2, table.rows)]), reach)
        for row in range(table.rows)
    ]
    level = [_along(rules, 1, rows, xs[place : place + 2], reach) for place in range(len(xs) - 1)]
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


def _along(rules: Rules, axis: int, walls: Walls, stretch: Sequence[float], reach: float) -> list[float]:
    """Return where each wall lies along a short stretch."""
    straight = walls.at(sum(stretch) / 2)
    reach = min(reach, float(np.diff(straight).min()) / 3)
    near, _ = rules.between(axis, straight[0] - reach, straight[-1] + reach, stretch[0], stretch[1])
    if not len(near):
        return list(straight.tolist())
    nearest = near[np.abs(near - straight[:, None]).argmin(axis=1)]
    return list(np.where(walls.ruled & (np.abs(nearest - straight) < reach), nearest, straight).tolist())
