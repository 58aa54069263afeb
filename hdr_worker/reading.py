"""Reading scans now, in this process, with no queue."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from hdr_worker.choices import Classifier, Policy
from hdr_worker.errors import InputError
from hdr_worker.intake.found import Found, Refused
from hdr_worker.intake.walk import walk
from hdr_worker.recognition.model import load_model
from hdr_worker.recognition.pipelines.loading import load_pipeline
from hdr_worker.recognition.placing.sheet import page_for
from hdr_worker.recognition.reader import read_page
from hdr_worker.recognition.results import PageReading
from hdr_worker.scans import Scan, open_scan
from hdr_worker.settings import load_settings
from hdr_worker.store.model_cache import choose_model_folder
from hdr_worker.text import about_page


class Reader:
    def __init__(
        self, pipeline: str | Path, policy: Policy, classifier: Classifier | None, model: str | Path | None
    ) -> None:
        self._pipeline, self._policy, self._classifier = load_pipeline(pipeline), policy, classifier
        self._model = load_model(choose_model_folder(load_settings(), model))

    def pages(self, paths: Iterable[Path]) -> Iterator[tuple[PageReading, Scan | None]]:
        """Yield each page's reading, with its scan, which stays open until the next is asked for."""
        for entry in walk(paths):
            if isinstance(entry, Refused):
                yield self._failure(entry.source, 1, entry.error), None
            elif isinstance(entry, Found):
                yield from self._read_file(entry)

    def _read_file(self, found: Found) -> Iterator[tuple[PageReading, Scan | None]]:
        try:
            with found.file, open_scan(found.file, found.source) as scan:
                for number in range(1, scan.page_count + 1):
                    yield self._read_page(scan, number), scan
        except InputError as error:
            yield self._failure(found.source, 1, error), None

    def _read_page(self, scan: Scan, number: int) -> PageReading:
        try:
            page = page_for(scan, number, self._pipeline)
            fields = read_page(page, self._pipeline, self._model, self._policy, self._classifier)
        except InputError as error:
            return self._failure(scan.name, number, error)
        return PageReading(scan.name, number, self._pipeline.name, None, tuple(fields))

    def _failure(self, source: str, number: int, error: InputError) -> PageReading:
        message = about_page(source, number, str(error))
        return PageReading(source, number, self._pipeline.name, message, ())
