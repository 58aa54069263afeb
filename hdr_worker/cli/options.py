"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

from hdr_worker.choices import Classifier, Policy

DEFAULT_PIPELINE = "page"
DEFAULT_POLICY = Policy.BALANCED

PathsArgument = Annotated[
    list[Path],
    typer.Argument(metavar="PATH", readable=False, help="Scans, folders of scans, archives, mail or X9.37 files."),
]
PipelineOption = Annotated[
    str,
    typer.Option("--pipeline", metavar="NAME|FILE.toml", help="The kind of document; `hdr pipelines` lists them."),
]
PolicyOption = Annotated[Policy, typer.Option("--policy", help="How much time to spend on a page.")]
ClassifierOption = Annotated[
    Classifier | None,
    typer.Option("--classifier", help="Tell digits by k nearest neighbours or the back-propagation network alone."),
]
ModelOption = Annotated[
    str | None,
    typer.Option("--model", metavar="DIR", help="A model folder to use in place of the default model."),
]
BatchOption = Annotated[
    str | None,
    typer.Option("--batch", metavar="NAME", help="A label for these pages, to find them by later."),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON, one object a line.")]
ConcurrencyOption = Annotated[
    int | None,
    typer.Option("--concurrency", min=1, metavar="N", help="Pages to read at once.  [default: one a core]"),
]
