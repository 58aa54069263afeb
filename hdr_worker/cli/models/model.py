"""`hdr model`: which model reads the pages that are queued from now on."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hdr_worker.choices import Policy
from hdr_worker.cli import options
from hdr_worker.cli.output.terminal import say
from hdr_worker.cli.startup import connected
from hdr_worker.errors import UsageError

if TYPE_CHECKING:
    from hdr_worker.store.database import Database

app = typer.Typer(help="Choose the default model, or go back to the one before.", no_args_is_help=True)
_FROM_NOW_ON = "Pages queued from now on are read with it; `hdr reprocess` reads earlier ones again."


@app.command("list")
def list_models(as_json: options.JsonOption = False) -> None:
    """List the shipped model and those in the database; * marks the default."""
    from hdr_worker.cli.output.columns import print_columns
    from hdr_worker.model_folder import find_model, model_version
    from hdr_worker.store.finding.catalogue import stored_models
    from hdr_worker.store.recipes import default_model_history
    from hdr_worker.store.reports.export import json_line

    with connected() as (_, database), database.read() as connection:
        pages = {model.version: model.pages for model in stored_models(connection)}
        history = default_model_history(connection)
    shipped = model_version(find_model())
    default = (history[0].model_version if history else None) or shipped
    last_choice = {choice.model_version or shipped: choice for choice in reversed(history)}
    table = [["", "version", "", "last made the default", "pages read"]]
    for version in dict.fromkeys([*pages, shipped]):
        choice, read = last_choice.get(version), pages.get(version, 0)
        if as_json:
            row = {"version": version, "default": version == default, "shipped": version == shipped, "pages": read}
            chosen = {"chosen_by": choice and choice.chosen_by, "chosen_at": choice and choice.chosen_at}
            sys.stdout.write(json_line({**row, **chosen}))
        when = f"{choice.chosen_at.astimezone():%Y-%m-%d %H:%M} by {choice.chosen_by}" if choice else ""
        table.append(["*" * (version == default), version, "shipped" * (version == shipped), when, f"{read:,}"])
    if not as_json:
        print_columns(table, left=4)


@app.command()
def use(
    model: Annotated[
        str, typer.Argument(metavar="DIR", help='A model folder, a version from `hdr model list`, or "default".')
    ],
) -> None:
    """Make a model the default, on every machine. Workers need no restart."""
    from hdr_worker.review.correcting import local_user
    from hdr_worker.store.recipes import choose_default_model, default_model_version

    with connected() as (_, database):
        version = _stored_version(database, model)
        with database.write(exclusive=True) as connection:
            if (before := default_model_version(connection)) != version:
                choose_default_model(connection, version, local_user())
    if before == version:
        say(f"The default is already {_called(version)}.")
    else:
        say(f"The default is now {_called(version)}. {_FROM_NOW_ON}")
        say(f"`hdr model restore` goes back to {_called(before)}.")


@app.command()
def restore() -> None:
    """Go back to the model that was the default before. A second time undoes that."""
    from hdr_worker.review.correcting import local_user
    from hdr_worker.store.recipes import choose_default_model, default_model_history

    with connected() as (_, database), database.write(exclusive=True) as connection:
        current, *earlier = [choice.model_version for choice in default_model_history(connection)] + [None]
        if not (others := [version for version in earlier if version != current]):
            raise UsageError("The shipped model has always been the default. `hdr model use DIR` chooses another.")
        choose_default_model(connection, others[0], local_user())
    say(f"The default is {_called(others[0])} again, in place of {_called(current)}. {_FROM_NOW_ON}")


def _stored_version(database: "Database", named: str) -> str | None:
    """The shipped model is None, not its version, so that an upgrade of hdr brings the newer one into force."""
    from hdr_worker.model_folder import find_model, model_version
    from hdr_worker.store.finding.catalogue import stored_models
    from hdr_worker.store.recipes import save_model

    shipped = model_version(find_model())
    with database.read() as connection:
        known = {model.version for model in stored_models(connection)} | {shipped}
    if (version := named) not in known:
        _try_out(folder := find_model(named))
        version = save_model(database, folder)
    return None if version == shipped else version


def _try_out(folder: Path) -> None:
    """A damaged model is refused here, and not by every worker on every page."""
    import numpy as np

    from hdr_worker.pipeline_files.loading import load_pipeline
    from hdr_worker.recognition.model import load_model
    from hdr_worker.recognition.predictor import read_page
    from hdr_worker.scans import Page

    model, stroke = load_model(folder), np.full((64, 128), 255, np.uint8)
    stroke[14:50, 62:66] = 0
    read_page(Page(stroke, 128, 64), load_pipeline("field"), model, Policy.ACCURATE)
    features = model.networks.classifiers.encode((stroke == 0).astype(np.float32), np.array([[60, 12, 68, 52]]))
    for name in model.networks.classifiers.names:
        model.networks.classifiers.classify(name, features)


def _called(version: str | None) -> str:
    return version or "the shipped model"
