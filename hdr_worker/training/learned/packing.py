"""Write trained networks, with kNN's references, as a model folder."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
import torch
from torch import nn

from hdr_worker.recognition.learned_classifiers import CROP_NETWORK, References
from hdr_worker.recognition.model import FINDER
from hdr_worker.training.learned.crop_task import Crop, stack
from hdr_worker.training.learned.export import export

_COMPONENTS = 32


def write_networks(finder: nn.Module, classifier: nn.Module, crops: Iterable[Crop], folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    export(finder, folder / FINDER, ["maps"], {2: "rows", 3: "columns"})
    export(classifier, folder / CROP_NETWORK, ["logits", "features"], {0: "crops"})
    make_references(classifier, list(crops)).save(folder)


def make_references(classifier: nn.Module, crops: list[Crop]) -> References:
    images, labels = stack(crops)
    with torch.no_grad():
        hidden = torch.cat([classifier(batch)[1] for batch in torch.from_numpy(images).split(256)]).numpy()
    mean = hidden.mean(axis=0)
    _, directions = np.linalg.eigh(np.cov(hidden.T))
    axes = directions[:, ::-1][:, :_COMPONENTS].astype(np.float32)
    empty = References(mean, axes, np.empty((0, _COMPONENTS), np.float16), np.empty(0, np.uint8), np.empty(0, bool))
    return empty.extended(empty.project(hidden), labels, own=False)
