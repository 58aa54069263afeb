"""The readers of one item. All of its fields share them, and so what they have seen."""

from dataclasses import dataclass
from functools import cached_property

from hdr_worker.choices import MARK_FORMATS, Classifier, Policy
from hdr_worker.pipeline_files.schema import FieldSpec, Pipeline
from hdr_worker.recognition.barcodes.reader import BarcodeReader
from hdr_worker.recognition.digits.classification import DigitClassifier
from hdr_worker.recognition.digits.reader import DigitReader
from hdr_worker.recognition.digits.segmenter import LearnedSegmenter, Segmenter
from hdr_worker.recognition.formats.decoding import Reader
from hdr_worker.recognition.layout.items import Item
from hdr_worker.recognition.marks.reader import MarkReader
from hdr_worker.recognition.micr.reader import MicrReader
from hdr_worker.recognition.model import Model
from hdr_worker.recognition.text.reader import TextReader


@dataclass(frozen=True)
class Options:
    model: Model
    policy: Policy
    classifier: Classifier | None = None
    digits_alone: bool = False
    """Whether to ask no second reader under any policy, to learn what the digit reader itself sees."""

    @property
    def asks_small_recognizer(self) -> bool:
        return self.classifier is None and self.model.networks.learned and not self.digits_alone

    @property
    def asks_recognizer(self) -> bool:
        return self.asks_small_recognizer and self.policy is not Policy.FAST


@dataclass(frozen=True)
class Readers:
    item: Item
    pipeline: Pipeline
    options: Options

    def first_for(self, spec: FieldSpec) -> Reader:
        if spec.find == "code-line":
            return self.micr
        if spec.format in MARK_FORMATS:
            return MarkReader(self.item.frame, self.options.model.networks.mark_detector)
        if spec.format == "barcode":
            return self.barcodes
        return self.text if spec.format == "text" else self.digits

    @cached_property
    def barcodes(self) -> BarcodeReader:
        return BarcodeReader(self.item.frame)

    @cached_property
    def digits(self) -> DigitReader:
        options = self.options
        classifier = DigitClassifier(options.model.networks.classifiers, options.policy, options.classifier)
        return DigitReader(self.item.frame, self._segmenter(), classifier)

    @cached_property
    def text(self) -> TextReader:
        return TextReader(self.item, self.options.model.networks, quick=not self.options.asks_recognizer)

    @cached_property
    def micr(self) -> MicrReader:
        return MicrReader(self.item.frame, self.item.foot, self.options.model.networks.micr_detector)

    def _segmenter(self) -> Segmenter:
        if self.pipeline.segmenter == "learned":
            return LearnedSegmenter(self.options.model.networks.digit_detector, self.options.policy)
        from hdr_worker.recognition.digits.classic_segmenter import ClassicSegmenter  # a cold start counts

        return ClassicSegmenter(self.pipeline.classic)
