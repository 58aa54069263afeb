import numpy as np
import pytest

from hdr_worker.classic.bp import Network
from hdr_worker.errors import UsageError
from hdr_worker.training.classic.backprop import train_network
from hdr_worker.training.classic.methods import find_recipes


def recipe(**settings):
    return find_recipes(["pca-bp"], {"hidden": [16], **settings})[0]


@pytest.mark.parametrize("loss", ["squared", "cross-entropy"])
@pytest.mark.parametrize("activation", ["sigmoid", "relu"])
def test_gradients_equal_the_numerical_ones(activation, loss):
    random = np.random.default_rng(2)
    shapes = Network.untrained([4, 6, 5, 10], activation, loss, 1.0, random).stored
    network = Network({name: random.uniform(-1, 1, array.shape) for name, array in shapes.items()}, activation, loss)
    features, targets = random.normal(size=(7, 4)), np.eye(10)[random.integers(10, size=7)]
    for parameter, gradient in zip(network.weights + network.biases, network.gradients(features, targets), strict=True):
        for place in np.ndindex(parameter.shape):
            errors = []
            for step in (1e-6, -2e-6, 1e-6):
                parameter[place] += step
                errors.append(network.error(features, targets))
            assert gradient[place] == pytest.approx((errors[0] - errors[1]) / 2e-6, abs=1e-7)


def test_it_learns_what_no_straight_line_separates():
    points = np.random.default_rng(3).uniform(-1, 1, (800, 2)).astype(np.float32)
    labels = (points.prod(axis=1) > 0).astype(np.uint8)
    network = train_network(points[:600], labels[:600], recipe(epochs=5))
    assert (network.probabilities(points[600:]).argmax(axis=1) == labels[600:]).mean() > 0.95


def test_learning_by_rote_is_stopped_and_the_best_epoch_is_kept():
    random = np.random.default_rng(4)
    noise, labels, epochs = random.normal(size=(120, 20)).astype(np.float32), random.integers(10, size=120), []
    network = train_network(noise, labels, recipe(epochs=50, patience=2), epochs.append)
    best = min(epochs, key=lambda epoch: epoch.validation_loss)
    assert len(epochs) == best.number + 2 < 50
    assert epochs[-1].training_error < epochs[-1].validation_error
    assert network.error(noise[:10], np.eye(10)[labels[:10]]) == pytest.approx(best.validation_loss)


def test_divergence_names_the_learning_rate():
    random = np.random.default_rng(5)
    with pytest.raises(UsageError, match="--learning-rate"):
        train_network(random.random((50, 5), np.float32), random.integers(10, size=50), recipe(learning_rate=1e12))
