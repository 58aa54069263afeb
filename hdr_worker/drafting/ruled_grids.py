"""Find the grids of a form, and tell their headings and row labels from the cells that are filled in."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import groupby, pairwise

import cv2
import numpy as np

from hdr_worker.drafting.sample import Sample, as_name, has_words
from hdr_worker.drafting.suggestions import Box, Table
from hdr_worker.recognition.imaging.frame import Region

_LEAST_CELL = 13  # pixels; closer rules are one double rule
_SLACK = 6
_CLOSED = 0.7  # of the pieces of wall that a grid should have
_MOSTLY = 0.6
_FEWEST_UNRULED, _UNEVEN = 3, 0.3  # even steps between lines, and the share by which one may differ
_FEW_ROWS = 5  # with a label each and one cell to fill, they are fields of their own
_COMB_CELL = 1.15  # width over height, at most


@dataclass(frozen=True)
class Grid:
    xs: list[float]
    ys: list[float]

    @property
    def region(self) -> Region:
        return self.xs[0], self.ys[0], self.xs[-1], self.ys[-1]

    def cell(self, row: int, column: int) -> Region:
        return self.xs[column], self.ys[row], self.xs[column + 1], self.ys[row + 1]


def find_grids(sample: Sample) -> Iterator[Grid]:
    ruled = cv2.dilate(sample.rules.mask(), np.ones((_SLACK + 1, _SLACK + 1), np.uint8))
    for x, y, width, height, _ in cv2.connectedComponentsWithStats(ruled)[2][1:].tolist():
        if min(width, height) < 3 * _LEAST_CELL:
            continue
        xs = _apart(sample.rules.long(0, x - _SLACK, x + width + _SLACK, y, y + height)[0].tolist())
        start, end = (xs[0], xs[-1]) if len(xs) > 1 else (x, x + width)
        ys = _apart(sample.rules.long(1, y - _SLACK, y + height + _SLACK, start, end)[0].tolist())
        if len(ys) < 3 or not xs:
            continue
        # A table may be open at its sides, where its level rules end.
        for stretch, edge in (((x, xs[0]), x), ((xs[-1], x + width), x + width)):
            if stretch[1] - stretch[0] > 3 * _LEAST_CELL:
                beyond = sample.rules.long(1, ys[0] - _SLACK, ys[-1] + _SLACK, *stretch)[0]
                if (np.abs(beyond[:, None] - ys) < _SLACK).any(axis=0).mean() > _CLOSED:
                    xs = sorted([*xs, edge])
        if len(xs) >= 3 and _is_regular(sample, grid := Grid(xs, ys)):
            yield grid


def _apart(places: list[float]) -> list[float]:
    return [place for before, place in pairwise([-np.inf, *places]) if place - before >= _LEAST_CELL]


def _is_regular(sample: Sample, grid: Grid) -> bool:
    """Whether most cells have their walls: the frames of a form may also share a few long rules."""
    for axis, places, stretches in ((0, grid.xs, grid.ys), (1, grid.ys, grid.xs)):
        present: list[bool] = []
        for start, end in pairwise(stretches):
            walls, _ = sample.rules.between(axis, places[0], places[-1], start, end)
            present += [bool((np.abs(walls - place) < _SLACK + 2).any()) for place in places[1:-1]]
        if sum(present) < _CLOSED * len(present):
            return False
    return True


def suggest_for(sample: Sample, grid: Grid) -> list[Table | Box]:
    """Return a table for each run of like rows under a heading, or fields where those say more."""
    columns = range(len(grid.xs) - 1)
    texts = [[sample.text_in(grid.cell(row, column)) for column in columns] for row in range(len(grid.ys) - 1)]
    headings = [row for row, cells in enumerate(texts) if _is_heading(cells)]
    body = [row for row in range(len(texts)) if row not in headings and row > min(headings, default=-1)]
    labels = 0
    while body and labels < len(columns) and _are_labels([texts[row][labels] for row in body]):
        labels += 1
    if not body or labels == len(columns):
        return []
    unruled = {row: _unruled_rows(sample, grid, row) for row in body}

    suggested: list[Table | Box] = []
    # Rows that follow one another keep their distance from their place in the list.
    for _, run in groupby(body, lambda row: (row - body.index(row), row if unruled[row] else -1)):
        rows = list(run)
        heading = max((row for row in headings if row < rows[0]), default=None)
        names = _column_names(texts[heading] if heading is not None else [""] * len(columns), labels)
        top, bottom, count = unruled[rows[0]] or (grid.ys[rows[0]], grid.ys[rows[-1] + 1], len(rows))
        boxes = [Box(names[c], (grid.xs[c], top, grid.xs[c + 1], bottom), optional=True) for c in columns[labels:]]
        boxes = _with_combs(boxes, (bottom - top) / count)
        row_names = [as_name(texts[row][labels - 1]) if labels else "" for row in rows]
        if count == 1 or (len(boxes) == 1 and count == len(rows) <= _FEW_ROWS and all(map(has_words, row_names))):
            suggested += [
                replace(
                    box,
                    name=f"{name}_{box.name}".strip("_"),
                    region=(box.region[0], grid.ys[row], box.region[2], grid.ys[row + 1]),
                )
                for row, name in zip(rows, row_names, strict=True)
                for box in boxes
            ]
        else:
            suggested.append(Table(boxes, count))
    return suggested


def _is_heading(cells: list[str]) -> bool:
    """The first cell is left aside, since in most rows it holds a label."""
    return sum(map(has_words, cells[1:])) > _MOSTLY * len(cells[1:]) or _count_up(cells[1:])


def _are_labels(cells: list[str]) -> bool:
    printed = [has_words(text) or text.isalpha() or bool(re.search(r"\d:\d\d", text)) for text in cells]
    return sum(printed) >= min(_MOSTLY * len(cells), len(cells) / 2) or _count_up(cells)


def _count_up(cells: list[str]) -> bool:
    """Whether most cells hold the numbers of a series, such as the years or the days of a month."""
    numbers = {place: re.findall("[0-9]+", text) for place, text in enumerate(cells)}
    starts = [int(found[0][:6]) - place for place, found in numbers.items() if found]
    return len(cells) >= 3 and max(map(starts.count, starts), default=0) > _MOSTLY * len(cells)


def _column_names(heading: list[str], labels: int) -> list[str]:
    names = [as_name(text) for text in heading]
    if _count_up(heading[labels:]):
        starts = [int(name[:6]) - place for place, name in enumerate(names) if name.isdecimal()]
        start = max(starts, key=starts.count, default=0)
        names = [name if has_words(name) else str(start + place) for place, name in enumerate(names)]
    corner = names[0] if labels and has_words(names[0]) else "column"
    return [f"{corner}_{name}" if name[:1].isdecimal() else name for name in names]


def _unruled_rows(sample: Sample, grid: Grid, row: int) -> tuple[float, float, int] | None:
    """Return the top, the bottom and the number of the evenly spaced lines between two rules, if there are several."""
    columns = [
        _apart(sorted((line[1] + line[3]) / 2 for line in sample.lines_in(grid.cell(row, column))))
        for column in range(len(grid.xs) - 1)
    ]
    middles = max(columns, key=_evenness)
    if _evenness(middles) < _FEWEST_UNRULED:
        return None
    steps = np.diff(middles)
    count = int(np.rint(steps / np.median(steps)).sum())
    pitch = (middles[-1] - middles[0]) / count
    spare = max(int((grid.ys[row + 1] - middles[-1]) / pitch - 0.5), 0)  # room at the end is for more rows
    top, bottom = middles[0] - pitch / 2, middles[-1] + (spare + 0.5) * pitch
    return max(top, grid.ys[row]), min(bottom, grid.ys[row + 1]), count + 1 + spare


def _evenness(middles: list[float]) -> int:
    """Count the steps of the usual size, less the others."""
    steps = np.diff(middles)
    return int(np.where(abs(steps / np.median(steps) - 1) < _UNEVEN, 1, -1).sum()) if len(steps) else 0


def _with_combs(columns: list[Box], row_height: float) -> list[Box]:
    """Join narrow columns that have no heading of their own: each holds one digit of a number."""
    joined = []
    named = sum(bool(box.name) for box in columns) > _MOSTLY * len(columns)
    for narrow, run in groupby(columns, lambda box: box.region[2] - box.region[0] < _COMB_CELL * row_height):
        boxes = list(run)
        if narrow and len(boxes) >= 3 and not (named and len({box.name for box in boxes}) == len(boxes)):
            name = "".join(box.name for box in boxes)
            boxes = [Box(as_name(name), (*boxes[0].region[:2], *boxes[-1].region[2:]), len(boxes), optional=True)]
        joined += boxes
    return joined
