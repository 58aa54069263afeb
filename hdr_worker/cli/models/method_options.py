"""Options of the classic methods, shared by `train` and `compare`. Each is named as its key in a recipe."""

from pathlib import Path
from typing import Annotated

import typer

from hdr_worker.cli.option_groups import Command, with_options

MnistOption = Annotated[Path | None, typer.Option("--mnist", metavar="DIR", help="A folder of MNIST's four IDX files.")]
ImagesOption = Annotated[
    Path | None,
    typer.Option("--images", metavar="DIR", help="Your own digit images, in subfolders 0 to 9, in place of --mnist."),
]
MethodsOption = Annotated[
    list[str] | None,
    typer.Option("--method", metavar="NAME", help="A classic method, such as gradient-bp or pca-knn. May be repeated."),
]
ComponentsOption = Annotated[int | None, typer.Option("--components", metavar="N", help="Principal components kept.")]
KOption = Annotated[
    int | None, typer.Option("--k", "-k", metavar="N", help="kNN (k nearest neighbours): how many vote.")
]
DistanceOption = Annotated[
    str | None, typer.Option("--distance", metavar="euclidean|cityblock|chebyshev", help="kNN: the distance.")
]
HiddenOption = Annotated[
    list[int] | None,
    typer.Option("--hidden", metavar="N", help="BP (back-propagation): a hidden layer's size. May be repeated."),
]
ActivationOption = Annotated[
    str | None, typer.Option("--activation", metavar="relu|sigmoid", help="BP: the kind of hidden unit.")
]
LossOption = Annotated[str | None, typer.Option("--loss", metavar="cross-entropy|squared", help="BP: the loss.")]
LearningRateOption = Annotated[
    float | None, typer.Option("--learning-rate", metavar="RATE", help="BP: the first epoch's learning rate.")
]
BatchSizeOption = Annotated[int | None, typer.Option("--batch-size", metavar="N", help="BP: the samples of a step.")]
EpochsOption = Annotated[int | None, typer.Option("--epochs", metavar="N", help="BP: the most passes over the set.")]
PatienceOption = Annotated[
    int | None, typer.Option("--patience", metavar="N", help="BP: stop after this many epochs without a gain.")
]
_SETTINGS = {
    "components": ComponentsOption, "k": KOption, "distance": DistanceOption, "hidden": HiddenOption,
    "activation": ActivationOption, "loss": LossOption, "learning_rate": LearningRateOption,
    "batch_size": BatchSizeOption, "epochs": EpochsOption, "patience": PatienceOption,
}  # fmt: skip


def with_settings(command: Command) -> Command:
    """Give a command the methods' settings as options. It gets them as its first argument, a dict."""
    return with_options(command, _SETTINGS, dict, first=False)
