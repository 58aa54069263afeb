"""A model's networks. Each is loaded when it is first needed, and then kept."""

from functools import cache, cached_property
from pathlib import Path
from typing import Any, Protocol

from numpy.typing import NDArray

from hdr_worker import model_folder
from hdr_worker.choices import Classifier
from hdr_worker.recognition.imaging.ink import Floats
from hdr_worker.recognition.networks.classifiers import LearnedClassifiers
from hdr_worker.recognition.networks.digit_detector import DigitDetector
from hdr_worker.recognition.networks.line_detector import LineDetector
from hdr_worker.recognition.networks.mark_detector import MarkDetector
from hdr_worker.recognition.networks.micr_detector import MicrDetector
from hdr_worker.recognition.networks.recognizer import Recognizer
from hdr_worker.recognition.networks.sheet_detector import SheetDetector
from hdr_worker.recognition.networks.small_recognizer import SmallRecognizer

_recognizer = cache(Recognizer)  # one for all the models of a process, as it is far larger than they are


class Classifiers(Protocol):
    names: tuple[Classifier, ...]

    def encode(self, ink: Floats, boxes: NDArray[Any]) -> Floats:
        """Return a row of features for each of the (n, 4) boxes."""

    def classify(self, name: Classifier, features: Floats) -> Floats:
        """Return (n, 10) probabilities, or (n, 11) where the last is "not a digit"."""


class Networks:
    def __init__(self, folder: Path, classifiers: Classifiers, line_model: Path | None) -> None:
        self.folder, self.classifiers, self.recognizer = folder, classifiers, _recognizer(line_model)

    @property
    def learned(self) -> bool:
        return isinstance(self.classifiers, LearnedClassifiers)

    @cached_property
    def sheet_detector(self) -> SheetDetector:
        return SheetDetector(model_folder.network_file(self.folder, model_folder.SHEET_DETECTOR))

    @cached_property
    def line_detector(self) -> LineDetector:
        return LineDetector(model_folder.network_file(self.folder, model_folder.LINE_DETECTOR))

    @cached_property
    def digit_detector(self) -> DigitDetector:
        return DigitDetector(model_folder.network_file(self.folder, model_folder.DIGIT_DETECTOR))

    @cached_property
    def small_recognizer(self) -> SmallRecognizer:
        return SmallRecognizer(model_folder.network_file(self.folder, model_folder.SMALL_RECOGNIZER))

    @cached_property
    def mark_detector(self) -> MarkDetector:
        return MarkDetector(model_folder.network_file(self.folder, model_folder.MARK_DETECTOR))

    @cached_property
    def micr_detector(self) -> MicrDetector:
        return MicrDetector(model_folder.network_file(self.folder, model_folder.MICR_DETECTOR))
