"""Reading scans now, in this process, with no queue."""

import io
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO

from hdr_worker.choices import Classifier, Policy
from hdr_worker.errors import HdrError, InputError, UsageError
from hdr_worker.intake.found import Entry, Found, Refused, private_copy
from hdr_worker.intake.walk import walk, walk_file
from hdr_worker.logs import log
from hdr_worker.pipeline_files.loading import load_pipeline
from hdr_worker.recognition.layout.pages import page_for
from hdr_worker.recognition.model import load_model
from hdr_worker.recognition.predictor import read_page
from hdr_worker.recognition.results import PageReading
from hdr_worker.scans import Scan, open_scan
from hdr_worker.scans.faults import cannot_open
from hdr_worker.settings import load_settings
from hdr_worker.store.model_cache import choose_model_folder
from hdr_worker.text import about_page, first_line


def entries_of(given: str | os.PathLike[str] | bytes | bytearray | memoryview | IO[bytes]) -> Iterable[Entry]:
    """An open file is read from its start if it can go there, and stays open."""
    if isinstance(given, str | os.PathLike):
        return walk([Path(given)])
    if isinstance(given, bytes | bytearray | memoryview):
        return walk_file(io.BytesIO(given), "<bytes>")
    if not hasattr(given, "read") or isinstance(given, io.TextIOBase) or getattr(given, "closed", False):
        raise UsageError("Give a path, bytes, or a file that is open for reading in binary mode ('rb').")
    name = name if isinstance(name := getattr(given, "name", None), str) else "<file>"
    try:
        if hasattr(given, "seekable") and given.seekable():
            given.seek(0)
        return walk_file(private_copy(given.read, name), name)
    except OSError as fault:
        return [Refused(name, cannot_open(name, fault))]
    except InputError as error:
        return [Refused(name, error)]


class Reader:
    def __init__(
        self, pipeline: str | Path, policy: Policy, classifier: Classifier | None, model: str | Path | None
    ) -> None:
        self._pipeline, self._policy, self._classifier = load_pipeline(pipeline), policy, classifier
        settings = load_settings()
        self._model = load_model(choose_model_folder(settings, model), settings.line_model)

    def pages(self, entries: Iterable[Entry]) -> Iterator[tuple[PageReading, Scan | None]]:
        """Yield each page's reading, with its scan, which stays open until the next is asked for."""
        for entry in entries:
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
        except HdrError:
            raise  # the pipeline or the model is wrong, for every page
        except Exception as bug:  # whatever one page does to the reader, the others are read
            log.debug("The reader failed on %s, page %d.", scan.name, number, exc_info=bug)
            cause = f"The reader raised {type(bug).__name__} ({first_line(bug)}). Scan the page again."
            return self._failure(scan.name, number, InputError(f"{scan.name}, page {number}: {cause}"))
        return PageReading(scan.name, number, self._pipeline.name, None, tuple(fields))

    def _failure(self, source: str, number: int, error: InputError) -> PageReading:
        message = about_page(source, number, str(error))
        return PageReading(source, number, self._pipeline.name, message, ())
