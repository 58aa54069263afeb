"""Read labelled scans and mark each label right or wrong."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from hdr_worker.choices import Classifier, Policy, Status
from hdr_worker.errors import InputError
from hdr_worker.pipeline_files.loading import Pipeline, load_pipeline
from hdr_worker.recognition.fields.readers import Options
from hdr_worker.recognition.layout.pages import page_for
from hdr_worker.recognition.model import Model
from hdr_worker.recognition.predictor import find_fields
from hdr_worker.recognition.results import FieldReading
from hdr_worker.recognition.scoring.field import Field
from hdr_worker.recognition.scoring.report import to_reading
from hdr_worker.scans import open_scan
from hdr_worker.training.labels import MUST_REVIEW, NOTHING, TEXT, LabelledScan


@dataclass(frozen=True)
class Mark:
    """One label with what was read for it. The column TEXT gathers all of a page's fields."""

    scan: LabelledScan
    column: str
    value: str | None
    """NOTHING where no value was read; None where the scan failed or the field is absent."""
    fields: tuple[FieldReading, ...] = ()
    accepted: bool = False
    acceptable: bool = False
    """Whether a low enough threshold would accept it: no rule or check sends it to review."""
    error: str | None = None

    @property
    def label(self) -> str:
        return self.scan.values[self.column]

    @property
    def right(self) -> bool:
        return is_right(self.label, self.value, self.accepted)

    @property
    def right_if_accepted(self) -> bool:
        return is_right(self.label, self.value, accepted=True)

    @property
    def confidence(self) -> float:
        return 0.0 if self.value is None else math.prod(field.confidence for field in self.fields)

    @property
    def weakest(self) -> float:
        """The confidence that a threshold is held against."""
        return min((field.confidence for field in self.fields), default=self.confidence)


class Marker:
    def __init__(self, model: Model, policy: Policy, classifier: Classifier | None) -> None:
        self._options = Options(model, policy, classifier)
        self._pipelines: dict[str, Pipeline] = {}

    def mark(self, scan: LabelledScan) -> list[Mark]:
        """Return a mark for each of the scan's labels. A scan that cannot be read has them all wrong."""
        if scan.pipeline not in self._pipelines:
            self._pipelines[scan.pipeline] = load_pipeline(scan.pipeline)
        pipeline = self._pipelines[scan.pipeline]
        try:
            with open_scan(scan.path, str(scan.path)) as opened:
                page = page_for(opened, scan.page, pipeline)
            found = find_fields(page, pipeline, self._options)
        except InputError as error:
            return [Mark(scan, column, None, error=str(error)) for column in scan.values]
        found = [one for one in found if one.item == scan.item]
        model, policy = self._options.model, self._options.policy
        fields = [to_reading(one, pipeline, model.calibration, policy) for one in found]
        # Without a threshold, only a field that breaks a rule still goes to review.
        lenient = [to_reading(_without_threshold(one), pipeline, model.calibration, policy) for one in found]
        return [mark_column(scan, column, fields, lenient) for column in scan.values]


def mark_column(
    scan: LabelledScan, column: str, fields: Sequence[FieldReading], lenient: Sequence[FieldReading]
) -> Mark:
    """`lenient` is the same page, read with a threshold of 0."""
    chosen = tuple(field for field in fields if column in (TEXT, field.name))
    value, accepted = read_as(column, chosen)
    if value is None:
        return Mark(scan, column, None)
    acceptable = _passes([field for field in lenient if column in (TEXT, field.name)])
    return Mark(scan, column, value, chosen, accepted, acceptable)


def read_as(column: str, fields: Sequence[FieldReading]) -> tuple[str | None, bool]:
    """Return what a column's fields hold, in the form of a label, and whether that passes without review."""
    if not fields and column != TEXT:
        return None, False
    value = "".join((field.text if column == TEXT else field.value) or "" for field in fields)
    return value or NOTHING, _passes(fields)


def is_right(label: str, value: str | None, accepted: bool) -> bool:
    return value is not None and not accepted if label == MUST_REVIEW else value == label


def _passes(fields: Sequence[FieldReading]) -> bool:
    return all(field.status is not Status.REVIEW for field in fields)


def _without_threshold(found: Field) -> Field:
    return replace(found, spec=found.spec.model_copy(update={"threshold": 0.0}))
