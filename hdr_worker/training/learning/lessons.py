"""Pages whose values are known, from a labels file or from the stored corrections."""

import hashlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cache, partial
from pathlib import Path

from hdr_worker.errors import InputError, UsageError
from hdr_worker.pipeline_files.loading import Pipeline, load_pipeline
from hdr_worker.recognition.fields.readers import Options
from hdr_worker.recognition.layout.pages import page_for
from hdr_worker.recognition.predictor import find_fields
from hdr_worker.recognition.results import Box
from hdr_worker.recognition.scoring.field import Field
from hdr_worker.scans import open_scan
from hdr_worker.training.labels import TEXT, load_labels

_HELD_OUT = 0.15
_FEWEST_PAGES = 8


@dataclass(frozen=True)
class Lesson:
    source: str
    page: int
    fetch: Callable[[], bytes | Path]
    pipeline: Pipeline
    values: dict[str, str]
    """As in a labels file: the canonical value, NOTHING or MUST_REVIEW, by field name or TEXT."""
    boxes: dict[str, Box] = field(default_factory=dict)
    """Where the fields were when a person confirmed them. Another model may number a page's numbers otherwise."""
    item: int = 1
    stored_pages: int | None = None

    def find(self, options: Options) -> Iterator[tuple[str, list[Field]]]:
        """Read the page, and yield each label's column with the fields that it speaks of."""
        with open_scan(self.fetch(), self.source, self.stored_pages) as scan:
            fields = find_fields(page_for(scan, self.page, self.pipeline), self.pipeline, options)
        for column in self.values:
            yield column, [found for found in fields if found.item == self.item and self._speaks_of(column, found)]

    def _speaks_of(self, column: str, found: Field) -> bool:
        if found.spec.find != "all" or column not in self.boxes:
            return column in (TEXT, found.name)
        left, top, right, bottom = self.boxes[column]
        x, y = found.frame.outline(found.decoding.glyphs.row.extent).mean(axis=0).tolist()
        return bool(left <= x <= right and top <= y <= bottom)


def from_labels(path: Path, default_pipeline: str) -> list[Lesson]:
    pipeline = cache(load_pipeline)
    return [
        Lesson(
            str(scan.path), scan.page, partial(Path, scan.path), pipeline(scan.pipeline), scan.values, item=scan.item
        )
        for scan in load_labels(path, default_pipeline)
    ]


def readable(lessons: list[Lesson], say: Callable[[str], None]) -> list[Lesson]:
    kept = []
    for lesson in lessons:
        try:
            with open_scan(lesson.fetch(), lesson.source, lesson.stored_pages) as scan:
                scan.page(lesson.page, longest_side=64)
        except InputError as error:
            say(f"{error} It is left out.")
        else:
            kept.append(lesson)
    return kept


def split(lessons: list[Lesson]) -> tuple[list[Lesson], list[Lesson]]:
    """Return the pages to learn from and those held out. Going by name keeps a page on its side as more are added."""
    if len(lessons) < _FEWEST_PAGES:
        raise UsageError(f"Only {len(lessons)} pages have known values. Label or confirm at least {_FEWEST_PAGES}.")
    ordered = sorted(lessons, key=lambda one: hashlib.sha256(f"{Path(one.source).name!a}:{one.page}".encode()).digest())
    held = max(2, round(_HELD_OUT * len(ordered)))
    return ordered[held:], ordered[:held]
