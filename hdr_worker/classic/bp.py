"""A multilayer perceptron and its gradients by back-propagation."""

from itertools import pairwise
from typing import Literal, Self

import numpy as np

from hdr_worker.classic.arrays import Floats, Stored

Loss = Literal["cross-entropy", "squared"]
Activation = Literal["relu", "sigmoid"]


class Network:
    """Squared error goes with sigmoid outputs, and cross-entropy with softmax."""

    def __init__(self, stored: Stored, activation: Activation, loss: Loss) -> None:
        self.stored, self.activation, self.loss = stored, activation, loss
        depth = sum(name.startswith("weights") for name in stored)
        self.weights = [stored[f"weights{layer}"] for layer in range(depth)]
        self.biases = [stored[f"biases{layer}"] for layer in range(depth)]

    @classmethod
    def untrained(
        cls, sizes: list[int], activation: Activation, loss: Loss, spread: float | None, random: np.random.Generator
    ) -> Self:
        """Weights start in [-spread, spread]; without `spread`, in a range that suits each layer's size."""
        stored: Stored = {"input_scale": np.ones((), np.float32)}
        for layer, (inputs, outputs) in enumerate(pairwise(sizes)):
            limit = spread or np.sqrt(6 / (inputs + outputs))
            stored[f"weights{layer}"] = random.uniform(-limit, limit, (inputs, outputs)).astype(np.float32)
            stored[f"biases{layer}"] = np.zeros(outputs, np.float32)
        return cls(stored, activation, loss)

    def probabilities(self, features: Floats) -> Floats:
        """Return (n, 10). Sigmoid outputs are independent, so each is taken as odds against the others."""
        scores = self._forward(features)[-1]
        return _softmax(scores)

    def error(self, features: Floats, targets: Floats) -> float:
        """Return the mean loss for (n, 10) one-hot targets."""
        scores = self._forward(features)[-1]
        if self.loss == "squared":
            return float(((_sigmoid(scores) - targets) ** 2).sum() / 2 / len(targets))
        return float(-(targets * np.log(_softmax(scores) + 1e-30)).sum() / len(targets))

    def gradients(self, features: Floats, targets: Floats) -> list[Floats]:
        """Return the gradient of `error` for each of `weights`, then for each of `biases`."""
        *inputs, scores = self._forward(features)
        if self.loss == "squared":
            outputs = _sigmoid(scores)
            delta = (outputs - targets) * outputs * (1 - outputs) / len(targets)
        else:
            delta = (_softmax(scores) - targets) / len(targets)
        of_weights: list[Floats] = []
        of_biases: list[Floats] = []
        for layer, below in reversed(list(enumerate(inputs))):
            of_weights.insert(0, below.T @ delta)
            of_biases.insert(0, delta.sum(axis=0))
            if layer:
                slope = below > 0 if self.activation == "relu" else below * (1 - below)
                delta = delta @ self.weights[layer].T * slope
        return of_weights + of_biases

    def _forward(self, features: Floats) -> list[Floats]:
        """Return each layer's input, then the last layer's scores."""
        layers = [features * self.stored["input_scale"]]
        for weights, biases in zip(self.weights[:-1], self.biases[:-1], strict=True):
            summed = layers[-1] @ weights + biases
            layers.append(np.maximum(summed, 0) if self.activation == "relu" else _sigmoid(summed))
        return [*layers, layers[-1] @ self.weights[-1] + self.biases[-1]]


def _sigmoid(summed: Floats) -> Floats:
    return np.asarray(0.5 + 0.5 * np.tanh(0.5 * summed))  # The same function, in a form that cannot overflow.


def _softmax(scores: Floats) -> Floats:
    # The floor keeps subnormal numbers, which are very slow, out of the gradients.
    powers = np.exp(np.maximum(scores - scores.max(axis=1, keepdims=True), -30))
    return np.asarray(powers / powers.sum(axis=1, keepdims=True))
