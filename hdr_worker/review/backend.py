"""What all requests share: the database, the scans, and the pages, pipelines and models that were used last."""

import pathlib
import threading
from contextlib import suppress
from functools import lru_cache
from typing import Annotated

from fastapi import Depends, Path, Request

from hdr_worker.bounds import LARGEST_ID, LONGEST_BATCH
from hdr_worker.errors import HdrError, ServiceError
from hdr_worker.intake.order import Order
from hdr_worker.pipeline_files.loading import Pipeline
from hdr_worker.recognition.model import Model, load_model
from hdr_worker.review.handouts import Handouts
from hdr_worker.scans import Page, open_scan
from hdr_worker.settings import Settings
from hdr_worker.store.database import Database, require_own_schema
from hdr_worker.store.finding.catalogue import DocumentRecord, document_record
from hdr_worker.store.finding.field_records import FieldRecord, NotFoundError, field_record
from hdr_worker.store.model_cache import stored_model_folder
from hdr_worker.store.recipes import stored_pipeline
from hdr_worker.store.storage import open_storage
from hdr_worker.store.upkeep.purge import drop_purged_copies

_SHARP_SIDE = 2400  # a cheque at 300 dpi
_IDLE_COPY_SECONDS = 600


class Backend:
    def __init__(self, settings: Settings, database: Database, reviewer: str, order: Order | None = None) -> None:
        """`reviewer` signs the corrections of those who give no name. `order` is that of `hdr run --review`."""
        self.settings, self.database, self.reviewer, self.order = settings, database, reviewer, order
        self.storage = open_storage(settings, database)
        self.handouts = Handouts()
        self.pipeline = lru_cache(maxsize=16)(self._load_pipeline)
        self.model = lru_cache(maxsize=2)(self._load_model)
        self._decoded = lru_cache(maxsize=4)(self._decode)
        self._decoding = threading.Lock()

    def field(self, field_id: int) -> FieldRecord:
        with self.database.read() as connection:
            return field_record(connection, field_id)

    def document(self, document_id: int) -> DocumentRecord:
        with self.database.read() as connection:
            return document_record(connection, document_id)

    def page(self, document_id: int, number: int, *, colour: bool = True, side: int | None = _SHARP_SIDE) -> Page:
        document = self.document(document_id)
        _require_scan(document)
        # A browser asks for a crop and its page at once. Taking turns decodes the page once, and bounds the memory.
        with self._decoding:
            return self._decoded(document, number, colour, side)

    def scan(self, document: DocumentRecord) -> bytes | pathlib.Path:
        _require_scan(document)
        return self.storage.fetch(document.sha256, many_pages=document.page_count > 1)

    def tidy(self) -> None:
        """Delete this machine's downloads of scans that have been purged, or that nobody looks at any more.

        Raises UpgradedError, which ends the server, if the database has got another schema.
        """
        with suppress(ServiceError), self.database.read() as connection:
            require_own_schema(connection)
        with suppress(HdrError, OSError):  # the next time may work
            self.storage.drop_idle_copies(_IDLE_COPY_SECONDS)
            drop_purged_copies(self.settings, self.database)

    def _decode(self, document: DocumentRecord, number: int, colour: bool, side: int | None) -> Page:
        with open_scan(self.scan(document), document.source, document.page_count) as scan:
            return scan.page(number, colour=colour, longest_side=side)

    def _load_pipeline(self, version: str) -> Pipeline:
        with self.database.read() as connection:
            return stored_pipeline(connection, version)

    def _load_model(self, version: str) -> Model:
        return load_model(stored_model_folder(self.settings, version))


def _require_scan(document: DocumentRecord) -> None:
    if not document.has_scan:
        raise NotFoundError(f"The scan of document {document.document} was refused or purged, so it cannot be shown.")


async def _backend_of(request: Request) -> Backend:
    backend: Backend = request.app.state.backend
    return backend


WithBackend = Annotated[Backend, Depends(_backend_of)]
Id = Annotated[int, Path(ge=1, le=LARGEST_ID)]
BatchName = Annotated[str, Path(min_length=1, max_length=LONGEST_BATCH)]
