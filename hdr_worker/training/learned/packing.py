"""Write trained networks, with kNN's references, into a model folder; and load them again for further training."""

from collections.abc import Iterable
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import nn

from hdr_worker.errors import UsageError
from hdr_worker.model_folder import DIGIT_DETECTOR, load_arrays
from hdr_worker.recognition.digits.lookalikes import save_pictures, to_pictures
from hdr_worker.recognition.networks.classifiers import CROP_NETWORK
from hdr_worker.recognition.networks.references import References
from hdr_worker.recognition.networks.symbols import CHANNELS, FORMAT_1_CHANNELS
from hdr_worker.training.learned.crop_task import Crop, stack
from hdr_worker.training.learned.export import export
from hdr_worker.training.learned.networks import CropNetwork, DetectorNetwork
from hdr_worker.training.learned.quick_layers import quick_detector
from hdr_worker.training.learned.shards import Example

_TRAINABLE = "trainable.npz"
_COMPONENTS = 48
_UNTAUGHT_LOGIT = -2.0


def _both(detector: nn.Module, classifier: nn.Module) -> nn.Module:
    return nn.ModuleDict({"finder": detector, "classifier": classifier})


def write_networks(
    detector: DetectorNetwork, classifier: nn.Module, scenes: Iterable[Example], references: list[Crop], folder: Path
) -> None:
    inks = np.stack([ink for ink, _ in islice(scenes, 64)])[:, None] / np.float32(255)
    export(quick_detector(detector), folder / DIGIT_DETECTOR, ["maps"], {2: "rows", 3: "columns"}, inks[:, None])
    export(
        classifier,
        folder / CROP_NETWORK,
        ["logits", "features"],
        {0: "crops"},
        np.array_split(stack(references[:512])[0], 4),
    )
    # Export folds the normalization into the weights, so further training needs its own copy.
    state = _both(detector, classifier).state_dict()
    np.savez(folder / _TRAINABLE, **{name: (v.half() if v.ndim > 1 else v).numpy() for name, v in state.items()})
    _write_references(classifier, references, folder)


def load_networks(folder: Path) -> tuple[DetectorNetwork, CropNetwork]:
    detector, classifier = DetectorNetwork(), CropNetwork()
    try:
        stored = load_arrays(folder / _TRAINABLE)
        if len(stored["finder.head.bias"]) < CHANNELS:
            _add_new_classes(stored)
        _both(detector, classifier).load_state_dict({name: torch.from_numpy(array) for name, array in stored.items()})
    except (KeyError, ValueError, RuntimeError) as error:
        cause = " ".join(str(error).split())[:200]
        raise UsageError(f"{folder / _TRAINABLE} cannot be loaded ({cause}). Start from --model default.") from None
    return detector, classifier


def _add_new_classes(stored: dict[str, Any]) -> None:
    """Give the head of a detector of model format 1 the classes that it lacks, as yet unlikely."""
    for name, start in (("finder.head.weight", 0), ("finder.head.bias", _UNTAUGHT_LOGIT)):
        widened = np.full((CHANNELS, *stored[name].shape[1:]), start, np.float32)
        widened[FORMAT_1_CHANNELS] = stored[name]
        stored[name] = widened


def _write_references(classifier: nn.Module, crops: list[Crop], folder: Path) -> None:
    images, labels = stack(crops)
    with torch.no_grad():
        hidden = torch.cat([classifier(batch)[1] for batch in torch.split(torch.from_numpy(images), 256)]).numpy()
    _, directions = np.linalg.eigh(np.cov(hidden.T))
    axes = directions[:, ::-1][:, :_COMPONENTS].astype(np.float32)
    empty = References(
        hidden.mean(axis=0), axes, np.empty((0, _COMPONENTS), np.float16), np.empty(0, np.uint8), np.empty(0, bool)
    )
    empty.extended(empty.project(hidden), labels, own=False).save(folder)
    save_pictures(folder, to_pictures(images[:, 0]))
