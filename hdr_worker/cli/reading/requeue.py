"""`hdr retry` and `hdr reprocess`: queue stored pages again."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from hdr_worker.choices import Policy
from hdr_worker.cli import filters, options
from hdr_worker.cli.output.terminal import say
from hdr_worker.cli.startup import connected
from hdr_worker.errors import UsageError
from hdr_worker.text import counted

if TYPE_CHECKING:
    from hdr_worker.settings import Settings
    from hdr_worker.store.database import Database
    from hdr_worker.store.finding.queries import Filters

NewPipeline = Annotated[
    str | None,
    typer.Option("--pipeline", metavar="NAME|FILE.toml", help="Read with this pipeline.  [default: as before]"),
]
NewPolicy = Annotated[Policy | None, typer.Option("--policy", help="Read with this policy.  [default: as before]")]


def retry(
    source: filters.Source = None,
    batch: filters.Batch = None,
    documents: filters.Documents = None,
    pipeline: NewPipeline = None,
    policy: NewPolicy = None,
    classifier: options.ClassifierOption = None,
    model: options.ModelOption = None,
) -> None:
    """Queue failed pages again: all, or those chosen."""
    from hdr_worker.store.finding.queries import Filters

    chosen = Filters(source=source, batch=batch, documents=documents)
    with connected() as (settings, database):
        changes = _changes(policy, classifier)
        if model is not None:
            changes["model_version"] = _model_version(database, model)
        _requeue(settings, database, chosen, changes, pipeline, only_failed=True)


def reprocess(
    everything: Annotated[bool, typer.Option("--all", help="Every stored page.")] = False,
    source: filters.Source = None,
    batch: filters.Batch = None,
    documents: filters.Documents = None,
    page: filters.Page = None,
    status: filters.FieldStatus = None,
    pipeline: NewPipeline = None,
    policy: NewPolicy = None,
    classifier: options.ClassifierOption = None,
    model: options.ModelOption = None,
) -> None:
    """Read pages again with another pipeline, policy or model.

    Earlier readings are kept, and corrections stay in force.
    """
    from hdr_worker.store.finding.queries import Filters

    chosen = Filters(source=source, batch=batch, documents=documents, page=page, status=status)
    if chosen == Filters() and not everything:
        raise UsageError("Say which pages: --batch, --source, --document or --status, or else --all.")
    with connected() as (settings, database):
        changes = _changes(policy, classifier) | {"model_version": _model_version(database, model)}
        _requeue(settings, database, chosen, changes, pipeline, only_failed=False)


def _changes(policy: Policy | None, classifier: str | None) -> dict[str, Any]:
    changes: dict[str, Any] = {"policy": policy} if policy else {}
    return changes | ({"classifier": classifier} if policy or classifier else {})


def _model_version(database: "Database", named: str | None) -> str:
    from hdr_worker.model_folder import find_model
    from hdr_worker.store.recipes import default_model_version, save_model

    with database.read() as connection:
        default = default_model_version(connection) if named is None else None
    return default or save_model(database, find_model(named))


def _requeue(
    settings: "Settings",
    database: "Database",
    chosen: "Filters",
    changes: dict[str, Any],
    pipeline: str | None,
    only_failed: bool,
) -> None:
    from hdr_worker.cli.reading.queueing import hand_over
    from hdr_worker.pipeline_files.loading import load_pipeline
    from hdr_worker.store.queue.requeue import requeue
    from hdr_worker.store.recipes import save_pipeline

    name = None
    if pipeline is not None:
        loaded = load_pipeline(pipeline)
        name, changes = loaded.name, changes | {"pipeline_version": save_pipeline(database, loaded)}
    with database.write(exclusive=True) as connection:
        result = requeue(connection, chosen, changes=changes, pipeline=name, only_failed=only_failed)
    say(f"Queued {counted(result.pages, 'page')} again.")
    if result.without_scan:
        say(f"Left out {counted(result.without_scan, 'page')} with no stored scan: refused at intake, or purged.")
    if result.shared:
        say(f"Left out {counted(result.shared, 'page')} with items of other batches too. Name those batches as well.")
    hand_over(settings, database)
