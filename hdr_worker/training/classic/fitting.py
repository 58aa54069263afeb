"""From labelled digits to trained methods and their model folder."""

from collections.abc import Callable, Sequence
from pathlib import Path

from hdr_worker.choices import Classifier
from hdr_worker.classic import ClassicClassifiers
from hdr_worker.classic.arrays import Floats, Integers
from hdr_worker.classic.features import EXTRACTORS
from hdr_worker.classic.knn import NearestNeighbours
from hdr_worker.classic.method import Method
from hdr_worker.classic.recipe import Recipe
from hdr_worker.errors import UsageError
from hdr_worker.model_folder import MANIFEST, read_manifest
from hdr_worker.training.classic.backprop import Epoch, train_network
from hdr_worker.training.digit_sets import Digits, DigitSet


def train_method(recipe: Recipe, digits: Digits, on_epoch: Callable[[Epoch], None] = lambda _: None) -> Method:
    return fit_measured(recipe, EXTRACTORS[recipe.features].measure_all(digits.glyphs), digits.labels, on_epoch)


def fit_measured(
    recipe: Recipe, measured: Floats, labels: Integers, on_epoch: Callable[[Epoch], None] = lambda _: None
) -> Method:
    """Like `train_method`, for (n, measurements) that the recipe's extractor has already taken."""
    extractor = EXTRACTORS[recipe.features].fit(measured, labels, recipe.components)
    features = extractor.project(measured)
    if recipe.classifier is Classifier.BP:
        return Method(recipe, extractor, train_network(features, labels, recipe, on_epoch))
    neighbours = NearestNeighbours.fit(features, labels, recipe.k, recipe.distance, extractor.per_digit)
    return Method(recipe, extractor, neighbours)


def build_model(
    recipes: Sequence[Recipe], digits: DigitSet, folder: Path, report: Callable[[str], None]
) -> dict[str, float]:
    """Train at most one kNN and one BP method into a model folder; return each one's accuracy on the test digits."""
    if len({recipe.classifier for recipe in recipes}) < len(recipes):
        raise UsageError("A model holds at most one kNN and one BP method. Train the others into folders of their own.")
    if (folder / MANIFEST).is_file() and read_manifest(folder)["kind"] != "classic":
        raise UsageError(f"{folder} holds a learned model. Choose another folder for --out.")

    def train(recipe: Recipe) -> Method:
        def on_epoch(epoch: Epoch) -> None:
            report(f"{recipe.name}: epoch {epoch.number}, {epoch.validation_error:.2%} validation error")

        report(f"{recipe.name}: training on {len(digits.training):,} digits")
        return train_method(recipe, digits.training, on_epoch)

    try:
        folder.mkdir(parents=True, exist_ok=True)
        methods = [train(recipe) for recipe in recipes]
        ClassicClassifiers(methods).save(folder, f"{digits.name}, {len(digits.training)} digits")
    except OSError as error:
        raise UsageError(f"{folder} cannot be written: {error.strerror}. Choose another folder for --out.") from None
    glyphs, labels = digits.test.glyphs, digits.test.labels
    return {m.recipe.name: float((m.probabilities(glyphs).argmax(axis=1) == labels).mean()) for m in methods}
