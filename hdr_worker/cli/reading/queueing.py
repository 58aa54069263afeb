"""What `ingest` and `run` share: storing files with a progress bar, and waiting until they are read."""

import json
import sys
import time
from array import array
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

from hdr_worker.cli.output.terminal import say
from hdr_worker.errors import ServiceError
from hdr_worker.intake.ingest import Ingestor
from hdr_worker.intake.order import Order
from hdr_worker.intake.walk import walk
from hdr_worker.logs import OutageLog
from hdr_worker.settings import Settings
from hdr_worker.store.database import Database
from hdr_worker.store.deliveries.arrivals import Outcome, Receipt
from hdr_worker.store.finding.catalogue import other_pipelines
from hdr_worker.store.queue import progress
from hdr_worker.store.storage import open_storage
from hdr_worker.store.tables import State
from hdr_worker.text import counted

_MOST_REMARKS = 20  # of each harmless kind; failures are all named
_DOCUMENTS_AT_ONCE = 500


class Delivery:
    """The files of one command."""

    def __init__(self, settings: Settings, database: Database, *, lists_files: bool = False) -> None:
        """`lists_files` prints a line of JSON for each file, once it is stored."""
        self._settings, self._database, self._lists_files = settings, database, lists_files
        self._document_ids = array("q")
        self.tally: Counter[str] = Counter()

    def store(self, paths: list[Path], order: Order) -> None:
        ingestor = Ingestor(self._database, open_storage(self._settings, self._database), order)
        with _progress_bar() as bar:
            files = bar.add_task("Storing files", total=None)
            for entry in ingestor.ingest(walk(filter(self._exists, paths))):
                if isinstance(entry, Receipt):
                    self._note(entry)
                else:
                    self._remark("skipped", f"{entry.source} is {entry.what}; skipped.")
                    self._list(entry.source, "skipped")
                bar.advance(files)
        say(self._summary(order.pipeline.name))
        if self.tally[Outcome.NEW]:
            self._warn_of_twins()

    def adopt_unfinished(self) -> None:
        """Take on the documents that an earlier command left unread."""
        with self._database.read() as connection:
            for document_id, page_count in progress.unfinished_documents(connection):
                self._document_ids.append(document_id)
                self.tally["all pages"] += page_count

    def count_fields(self) -> Counter[str]:
        statuses: Counter[str] = Counter()
        with self._database.read() as connection:
            for ids in self.in_parts():
                statuses.update(progress.count_fields(connection, ids))
        return statuses

    def wait(self, worker: Future[None] | None = None) -> Counter[str]:
        """Wait until every page is done or failed, name the failures, and return the pages by state."""
        settled: Counter[str] = Counter()
        with _progress_bar() as bar:
            pages = bar.add_task("Reading pages", total=self.tally["all pages"])
            for ids in self.in_parts():
                for counts in _polled(self._database, ids, worker):
                    bar.update(pages, completed=settled.total() + counts[State.DONE] + counts[State.FAILED])
                settled.update(counts)
                if counts[State.FAILED]:
                    with self._database.read() as connection:
                        failures = progress.failures(connection, ids)
                    for failure in reversed(failures):
                        if failure.can_retry:  # the others were named when they were refused
                            say(failure.error)
        return settled

    def in_parts(self) -> Iterator[list[int]]:
        ids = sorted(set(self._document_ids))
        for start in range(0, len(ids), _DOCUMENTS_AT_ONCE):
            yield ids[start : start + _DOCUMENTS_AT_ONCE]

    def _exists(self, path: Path) -> bool:
        """A slip of the keyboard is no page that came in, and is not recorded as a failed one."""
        try:
            path.lstat()
        except FileNotFoundError:
            self.tally["missing"] += 1
            say(error := f"{path} does not exist. Check the path.")
            self._list(str(path.absolute()), "missing", error=error)
            return False
        except OSError:
            pass  # the walk names the cause
        return True

    def _warn_of_twins(self) -> None:
        with self._database.read() as connection:
            others = {name for ids in self.in_parts() for name in other_pipelines(connection, ids)}
        for name in sorted(others):
            say(
                f'Some of these scans are also stored under the pipeline "{name}". Queries list both readings, and '
                "each page counts once: in the batch that had it first, as it was last sent there."
            )

    def _note(self, receipt: Receipt) -> None:
        self._document_ids.append(receipt.document.id)
        self.tally["pages"] += receipt.new_pages
        self.tally["all pages"] += 0 if receipt.outcome is Outcome.DUPLICATE else receipt.document.page_count
        self._remark(receipt.outcome, receipt.remark())
        self._list(receipt.source, receipt.outcome, receipt.document.id, receipt.new_pages, receipt.error)

    def _list(
        self, source: str, outcome: str, document: int | None = None, queued: int = 0, error: str | None = None
    ) -> None:
        if self._lists_files:
            line = {"document": document, "source": source, "outcome": outcome, "queued": queued, "error": error}
            print(json.dumps(line), flush=True)

    def _remark(self, kind: str, remark: str | None) -> None:
        self.tally[kind] += 1
        if remark and (kind == Outcome.REFUSED or self.tally[kind] <= _MOST_REMARKS):
            say(remark)

    def _summary(self, pipeline: str) -> str:
        tally = self.tally
        files = counted(tally[Outcome.NEW] + tally[Outcome.GROWN], "file")
        parts = [f'Queued {counted(tally["pages"], "page")} of {files} for the pipeline "{pipeline}"']
        others = {
            Outcome.KNOWN: f"{tally[Outcome.KNOWN]:,} stored before",
            Outcome.DUPLICATE: counted(tally[Outcome.DUPLICATE], "duplicate"),
            "skipped": f"{tally['skipped']:,} skipped",
            Outcome.REFUSED: f"{tally[Outcome.REFUSED]:,} failed",
            "missing": f"{tally['missing']:,} not found",
        }
        parts += [text for kind, text in others.items() if tally[kind]]
        hint = " Known scans are not read again; `hdr reprocess` does that."
        return f"{'; '.join(parts)}.{hint if tally[Outcome.KNOWN] or tally[Outcome.DUPLICATE] else ''}"


def drain(database: Database, worker: Future[None]) -> None:
    """Wait until no page at all is left to read."""
    with _progress_bar() as bar:
        pages, total = bar.add_task("Reading earlier pages", total=None), 0
        for counts in _polled(database, None, worker):
            left = counts[State.PENDING] + counts[State.RUNNING]
            total = max(total, left)
            bar.update(pages, total=total, completed=total - left)


def hand_over(settings: Settings, database: Database) -> None:
    """Publish what was queued, and say so if nobody is there to read it."""
    from hdr_worker.jobs.feeder import announce

    try:
        announce(settings, database)
    except ServiceError as outage:
        raise ServiceError(f"{outage} The pages are stored, and will be read once it is back.") from None
    with database.read() as connection:
        if not progress.live_workers(connection) and (waiting := progress.count_unfinished(connection)):
            say(f"No worker is running for {counted(waiting, 'waiting page')}. Start `hdr worker`, or `hdr run`.")


def _polled(database: Database, ids: Sequence[int] | None, worker: Future[None] | None) -> Iterator[dict[str, int]]:
    outage = OutageLog("The database")
    while True:
        if worker is not None and worker.done():
            worker.result()
        started = time.monotonic()
        try:
            with database.read() as connection:
                counts = progress.count_pages(connection, ids)
        except ServiceError as error:
            outage.failed(error)
        else:
            outage.worked()
            yield counts
            if not counts[State.PENDING] and not counts[State.RUNNING]:
                return
        time.sleep(min(2, max(0.2, 100 * (time.monotonic() - started))))


def _progress_bar() -> Progress:
    columns = TextColumn("{task.description}"), BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    shown = sys.stderr.isatty()
    return Progress(
        *columns,
        console=Console(stderr=True),
        redirect_stdout=False,
        transient=True,
        disable=not shown,
        refresh_per_second=4,
    )
