"""`hdr train`: build a model folder."""

from pathlib import Path
from typing import Annotated, Any

import typer

from hdr_worker.cli import method_options as classic
from hdr_worker.cli.terminal import say
from hdr_worker.errors import UsageError


def train(
    context: typer.Context,
    out: Annotated[Path, typer.Option("--out", metavar="DIR", help="The model folder to write.")],
    methods: classic.MethodsOption = None,
    mnist: classic.MnistOption = None,
    images: classic.ImagesOption = None,
    components: classic.ComponentsOption = None,
    k: classic.KOption = None,
    distance: classic.DistanceOption = None,
    hidden: classic.HiddenOption = None,
    activation: classic.ActivationOption = None,
    loss: classic.LossOption = None,
    learning_rate: classic.LearningRateOption = None,
    batch_size: classic.BatchSizeOption = None,
    epochs: classic.EpochsOption = None,
    patience: classic.PatienceOption = None,
) -> None:
    """Build a model folder for --model."""
    if not methods:
        raise UsageError("Name a method, as in: hdr train --method gradient-bp --mnist DIR --out DIR")
    _train_classic(methods, mnist, images, out, context.params)


def _train_classic(
    methods: list[str], mnist: Path | None, images: Path | None, out: Path, options: dict[str, Any]
) -> None:
    from hdr_worker.training.classic.fitting import build_model
    from hdr_worker.training.classic.methods import find_recipes
    from hdr_worker.training.digit_sets import load_digit_set

    recipes = find_recipes(methods, options)
    digits = load_digit_set(mnist, images)
    for name, accuracy in build_model(recipes, digits, out, say).items():
        print(f"{name}: {accuracy:.2%} of {len(digits.test):,} test digits right")
    say(f"Wrote the model. Read with it by adding --model {out}")
