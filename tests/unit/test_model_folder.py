import shutil

import numpy as np
import pytest

from hdr_worker import model_folder
from hdr_worker.choices import Classifier, Policy
from hdr_worker.classic import ClassicClassifiers
from hdr_worker.errors import UsageError
from hdr_worker.intake.order import make_order
from hdr_worker.model_folder import find_model, model_version, pack_model, unpack_model


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(find_model("classic"), tmp_path / "model")


def test_version_and_packing_follow_the_models_content_alone(folder):
    shipped = find_model("classic")
    (folder / "notes.txt").write_text("not a part of the model")
    assert (model_version(folder), pack_model(folder)) == (model_version(shipped), pack_model(shipped))
    (folder / "bp.npz").write_bytes(b"other weights")
    assert model_version(folder) != model_version(shipped)


@pytest.mark.parametrize("network", [path.name for path in find_model().glob("*.onnx") if path.stem != "bp"])
def test_the_version_covers_each_network_that_a_model_borrows(folder, network, tmp_path, monkeypatch):
    before = model_version(folder)
    monkeypatch.setattr(model_folder, "SHIPPED", shutil.copytree(model_folder.SHIPPED, tmp_path / "shipped"))
    assert model_version(folder) == before
    (tmp_path / "shipped" / "default" / network).write_bytes(b"other weights")
    assert model_version(folder) != before


def test_unpacking_twice_gives_one_whole_model(folder, tmp_path):
    target = tmp_path / "cache" / "model"
    for _ in range(2):
        unpack_model(pack_model(folder), target)
    assert model_version(target) == model_version(folder)
    assert list(target.parent.iterdir()) == [target]


def test_unpacking_leaves_other_files_alone(folder, tmp_path):
    with pytest.raises(UsageError, match="holds other files"):
        unpack_model(pack_model(folder), tmp_path)


@pytest.mark.parametrize(("manifest", "message"), [("{", "damaged"), ('{"format": 3, "kind": "classic"}', "format 1")])
def test_a_bad_manifest_is_explained(folder, manifest, message):
    (folder / "model.json").write_text(manifest)
    with pytest.raises(UsageError, match=message):
        find_model(folder)


def test_a_folder_without_a_model_is_explained(tmp_path):
    with pytest.raises(UsageError, match="not a model folder"):
        find_model(tmp_path)


def test_weights_that_are_cut_short_or_pickled_are_refused(folder):
    weights = folder / "bp.npz"
    weights.write_bytes(weights.read_bytes()[:1000])
    with pytest.raises(UsageError, match="damaged"):
        ClassicClassifiers.load(folder)
    np.savez(weights, **{"extractor.mean": np.array([{}], object)})
    with pytest.raises(UsageError, match="pickle"):
        ClassicClassifiers.load(folder)


def test_a_missing_classifier_is_refused_before_anything_is_queued(tmp_path):
    shutil.copytree(find_model("classic"), tmp_path / "one")
    (tmp_path / "one" / "knn.npz").unlink()
    make_order("field", Policy.FAST, Classifier.BP, str(tmp_path / "one"), None)
    with pytest.raises(UsageError, match="no knn classifier"):
        make_order("field", Policy.FAST, Classifier.KNN, str(tmp_path / "one"), None)
