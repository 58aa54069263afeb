"""A loaded model folder."""

from dataclasses import dataclass
from pathlib import Path

from hdr_worker.recognition.classic import ClassicClassifiers
from hdr_worker.recognition.model_folder import model_version


@dataclass(frozen=True)
class Model:
    version: str
    classifiers: ClassicClassifiers


def load_model(folder: Path) -> Model:
    return Model(model_version(folder), ClassicClassifiers.load(folder))
