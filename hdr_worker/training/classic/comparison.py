"""Train and test a method, or test the shipped classifiers, on the same digits."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hdr_worker.choices import Classifier
from hdr_worker.classic.arrays import Floats
from hdr_worker.classic.method import Method
from hdr_worker.classic.recipe import Recipe
from hdr_worker.model_folder import find_model, pack_model
from hdr_worker.recognition.model import load_model
from hdr_worker.recognition.networks.crops import lay_out_glyphs
from hdr_worker.training.classic.backprop import Epoch
from hdr_worker.training.classic.fitting import train_method
from hdr_worker.training.digit_sets import Digits, DigitSet

SHIPPED_METHODS = {f"shipped-{classifier}": classifier for classifier in (Classifier.BP, Classifier.KNN)}
_BATCH = 500


@dataclass(frozen=True)
class Trial:
    name: str
    confusion: NDArray[np.int64]
    """(10, 10), true digit against digit read; an eleventh column counts "not a digit"."""
    test_seconds: float
    test_cpu_seconds: float
    model_bytes: int
    training_seconds: float | None = None
    method: Method | None = None
    epochs: list[Epoch] = field(default_factory=list)

    @property
    def accuracy(self) -> float:
        return float(self.confusion.trace() / self.confusion.sum())

    @property
    def per_digit(self) -> list[float | None]:
        """The share right of each digit; None for a digit that the test set lacks."""
        return [float(row[digit] / row.sum()) if row.any() else None for digit, row in enumerate(self.confusion)]

    @property
    def digits_per_second(self) -> float:
        return float(self.confusion.sum() / self.test_seconds)

    def to_dict(self) -> dict[str, Any]:
        """Return the object that `hdr compare --json` prints."""
        return {
            "method": self.name,
            "accuracy": self.accuracy,
            "per_digit": self.per_digit,
            "test_digits": int(self.confusion.sum()),
            "digits_per_second": round(self.digits_per_second),
            "test_cpu_seconds": round(self.test_cpu_seconds, 3),
            "training_seconds": None if self.training_seconds is None else round(self.training_seconds, 2),
            "model_bytes": self.model_bytes,
        }


def try_method(recipe: Recipe, digits: DigitSet) -> Trial:
    epochs: list[Epoch] = []
    started = time.perf_counter()
    method = train_method(recipe, digits.training, epochs.append)
    seconds = time.perf_counter() - started
    tested = _test(lambda batch: method.probabilities(batch.glyphs), digits.test)
    return Trial(recipe.name, *tested, len(method.to_bytes()), seconds, method, epochs)


def try_shipped(name: str, test: Digits) -> Trial:
    """Test one classifier of the default model as it is. The size is that of the whole model."""
    folder = find_model(None)
    classifiers = load_model(folder).networks.classifiers

    def probabilities(batch: Digits) -> Floats:
        return classifiers.classify(SHIPPED_METHODS[name], classifiers.encode(*lay_out_glyphs(batch.images)))

    return Trial(name, *_test(probabilities, test), len(pack_model(folder)))


def _test(probabilities: Callable[[Digits], Floats], test: Digits) -> tuple[NDArray[np.int64], float, float]:
    """Return the confusion matrix, and the seconds by the clock and on the processor."""
    started, cpu_started = time.perf_counter(), time.process_time()
    shares = np.concatenate([probabilities(test[start : start + _BATCH]) for start in range(0, len(test), _BATCH)])
    seconds, cpu_seconds = time.perf_counter() - started, time.process_time() - cpu_started
    confusion = np.zeros((10, shares.shape[1]), np.int64)
    np.add.at(confusion, (test.labels, shares.argmax(axis=1)), 1)
    return confusion, seconds, cpu_seconds
