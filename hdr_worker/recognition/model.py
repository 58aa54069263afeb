"""A loaded model folder: a finder, the classifiers and the confidence fitted to them."""

from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any, Protocol

import cv2
from numpy.typing import NDArray

from hdr_worker.choices import Classifier
from hdr_worker.recognition.classifying.learned import LearnedClassifiers
from hdr_worker.recognition.confidence import Confidence
from hdr_worker.recognition.ink import Floats
from hdr_worker.recognition.model_folder import SHIPPED, model_version, read_manifest
from hdr_worker.recognition.segmenting.finder import Finder
from hdr_worker.recognition.witnesses.line_model import LineReader
from hdr_worker.recognition.witnesses.skimmer import Skimmer, load_skimmer

FINDER = "finder.onnx"


class Classifiers(Protocol):
    names: tuple[Classifier, ...]

    def encode(self, ink: Floats, boxes: NDArray[Any]) -> Floats:
        """Return a row of features for each of the (n, 4) boxes."""

    def classify(self, name: Classifier, features: Floats) -> Floats:
        """Return (n, 10) probabilities, or (n, 11) where the last is "not a digit"."""


@dataclass(frozen=True)
class Model:
    folder: Path
    classifiers: Classifiers
    confidence: Confidence
    line_reader: LineReader

    @cached_property
    def version(self) -> str:
        return model_version(self.folder)

    @property
    def learned(self) -> bool:
        return isinstance(self.classifiers, LearnedClassifiers)

    @cached_property
    def finder(self) -> Finder:
        """A classic model has classifiers alone, and borrows the shipped finder."""
        return Finder((self.folder if self.learned else SHIPPED / "default") / FINDER)

    @property
    def skimmer(self) -> Skimmer:
        return load_skimmer(self.folder)


@cache
def _line_reader(path: Path | None) -> LineReader:
    """One for all the models of a process, as it is far larger than they are."""
    return LineReader(path)


def load_model(folder: Path, line_model: Path | None = None) -> Model:
    cv2.setNumThreads(1)  # pages are read side by side in processes; thread pools only hang after a fork
    manifest = read_manifest(folder)
    confidence, line_reader = Confidence.from_manifest(manifest, folder), _line_reader(line_model)
    if manifest["kind"] == "learned":
        return Model(folder, LearnedClassifiers(folder), confidence, line_reader)
    from hdr_worker.recognition.classic import ClassicClassifiers

    return Model(folder, ClassicClassifiers.load(folder), confidence, line_reader)
