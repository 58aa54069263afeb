"""Train a network by gradient descent on samples in random order, with a validation curve and early stopping."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hdr_worker.classic.arrays import Floats, Integers
from hdr_worker.classic.bp import Network
from hdr_worker.classic.recipe import Recipe
from hdr_worker.errors import UsageError

_VALIDATION_SHARE = 12  # One sample in this many is watched and not trained on.
_LEAST_STEPS = 200  # A small set is gone through several times an epoch, or it would hardly move the weights.


@dataclass(frozen=True)
class Epoch:
    """Errors are the share of digits misread."""

    number: int
    training_error: float
    validation_error: float
    validation_loss: float


def train_network(
    features: Floats, labels: Integers, recipe: Recipe, on_epoch: Callable[[Epoch], None] = lambda _: None
) -> Network:
    """Return the network of the epoch with the lowest validation loss. The (n, features) samples must be mixed."""
    random = np.random.default_rng(0)
    held = max(len(labels) // _VALIDATION_SHARE, 10)
    targets = np.eye(10, dtype=np.float32)[labels]
    sizes = [features.shape[1], *recipe.hidden, 10]
    network = Network.untrained(sizes, recipe.activation, recipe.loss, recipe.initial_spread, random)
    if recipe.initial_spread is None:
        network.stored["input_scale"][...] = 1 / max(features.std(), 1e-6)
    descent = _Descent(network, recipe, features[held:], targets[held:], random)

    def misread(rows: slice) -> float:
        return float(np.mean(network.probabilities(features[rows]).argmax(axis=1) != labels[rows]))

    best, best_loss, best_number = network.stored, np.inf, 0
    for number in range(1, recipe.epochs + 1):
        with np.errstate(over="ignore", invalid="ignore"):
            descent.run_epoch(recipe.learning_rate * (1 - (number - 1) / recipe.epochs))
            loss = network.error(features[:held], targets[:held])
        if not np.isfinite(loss):
            raise UsageError(f"{recipe.name} diverged in epoch {number}. Lower --learning-rate.")
        on_epoch(Epoch(number, misread(slice(held, 3 * held)), misread(slice(held)), loss))
        if loss < best_loss:
            best, best_loss, best_number = {name: array.copy() for name, array in network.stored.items()}, loss, number
        elif number - best_number >= recipe.patience:
            break
    return Network(best, recipe.activation, recipe.loss)


class _Descent:
    """The delta rule on small batches, with momentum."""

    def __init__(
        self, network: Network, recipe: Recipe, features: Floats, targets: Floats, random: np.random.Generator
    ) -> None:
        self.network, self.recipe, self.features, self.targets, self.random = network, recipe, features, targets, random
        self.parameters = network.weights + network.biases
        self.velocities = [np.zeros_like(parameter) for parameter in self.parameters]
        self.jitter = recipe.noise * float(features.std())

    def run_epoch(self, rate: float) -> None:
        size, count = self.recipe.batch_size, len(self.targets)
        passes = -(-_LEAST_STEPS * min(size, count) // count)
        order = np.concatenate([self.random.permutation(count) for _ in range(passes)])
        for start in range(0, len(order), size):
            rows = order[start : start + size]
            batch = self.features[rows]
            if self.jitter:
                batch += self.jitter * self.random.standard_normal(batch.shape, np.float32)
            gradients = self.network.gradients(batch, self.targets[rows])
            for parameter, velocity, gradient in zip(self.parameters, self.velocities, gradients, strict=True):
                velocity *= self.recipe.momentum
                velocity -= rate * gradient
                parameter += velocity
        for velocity in self.velocities:
            velocity[np.abs(velocity) < 1e-20] = 0  # A dead unit's velocity decays to subnormals, which are slow.
