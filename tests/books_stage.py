"""The database, pipelines and files on which the state machine plays, and what its reader finds in each picture."""

from collections import Counter
from dataclasses import replace
from functools import cache

import sqlalchemy as sa
from PIL import Image

from hdr_worker.choices import Policy, Status
from hdr_worker.intake.ingest import Ingestor
from hdr_worker.intake.order import make_order
from hdr_worker.pipeline_files.loading import load_pipeline
from hdr_worker.store import tables
from hdr_worker.store.recipes import save_pipeline
from hdr_worker.store.storage import open_storage
from tests.books_model import AMOUNTS, FILES, NUMBERS, PICTURES
from tests.scan_files import tiff_of, write
from tests.stored import CHEQUE, field, pipeline_file

PLACE_HEIGHT = 1000
_UNCHANGING = ("pipelines", "models", "default_models", "installation", "workers")


def _plan_once(connection, _):
    connection.prepared_max = 1000
    connection.execute("SET plan_cache_mode = force_generic_plan; SET jit = off")
    connection.commit()


class Stage:
    """What all runs on one database share."""

    def __init__(self, site):
        self.database, self.settings = site.database, site.settings
        # On tables this small, pings, server-side cursors and planning would take most of a server's time.
        self.database.engine.pool._pre_ping = self.database.engine.dialect.supports_server_side_cursors = False
        if self.database.path is None:
            self.database.engine.dispose()
            sa.event.listen(self.database.engine, "connect", _plan_once)
        files = {"plain": pipeline_file(site, {"amount": "amount", "date": "date"}, name="plain")}
        files["coded"] = pipeline_file(site, *CHEQUE, name="coded")
        self.pipelines = {name: load_pipeline(path) for name, path in files.items()}
        self.versions = {name: save_pipeline(self.database, pipeline) for name, pipeline in self.pipelines.items()}
        self.names = {version: name for name, version in self.versions.items()}
        storage = open_storage(self.settings, self.database)
        self.ingestors = {
            name: Ingestor(self.database, storage, make_order(path, Policy.FAST, None, "classic", None))
            for name, path in files.items()
        }
        self.files = [
            write(site.folder / f"{n}.tif", tiff_of(*(Image.new("L", (40, 20), 10 * n + p) for p in pictures)))
            for n, pictures in enumerate(FILES)
        ]
        self.broken = write(site.folder / "broken.png", b"")
        self.tables = [table for table in tables.metadata.sorted_tables if table.name not in _UNCHANGING]
        self.steps = Counter()
        self.empty = self.dump()

    def dump(self):
        with self.database.snapshot() as connection:
            return {table: connection.execute(table.select()).mappings().all() for table in self.tables}

    def load(self, dumped):
        """As restoring a backup does, this also sets back the counters that give out ids."""
        with self.database.write(exclusive=True) as connection:
            for table in reversed(self.tables):
                connection.execute(table.delete())
            if self.database.path:
                connection.exec_driver_sql("UPDATE sqlite_sequence SET seq = 0 WHERE name = 'changes'")
            for table, rows in dumped.items():
                if rows:
                    connection.execute(table.insert(), rows)


@cache
def fields_read(picture, how, is_coded):
    """Return the fields, and the amount in each place."""
    places = list(range(len(PICTURES[picture])))
    places = {"upper": places[:1], "lower": places[-1:]}.get(how, places)
    found, amounts = [], {}
    for item, place in enumerate(places, start=1):
        cheque, top = PICTURES[picture][place], place * PLACE_HEIGHT
        amounts[place] = "7.00" if how in ("wrong", "doubtful") else AMOUNTS[cheque]
        status = Status.REVIEW if how == "doubtful" else Status.ACCEPTED
        own = [
            field("amount", amounts[place], status, "amount", top),
            field("date", f"2026-01-0{NUMBERS[cheque][-1]}", kind="date", top=top + 100),
            *[field("number", NUMBERS[cheque], top=top + 200)] * is_coded,
        ]
        found += [replace(one, item=item, digits=()) for one in own]
    return found, amounts
