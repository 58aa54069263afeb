"""How a method's accuracy moves with one setting. These curves are for the report; no setting is chosen on them."""

from typing import get_args

from hdr_worker.classic.arrays import Floats
from hdr_worker.classic.knn import NearestNeighbours, vote
from hdr_worker.classic.method import Method
from hdr_worker.neighbours import Distance
from hdr_worker.training.classic.fitting import fit_measured
from hdr_worker.training.digit_sets import DigitSet

Curve = list[tuple[float, float]]
"""A setting's values, each with its accuracy."""

KS = (1, 2, 3, 5)
COMPONENTS = (5, 10, 20, 40, 80)
TEST_DIGITS = 2000
"""Each point is tested on at most this many digits, taken evenly from the test set."""
TRAINING_DIGITS = 15_000
"""Each point of the components' curve is trained on at most this many."""
_LEAST_TRAINING = 40


class Sweeps:
    def __init__(self, method: Method, digits: DigitSet) -> None:
        self._method, self._labels = method, digits.training.labels
        test = digits.test[:: -(-len(digits.test) // TEST_DIGITS)]
        self._measured = method.extractor.measure_all(digits.training.glyphs)
        self._test, self._truth = method.extractor.measure_all(test.glyphs), test.labels

    def by_k(self) -> dict[str, Curve]:
        """Return a curve over KS for each distance; none for a BP method."""
        extractor, classifier = self._method.extractor, self._method.classifier
        if not isinstance(classifier, NearestNeighbours):
            return {}
        curves: dict[str, Curve] = {}
        for distance in get_args(Distance):
            neighbours = NearestNeighbours(classifier.stored, max(KS), distance, extractor.per_digit)
            _, nearest = neighbours.search(extractor.project(self._test), max(KS))
            curves[distance] = [(k, float((vote(nearest[:, :k]) == self._truth).mean())) for k in KS]
        return curves

    def by_components(self) -> Curve:
        """Empty for a method that keeps no principal components."""
        if self._method.recipe.components is None:
            return []
        counts = [count for count in COMPONENTS if count <= self._measured.shape[1]]
        return [(count, self._accuracy(self._refit(TRAINING_DIGITS, count))) for count in counts]

    def by_training_size(self) -> Curve:
        whole, components = len(self._labels), self._method.recipe.components
        sizes = [size for size in (whole // 64, whole // 16, whole // 4) if size >= _LEAST_TRAINING]
        smaller = [(size, self._accuracy(self._refit(size, components))) for size in sizes]
        return [*smaller, (whole, self._accuracy(self._method))]

    def _refit(self, size: int, components: int | None) -> Method:
        recipe = self._method.recipe.model_copy(update={"components": components})
        return fit_measured(recipe, self._measured[:size], self._labels[:size])

    def _accuracy(self, method: Method) -> float:
        shares: Floats = method.classifier.probabilities(method.extractor.project(self._test))
        return float((shares.argmax(axis=1) == self._truth).mean())
