"""`hdr train`: build a model folder."""

from pathlib import Path
from typing import Annotated, Any

import typer

from hdr_worker.cli import options
from hdr_worker.cli.models import learning
from hdr_worker.cli.models import method_options as classic
from hdr_worker.cli.output.terminal import say
from hdr_worker.errors import UsageError


@classic.with_settings
def train(
    settings: dict[str, Any],
    out: learning.OutOption,
    labels: learning.LabelsOption = None,
    corrections: Annotated[bool, typer.Option("--corrections", help="Learn from the stored corrections.")] = False,
    pipeline: options.PipelineOption = options.DEFAULT_PIPELINE,
    model: Annotated[str | None, typer.Option(metavar="DIR", help="Go on from this model's weights.")] = None,
    data: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Build the learned model from the public data sets here.")
    ] = None,
    code_line: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Train only the code line's network, from the data sets here.")
    ] = None,
    skimmer: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Train only the small recognizer, from the data sets and fonts here."),
    ] = None,
    layout: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Train only the sheet and line detectors, from the same.")
    ] = None,
    marks: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Train only the mark detector, from the same.")
    ] = None,
    calibrate: Annotated[
        list[Path] | None, typer.Option(metavar="LABELS.csv", help="Fit the confidence anew on these scans.")
    ] = None,
    effort: Annotated[
        float, typer.Option(metavar="N", min=0.0001, max=100, help="Train this many times as long.")
    ] = 1.0,
    methods: classic.MethodsOption = None,
    mnist: classic.MnistOption = None,
    images: classic.ImagesOption = None,
) -> None:
    """Build a model folder for --model.

    It may be adapted to your scans, of a classic method, or trained from nothing.
    """
    if sum(map(bool, (labels, corrections, methods, code_line, skimmer, layout, marks, data or calibrate))) != 1:
        raise UsageError(
            "Give one of --labels LABELS.csv or --corrections (to adapt the model to your scans), "
            "--method NAME (a classic method), --data DIR (the learned model, from the public sets), "
            "--code-line DIR (the reader of E-13B), --skimmer DIR (the small recognizer), "
            "--layout DIR (the networks that find documents), --marks DIR (the mark detector) "
            "or --calibrate LABELS.csv (the confidence alone; it may also follow --data)."
        )
    if methods:
        _train_classic(methods, mnist, images, out, settings)
    elif code_line:
        learning.rebuild_code_line(code_line, model, out, effort)
    elif skimmer:
        learning.rebuild_small_recognizer(skimmer, model, out, effort)
    elif layout:
        learning.rebuild_layout(layout, model, out, effort)
    elif marks:
        learning.rebuild_marks(marks, model, out, effort)
    elif data or calibrate:
        learning.rebuild(data, model, out, calibrate or [], pipeline, effort)
    else:
        learning.improve(out, labels, pipeline, model, effort)


def _train_classic(
    methods: list[str], mnist: Path | None, images: Path | None, out: Path, settings: dict[str, Any]
) -> None:
    from hdr_worker.training.classic.fitting import build_model
    from hdr_worker.training.classic.methods import find_recipes
    from hdr_worker.training.digit_sets import load_digit_set

    recipes = find_recipes(methods, settings)
    digits = load_digit_set(mnist, images)
    for name, accuracy in build_model(recipes, digits, out, say).items():
        print(f"{name}: {accuracy:.2%} of {len(digits.test):,} test digits right")
    say(f"Wrote the model. Read with it by adding --model {out}")
