"""`hdr ingest`: store scans and queue their pages."""

from typing import Annotated

import typer

from hdr_worker.cli import options
from hdr_worker.cli.output.terminal import say
from hdr_worker.cli.startup import connected
from hdr_worker.errors import ServiceError
from hdr_worker.text import counted


def ingest(
    paths: options.PathsArgument,
    pipeline: options.PipelineOption = options.DEFAULT_PIPELINE,
    policy: options.PolicyOption = options.DEFAULT_POLICY,
    classifier: options.ClassifierOption = None,
    model: options.ModelOption = None,
    batch: options.BatchOption = None,
    wait: Annotated[bool, typer.Option("--wait", help="Return only when workers have read the pages.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print what became of each file, one object a line.")] = False,
) -> None:
    """Store files, folders and archives, and queue one job a page."""
    from hdr_worker.cli.reading.queueing import Delivery, hand_over
    from hdr_worker.intake.order import make_order

    order = make_order(pipeline, policy, classifier, model, batch)
    with connected() as (settings, database):
        delivery = Delivery(settings, database, lists_files=as_json)
        delivery.store(paths, order)
        try:
            hand_over(settings, database)
        except ServiceError as outage:
            if not wait:
                raise
            say(str(outage))
        failed = delivery.tally["refused"]
        if wait:
            pages = delivery.wait()
            say(f"{counted(pages['done'], 'page')} read, {(failed := pages['failed']):,} failed.")
    raise typer.Exit(1 if failed or delivery.tally["missing"] else 0)
