"""`hdr run`, `hdr watch` and `hdr worker`: the commands that keep running."""

import sys
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hdr_worker.choices import BatchBy
from hdr_worker.cli import options
from hdr_worker.cli.output.terminal import say
from hdr_worker.cli.results.review import DEFAULT_PORT, PortOption, review_beside
from hdr_worker.cli.startup import Terminated, connected, start
from hdr_worker.errors import UsageError
from hdr_worker.text import counted

if TYPE_CHECKING:
    from hdr_worker.intake.inbox import Inbox
    from hdr_worker.intake.order import Order
    from hdr_worker.intake.watcher import Watcher
    from hdr_worker.settings import Settings
    from hdr_worker.store.database import Database

DoneOption = Annotated[
    Path | None, typer.Option("--done", metavar="DIR", help="Where stored files go.  [default: done, in the folder]")
]
FailedOption = Annotated[
    Path | None, typer.Option("--failed", metavar="DIR", help="Where bad files go.  [default: failed, in the folder]")
]
KeepOption = Annotated[bool, typer.Option("--keep", help="Leave files in the watched folder.")]
BatchByOption = Annotated[
    BatchBy | None,
    typer.Option("--batch-by", help="Name each watched file's batch after its subfolder, or the day it came in."),
]
SubfolderOption = Annotated[
    list[str] | None,
    typer.Option(
        "--subfolder", metavar="NAME=PIPELINE", help="Read this subfolder with this pipeline; may be repeated."
    ),
]


def run(
    paths: Annotated[
        list[Path] | None, typer.Argument(metavar="PATH", readable=False, help="Scans, folders or archives.")
    ] = None,
    folder: Annotated[
        Path | None, typer.Option("--watch", metavar="DIR", help="Keep running, and take what is put in this folder.")
    ] = None,
    pipeline: options.PipelineOption = options.DEFAULT_PIPELINE,
    policy: options.PolicyOption = options.DEFAULT_POLICY,
    classifier: options.ClassifierOption = None,
    model: options.ModelOption = None,
    batch: options.BatchOption = None,
    concurrency: options.ConcurrencyOption = None,
    done: DoneOption = None,
    failed: FailedOption = None,
    keep: KeepOption = False,
    batch_by: BatchByOption = None,
    subfolders: SubfolderOption = None,
    with_review: Annotated[
        bool, typer.Option("--review", help="Also serve the review page, and keep running.")
    ] = False,
    port: PortOption = DEFAULT_PORT,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print each page with its fields, one object a line.")
    ] = False,
) -> None:
    """Store scans, read them and print the result, on this machine."""
    from concurrent.futures import as_completed

    from hdr_worker.cli.reading.finished import print_results
    from hdr_worker.cli.reading.queueing import Delivery, drain
    from hdr_worker.intake.order import make_order
    from hdr_worker.jobs.feeder import announce
    from hdr_worker.jobs.supervisor import running_worker
    from hdr_worker.store.queue.progress import count_unfinished

    if folder is None and (batch_by or subfolders):
        raise UsageError("--batch-by and --subfolder go with --watch. For the files that you name, use --batch.")
    if folder is not None and as_json:
        raise UsageError("--json does not go with --watch. `hdr changes --follow` prints each page as it is read.")
    order = make_order(pipeline, policy, classifier, model, batch)
    with connected() as (settings, database), ExitStack() as beside:
        delivery = Delivery(settings, database)
        if with_review:
            beside.enter_context(suppress(Terminated))
            serving = beside.enter_context(review_beside(settings, database, port, order))
        if folder is not None:
            watcher = _watcher(
                settings, database, _inbox(settings, folder, done, failed, keep), order, batch_by, subfolders
            )
            with (
                suppress(Terminated),
                running_worker(settings, concurrency) as worker,
                watcher.beside(worker) as watching,
            ):
                if paths:
                    delivery.store(paths, order)
                watching.result()
            return None
        if done or failed or keep:
            say("--done, --failed and --keep go with --watch; the files that you name stay where they are.")
        announce(settings, database)  # with no broker to be had, end now rather than wait for ever
        with database.read() as connection:
            waiting = count_unfinished(connection)
        with running_worker(settings, concurrency) as worker:
            if paths:
                if waiting:
                    say(f"Also reading {counted(waiting, 'page')} queued earlier.")
                delivery.store(paths, order)
            else:
                delivery.adopt_unfinished()
            pages = delivery.wait(worker)
            if with_review:
                if paths:
                    print_results(database, delivery, pages["done"], pages["failed"], as_json=as_json)
                    sys.stdout.flush()
                return next(as_completed([worker, serving])).result()
            drain(database, worker)
        print_results(database, delivery, pages["done"], pages["failed"], as_json=as_json)
        raise typer.Exit(1 if pages["failed"] or delivery.tally["missing"] else 0)


def watch(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder to watch; made if it is missing.")],
    pipeline: options.PipelineOption = options.DEFAULT_PIPELINE,
    policy: options.PolicyOption = options.DEFAULT_POLICY,
    classifier: options.ClassifierOption = None,
    model: options.ModelOption = None,
    batch: options.BatchOption = None,
    done: DoneOption = None,
    failed: FailedOption = None,
    keep: KeepOption = False,
    batch_by: BatchByOption = None,
    subfolders: SubfolderOption = None,
) -> None:
    """Store and queue the scans that are put in a folder."""
    from hdr_worker.intake.order import make_order
    from hdr_worker.logs import log
    from hdr_worker.store.queue.progress import live_workers

    order = make_order(pipeline, policy, classifier, model, batch)
    with suppress(Terminated), connected() as (settings, database):
        watcher = _watcher(
            settings, database, _inbox(settings, folder, done, failed, keep), order, batch_by, subfolders
        )
        with database.read() as connection:
            if not live_workers(connection):
                log.info("No worker is running, so pages will wait. Start `hdr worker`, or use `hdr run --watch`.")
        with watcher.beside(None) as watching:
            watching.result()


def worker(concurrency: options.ConcurrencyOption = None) -> None:
    """Read queued pages until stopped."""
    settings = start()
    with suppress(Terminated):
        from hdr_worker.jobs.supervisor import running_worker

        with running_worker(settings, concurrency) as running:
            running.result()


def _inbox(settings: "Settings", folder: Path, done: Path | None, failed: Path | None, keep: bool) -> "Inbox":
    from hdr_worker.intake.inbox import Inbox
    from hdr_worker.store.storage import open_storage

    return Inbox(folder, done, failed, keep, ignored=[settings.home, Path(open_storage(settings).name)])


def _watcher(
    settings: "Settings",
    database: "Database",
    inbox: "Inbox",
    order: "Order",
    batch_by: BatchBy | None,
    subfolders: list[str] | None,
) -> "Watcher":
    from hdr_worker.intake.routing import Router
    from hdr_worker.intake.watcher import Watcher
    from hdr_worker.pipeline_files.loading import load_pipeline
    from hdr_worker.store.storage import open_storage

    pipelines = {}
    for choice in subfolders or ():
        name, _, pipeline = choice.partition("=")
        if not pipeline or not name.strip("/") or "/" in name.strip("/"):
            raise UsageError(
                f"--subfolder {choice} is wrong. Name a folder directly in the watched one, and its pipeline, "
                "as in slips=deposit.toml."
            )
        pipelines[name.strip("/")] = load_pipeline(Path(pipeline).expanduser() if pipeline[0] == "~" else pipeline)
    router = Router(database, open_storage(settings, database), order, pipelines, batch_by)
    return Watcher(settings, database, inbox, router)
