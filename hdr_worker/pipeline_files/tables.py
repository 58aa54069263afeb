"""Spell out a pipeline's tables: a field for each cell, and a check for each sum that names columns."""

import re
from itertools import pairwise
from typing import Any

from hdr_worker.pipeline_files.schema import Cell, Check, FieldSpec, Grid, Pipeline


def spelt_out(pipeline: Pipeline) -> dict[str, Any]:
    """Return the content of the pipeline, to be validated again."""
    fields = list(pipeline.fields)
    for number, table in enumerate(pipeline.tables, start=1):
        # TOML does not keep the order between tables and fields, so the paper's is used.
        below = (index for index, spec in enumerate(fields) if spec.box and spec.box[1] >= table.box[3])
        place = next(below, len(fields))
        fields[place:place] = _cells(table, number)
    columns = {
        column.name: [f"{column.name}_{row}" for row in range(1, table.rows + 1)]
        for table in pipeline.tables
        for column in table.read_columns
    }
    names = [spec.name for spec in fields]
    columns = {name: cells for name, cells in columns.items() if name not in names}
    checks = [one for check in pipeline.checks for one in _sums(check, columns, names)]
    return {**pipeline.model_dump(by_alias=True, exclude_unset=True), "field": fields, "check": checks}


def _cells(table: Grid, number: int) -> list[FieldSpec]:
    """The boxes are as the file gives them. Placing moves them onto the page's rules."""
    _, top, _, bottom = table.box
    rules = [min(top + (bottom - top) * row / table.rows, bottom) for row in range(table.rows + 1)]
    return [
        FieldSpec.model_validate(
            {
                **column.model_dump(by_alias=True, exclude_unset=True, exclude={"skip", "span"}),
                "name": f"{column.name}_{row}",
                "find": "box",
                "box": (start, upper, end, lower),
                "cell": Cell(number, row, place),
            }
        )
        for row, (upper, lower) in enumerate(pairwise(rules), start=1)
        for place, (column, (start, end)) in enumerate(zip(table.columns, table.spans, strict=True), start=1)
        if not column.skip
    ]


def _sums(check: Check, columns: dict[str, list[str]], names: list[str]) -> list[dict[str, Any]]:
    if check.equals in columns:
        terms = [term for name in check.sum for term in _matching(name, list(columns), check.equals)]
        rows = len(columns[check.equals])
        if all(len(columns.get(term, ())) == rows for term in terms):
            return [
                {"sum": [columns[term][row] for term in terms], "equals": total}
                for row, total in enumerate(columns[check.equals])
            ]
    terms = []
    for name in check.sum:
        cells = [cell for cell in columns.get(name, ()) if cell != check.equals]
        terms += cells or _matching(name, names, check.equals)
    return [{"sum": terms, "equals": check.equals}]


def _matching(pattern: str, names: list[str], total: str) -> list[str]:
    """Return the names that a pattern with * stands for, but for the total's; or else the pattern itself."""
    if pattern in names:
        return [pattern]
    wanted = re.compile(".*".join(map(re.escape, re.split(r"\*+", pattern))))
    return [name for name in names if name != total and wanted.fullmatch(name)] or [pattern]
