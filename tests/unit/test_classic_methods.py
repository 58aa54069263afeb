import numpy as np
import pytest

from hdr_worker.choices import Classifier
from hdr_worker.classic import ClassicClassifiers
from hdr_worker.classic.features import EXTRACTORS
from hdr_worker.errors import UsageError
from hdr_worker.recognition.networks.crops import lay_out_glyphs
from hdr_worker.training.classic.fitting import train_method
from hdr_worker.training.classic.methods import find_recipes
from hdr_worker.training.digit_sets import load_digit_set
from tests.digit_sets import TRAINING_SAMPLES, fixture_digits, write_digit_folders, write_mnist

TRAINING, TEST = fixture_digits(slice(TRAINING_SAMPLES)), fixture_digits(slice(TRAINING_SAMPLES, None))


@pytest.mark.parametrize("classifier", Classifier)
@pytest.mark.parametrize("features", EXTRACTORS)
def test_any_extractor_learns_with_either_classifier_and_survives_its_folder(tmp_path, features, classifier):
    settings = {"k": 1} if classifier is Classifier.KNN else {"epochs": 2, "hidden": [32]}
    method = train_method(find_recipes([f"{features}-{classifier}"], settings)[0], TRAINING)
    shares = method.probabilities(TEST.glyphs)
    assert (shares.argmax(axis=1) == TEST.labels).mean() >= (0.8 if features == "structural" else 0.9)
    ClassicClassifiers([method]).save(tmp_path, "a test")
    loaded = ClassicClassifiers.load(tmp_path)
    assert loaded.names == (classifier,)
    np.testing.assert_array_equal(loaded.methods[classifier].probabilities(TEST.glyphs), shares)


def test_one_model_holds_two_methods_with_different_features():
    recipes = find_recipes(["eigendigits", "gradient-bp"], {"epochs": 1})
    both = ClassicClassifiers([train_method(recipe, TRAINING) for recipe in recipes])
    features = both.encode(*lay_out_glyphs(TEST.images))
    for name in Classifier:
        assert (both.classify(name, features[::2]).argmax(axis=1) == TEST.labels[::2]).mean() >= 0.9


@pytest.mark.parametrize(
    ("name", "settings", "message"),
    [
        ("gradient-nn", {}, 'Did you mean "gradient-knn"'),
        ("pca-knn", {"k": 0}, "--k 0"),
        ("pca-knn", {"distance": "cosine"}, "cityblock"),
        ("pca-knn", {"learning_rate": 0.1}, "--learning-rate is for bp"),
    ],
)
def test_wrong_settings_name_their_option(name, settings, message):
    with pytest.raises(UsageError, match=message):
        find_recipes([name], settings)


def test_mnist_files_are_read_and_a_broken_one_is_named(tmp_path):
    digits = load_digit_set(write_mnist(tmp_path), None)
    np.testing.assert_array_equal(digits.test.images, TEST.images)
    assert np.bincount(digits.training.labels[:20]).tolist() == [2] * 10
    broken = tmp_path / "t10k-images-idx3-ubyte"
    broken.write_bytes(broken.read_bytes()[:-5])
    with pytest.raises(UsageError, match="t10k-images-idx3-ubyte cannot be read"):
        load_digit_set(tmp_path, None)


def test_own_images_of_either_polarity_come_out_like_mnist(tmp_path):
    digits = load_digit_set(None, write_digit_folders(tmp_path))
    assert (len(digits.training), len(digits.test)) == (96, 24)
    method = train_method(find_recipes(["pca-knn"], {})[0], TRAINING)
    assert (method.probabilities(digits.training.glyphs).argmax(axis=1) == digits.training.labels).mean() > 0.95
    (tmp_path / "3" / "notes.txt").write_text("not an image")
    with pytest.raises(UsageError, match=r"notes\.txt"):
        load_digit_set(None, tmp_path)
