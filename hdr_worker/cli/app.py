"""The list of commands, in the order that `hdr --help` shows them."""

import typer

from hdr_worker.cli.models import compare, evaluate, learning, model, train
from hdr_worker.cli.output.help import PlainHelp
from hdr_worker.cli.reading import ingest, pipelines, read, requeue, services
from hdr_worker.cli.results import batch, changes, correct, export, query, review
from hdr_worker.cli.upkeep import check, doctor, status, stored

app = typer.Typer(
    cls=PlainHelp,
    help="Read handwritten digits from scanned cheques and forms into a SQL database.",
    no_args_is_help=True,
    context_settings={"help_option_names": ["--help", "-h"]},
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"hdr {version('hdr-worker')}")
        raise typer.Exit


@app.callback()
def _common_options(
    version: bool = typer.Option(False, "--version", callback=_show_version, is_eager=True, help="Show the version."),
) -> None:
    pass


# One line a command: `app.command()(module.function)`, or `app.add_typer(module.app, name=...)` for a group.
app.command()(services.run)
app.command()(read.read)
app.command()(ingest.ingest)
app.command()(services.watch)
app.command()(services.worker)
app.command()(status.status)
app.command()(query.query)
app.command()(export.export)
app.add_typer(batch.app, name="batch")
app.command()(changes.changes)
app.command()(requeue.retry)
app.command()(requeue.reprocess)
app.command()(review.review)
app.command()(correct.correct)
app.command()(stored.purge)
app.command()(stored.backup)
app.command()(check.check)
app.command()(doctor.doctor)
app.add_typer(stored.database_app, name="db")
app.command()(train.train)
app.command()(learning.learn)
app.command()(evaluate.evaluate)
app.add_typer(model.app, name="model")
app.add_typer(pipelines.app, name="pipelines")
app.command()(compare.compare)
