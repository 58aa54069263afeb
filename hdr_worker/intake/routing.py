"""Choosing the pipeline and the batch of a file in the watched folder, by where and when it arrives."""

import threading
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from difflib import get_close_matches

from hdr_worker.bounds import LONGEST_BATCH
from hdr_worker.choices import BatchBy
from hdr_worker.intake.ingest import Ingestor
from hdr_worker.intake.names import composed
from hdr_worker.intake.order import Order
from hdr_worker.logs import log
from hdr_worker.pipeline_files.loading import Pipeline, builtin_pipelines, load_pipeline
from hdr_worker.store.database import Database
from hdr_worker.store.finding.catalogue import pipelines_in_use
from hdr_worker.store.recipes import stored_pipeline
from hdr_worker.store.storage import Storage
from hdr_worker.text import storable

_LIKELY_SLIP = 0.8  # how alike a subfolder's name and a pipeline's are


@dataclass(frozen=True)
class Route:
    ingestor: Ingestor
    pipeline: str
    batch: str | None


class Router:
    def __init__(
        self,
        database: Database,
        storage: Storage,
        order: Order,
        by_subfolder: Mapping[str, Pipeline],
        batch_by: BatchBy | None,
    ) -> None:
        self._database, self._storage, self._order, self._batch_by = database, storage, order, batch_by
        self._named = {name: load_pipeline(name) for name in builtin_pipelines()}
        self._named |= {order.pipeline.name: order.pipeline}
        self._named |= {composed(name): pipeline for name, pipeline in by_subfolder.items()}
        self._stored: dict[str, Pipeline] = {}  # by version
        self._ingestors: dict[int, Ingestor] = {}
        self._remarked: set[str] = set()
        self._lock = threading.Lock()

    def route(self, folders: tuple[str, ...]) -> Route:
        """`folders` lead from the watched folder to the file."""
        folders = tuple(composed(storable(folder)) for folder in folders)
        with self._lock:
            chosen = self._pipeline_of(folders[0]) if folders else None
            pipeline = chosen or self._order.pipeline
            if id(pipeline) not in self._ingestors:
                order = replace(self._order, pipeline=pipeline)
                self._ingestors[id(pipeline)] = Ingestor(self._database, self._storage, order)
        batch = self._batch(folders[1:] if chosen and len(folders) > 1 else folders)
        return Route(self._ingestors[id(pipeline)], pipeline.name, batch)

    def _pipeline_of(self, subfolder: str) -> Pipeline | None:
        """The user's own pipelines are known by their first use, also if that comes while we watch."""
        if subfolder in self._named:
            return self._named[subfolder]
        with self._database.read() as connection:
            in_use = pipelines_in_use(connection)
            if (version := in_use.get(subfolder)) is not None:
                if version not in self._stored:
                    self._stored[version] = stored_pipeline(connection, version)
                return self._stored[version]
        if subfolder not in self._remarked:
            self._remarked.add(subfolder)
            self._remark_on(subfolder, [*self._named, *in_use])
        return None

    def _remark_on(self, subfolder: str, names: list[str]) -> None:
        remark = f'The subfolder "{subfolder}" chooses no pipeline, so it is read with "{self._order.pipeline.name}".'
        if meant := get_close_matches(subfolder.lower(), names, 1, _LIKELY_SLIP):
            log.warning('%s Did you mean "%s"?', remark, meant[0])
        elif self._batch_by is not BatchBy.SUBFOLDER:
            log.info("%s To give it one, use --subfolder NAME=FILE.toml.", remark)

    def _batch(self, folders: tuple[str, ...]) -> str | None:
        parts = [self._order.batch]
        if self._batch_by is BatchBy.DAY:
            parts.append(date.today().isoformat())
        elif self._batch_by is BatchBy.SUBFOLDER:
            parts += folders[:1]
        return "-".join(filter(None, parts))[-LONGEST_BATCH:] or None
