"""A labels file: a CSV with the columns `file`, optionally `pipeline`, `page` and `item`, and one for each field."""

import csv
import io
import os
import re
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cache
from pathlib import Path
from typing import NamedTuple

from hdr_worker.errors import UsageError
from hdr_worker.pipeline_files.loading import FieldSpec, Pipeline, builtin_pipelines, load_pipeline
from hdr_worker.pipeline_files.mistakes import suggest
from hdr_worker.pipeline_files.spreadsheets import Notation, unprotected
from hdr_worker.pipeline_files.text_files import possible_texts

NOTHING = "-"
"""The label of a field in which nothing is written."""
MUST_REVIEW = "?"
"""The label of a field that must go to review: no value would be right for it."""
TEXT = "text"
"""The column that stands for the digits of all of a page's fields, joined in order."""

_DELIMITERS = ",;\t|"
_ALL_DIGITS = FieldSpec(name=TEXT)


@dataclass(frozen=True)
class LabelledScan:
    path: Path
    pipeline: str
    """For `load_pipeline`: a shipped pipeline's name, or a file's path."""
    values: dict[str, str]
    """The canonical value, NOTHING or MUST_REVIEW, by field name or TEXT. Empty cells are left out."""
    page: int = 1
    item: int = 1
    """Which of the page's documents is meant."""


class _Label(NamedTuple):
    heading: str
    column: str
    spec: FieldSpec
    cell: str


def load_labels(path: Path, default_pipeline: str = "page") -> list[LabelledScan]:
    """Return the rows that hold a label. Scans and pipeline files are named relative to the labels file."""
    pipeline_named = cache(load_pipeline)
    found, faults = [], []
    for text in possible_texts(path):
        try:
            found.append(_labels_in(text, path, default_pipeline, pipeline_named))
        except UsageError as fault:
            faults.append(fault)
    if not found:
        raise faults[0]
    # Of several code pages, the right one spells the names of files that exist.
    return found[0] if len(found) == 1 else max(found, key=lambda scans: sum(scan.path.exists() for scan in scans))


def _labels_in(
    text: str, path: Path, default_pipeline: str, pipeline_named: Callable[[str], Pipeline]
) -> list[LabelledScan]:
    delimiter, written = _read_rows(text, path)
    rows = []
    for line, cells in written:
        with _on_line(path, line):
            name = _pipeline_name(_take(cells, "pipeline"), path.parent) or default_pipeline
            rows.append((line, *_written_scan(cells, path.parent, name, pipeline_named(name))))
    notation = Notation.shown_by(((label.spec, label.cell) for *_, labels in rows for label in labels), delimiter)
    lines: dict[tuple[Path, int, int, str], int] = {}
    scans = []
    for line, scan, labels in rows:
        with _on_line(path, line):
            scan.values.update({label.column: _canonical(label, notation) for label in labels})
        if not scan.values:
            continue
        if (first := lines.setdefault((scan.path, scan.page, scan.item, scan.pipeline), line)) != line:
            raise UsageError(f"{path}, line {line}: {scan.path.name} is labelled on line {first} too. Keep one row.")
        scans.append(scan)
    if not scans:
        raise UsageError(f"{path} holds no labels. Add a row for each scan, with the right value in a field's column.")
    return scans


@contextmanager
def _on_line(path: Path, line: int) -> Iterator[None]:
    try:
        yield
    except UsageError as error:
        raise UsageError(f"{path}, line {line}: {error}") from None


def _read_rows(text: str, path: Path) -> tuple[str, list[tuple[int, dict[str, str]]]]:
    """Return the delimiter, and each row's line number and its filled cells by heading."""
    lines = text.split("\n")
    start, delimiter, headings = _find_headings(lines, path)
    reader = csv.reader(io.StringIO("\n".join(lines[start:])), delimiter=delimiter, skipinitialspace=True)
    rows = []
    try:
        for row in reader:
            line, cells = start + reader.line_num, [unprotected(cell) for cell in row]
            if not any(cells) or cells == headings:
                continue
            if any(cell for place, cell in enumerate(cells) if place >= len(headings) or not headings[place]):
                raise UsageError(
                    f"{path}, line {line}: a cell has no heading. Name its column, or if a value holds "
                    f"{delimiter!r}, put the value in double quotes."
                )
            pairs = zip(headings, cells, strict=False)
            rows.append((line, {heading: cell for heading, cell in pairs if cell and not heading.startswith("#")}))
    except csv.Error as error:
        raise UsageError(f"{path}, line {start + reader.line_num}: {error}. Check the quotes.") from None
    return delimiter, rows


def _find_headings(lines: list[str], path: Path) -> tuple[int, str, list[str]]:
    """Return the line number, delimiter and cells of the row that names the column `file`. A title may precede it."""
    for number, line in enumerate(lines[:20], start=1):
        for delimiter in _DELIMITERS:
            headings = [unprotected(cell) for cell in next(csv.reader([line[:10_000]], delimiter=delimiter), [])]
            named = [heading.casefold() for heading in headings if heading]
            if "file" in named and len(named) > 1:
                if repeated := [heading for heading in named if named.count(heading) > 1]:
                    raise UsageError(f'{path}, line {number}: two columns are named "{repeated[0]}". Keep one.')
                return number, delimiter, headings
    raise UsageError(f"{path} has no row of headings. Begin it with a line such as: file,pipeline,amount")


def _take(cells: dict[str, str], heading: str) -> str:
    return next((cells.pop(key) for key in list(cells) if key.casefold() == heading), "")


def _beside(folder: Path, name: str) -> Path:
    """Return a file's path, allowing for Windows' backslashes and for the two ways to spell an accent."""
    name = os.fsdecode(name.encode())  # Names on disk are UTF-8 under any locale.
    forward = name.replace("\\", "/")
    spellings = (name, forward, unicodedata.normalize("NFC", forward), unicodedata.normalize("NFD", forward))
    try:
        return next((folder / spelling for spelling in spellings if (folder / spelling).exists()), folder / name)
    except OSError as error:
        raise UsageError(f"{name[:60]!r} cannot be looked up: {error.strerror}. Correct the name.") from None


def _pipeline_name(cell: str, folder: Path) -> str:
    if cell.lower() in builtin_pipelines():
        return cell.lower()
    return str(_beside(folder, cell).absolute()) if Path(cell).suffix else cell


def _written_scan(
    cells: dict[str, str], folder: Path, name: str, pipeline: Pipeline
) -> tuple[LabelledScan, list[_Label]]:
    """Return the scan with no values yet, and its labels as they are written."""
    if not (file := _take(cells, "file")):
        raise UsageError("the column file is empty. Name the scan, or remove the row.")
    page, item = (_take_count(cells, heading, pipeline) for heading in ("page", "item"))
    labelled = {heading: cell for heading, cell in cells.items() if not _is_remark(heading, cell, pipeline)}
    labels = [_Label(heading, *_column(heading, pipeline), cell) for heading, cell in labelled.items()]
    return LabelledScan(_beside(folder, file).absolute(), name, {}, page, item), labels


def _take_count(cells: dict[str, str], heading: str, pipeline: Pipeline) -> int:
    count = "" if any(spec.name == heading for spec in pipeline.fields) else _take(cells, heading)
    if not re.fullmatch("([1-9][0-9]{0,5})?", count):
        article = "an" if heading == "item" else "a"
        raise UsageError(f"{count!r} is not {article} {heading} number. {heading.title()}s count from 1.")
    return int(count or 1)


def _is_remark(heading: str, cell: str, pipeline: Pipeline) -> bool:
    """Words under a heading that is like no field's. Bare figures are never passed over: they may be a label."""
    headings = [TEXT, "pipeline", *(spec.name.casefold() for spec in pipeline.fields)]
    return any(map(str.isalpha, cell)) and not get_close_matches(heading.casefold(), headings)


def _column(heading: str, pipeline: Pipeline) -> tuple[str, FieldSpec]:
    """Return the name under which the column's field is read, and that field."""
    if heading.casefold() == TEXT:
        return TEXT, _ALL_DIGITS
    for spec in sorted(pipeline.fields, key=lambda spec: spec.name != heading):
        place = "(_[1-9][0-9]*)" if spec.find == "all" else "()"
        name = re.escape(spec.name).replace("_", "[_ ]")  # people head a column "Cheque Number"
        if match := re.fullmatch(name + place, heading, re.IGNORECASE):
            return spec.name + match[1], spec
    known = [f"{spec.name}_1" if spec.find == "all" else spec.name for spec in pipeline.fields]
    raise UsageError(
        f'the pipeline "{pipeline.name}" has no field "{heading}". {suggest(heading, [*known, TEXT])} '
        "Name another pipeline with --pipeline or a column pipeline; put # before a heading to skip its column."
    )


def _canonical(label: _Label, notation: Notation) -> str:
    heading, _, spec, cell = label
    if cell in (NOTHING, "\u2013", "\u2014"):
        return NOTHING
    if cell == MUST_REVIEW:
        return MUST_REVIEW
    try:
        value = notation.value(spec, cell)
        if spec.format == "digits" and spec.lengths and len(value) < min(spec.lengths):
            raise UsageError(
                f"{value} is too short for the field. If a spreadsheet dropped leading zeros, put them back."
            )
    except UsageError as error:
        raise UsageError(f'column "{heading}": {error}') from None
    return value
