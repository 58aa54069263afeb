"""A loaded model folder: its networks, and the numbers that were fitted to them."""

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import cv2

from hdr_worker.model_folder import read_manifest
from hdr_worker.recognition.networks.bundle import Classifiers, Networks
from hdr_worker.recognition.networks.classifiers import LearnedClassifiers
from hdr_worker.recognition.scoring.calibration import Calibration


@dataclass(frozen=True)
class Model:
    networks: Networks
    calibration: Calibration


def load_model(folder: Path, line_model: Path | None = None) -> Model:
    """A model is loaded once in a process, and again if its files change."""
    read_manifest(folder)
    files = {path.name: path.stat() for path in folder.iterdir() if path.is_file()}
    return _loaded(folder, line_model, frozenset((name, one.st_mtime_ns, one.st_size) for name, one in files.items()))


@lru_cache(maxsize=2)
def _loaded(folder: Path, line_model: Path | None, _files: object) -> Model:
    cv2.setNumThreads(1)  # pages are read side by side in processes; thread pools only hang after a fork
    manifest = read_manifest(folder)
    calibration = Calibration.from_manifest(manifest, folder)
    return Model(Networks(folder, _classifiers(folder, manifest["kind"]), line_model), calibration)


def _classifiers(folder: Path, kind: str) -> Classifiers:
    if kind == "learned":
        return LearnedClassifiers(folder)
    from hdr_worker.classic import ClassicClassifiers  # seldom used, and a cold start counts

    return ClassicClassifiers.load(folder)
