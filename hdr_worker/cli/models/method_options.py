"""Options of the classic methods, shared by `train` and `compare`. Each is named as its key in a recipe."""

from pathlib import Path
from typing import Annotated

import typer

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
KOption = Annotated[int | None, typer.Option("--k", "-k", metavar="N", help="kNN: the neighbours that vote.")]
DistanceOption = Annotated[
    str | None, typer.Option("--distance", metavar="euclidean|cityblock|chebyshev", help="kNN: the distance.")
]
HiddenOption = Annotated[
    list[int] | None, typer.Option("--hidden", metavar="N", help="BP: a hidden layer's size. Repeat for more layers.")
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
