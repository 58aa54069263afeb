"""Measure a model on pages of known value, and fit its calibration to the outcome."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import NamedTuple

from hdr_worker.choices import Policy
from hdr_worker.model_folder import read_manifest, write_manifest
from hdr_worker.pipeline_files.schema import FieldSpec
from hdr_worker.recognition.fields.readers import Options
from hdr_worker.recognition.formats.decoding import Hypothesis
from hdr_worker.recognition.formats.doubts import Doubt
from hdr_worker.recognition.model import Model, load_model
from hdr_worker.recognition.scoring import priors
from hdr_worker.recognition.scoring.calibration import Calibration, features_of
from hdr_worker.recognition.scoring.cues import Cue
from hdr_worker.recognition.scoring.field import Field
from hdr_worker.recognition.scoring.report import to_reading
from hdr_worker.recognition.scoring.vetoes import veto
from hdr_worker.training.evaluation.marking import is_right, read_as
from hdr_worker.training.learning.choices import Alternatives, fit_weights
from hdr_worker.training.learning.lessons import Lesson
from hdr_worker.training.learning.risks import FROM_A_FIT, FROM_NOTHING, Outcome, fit_risks

_Key = tuple[str, Doubt]
"""A part of the calibration, and a doubt in it."""
_FITTED = (Policy.FAST, Policy.BALANCED)  # between them they show every doubt; `accurate` only looks more often


@dataclass(frozen=True)
class Score:
    fields: int
    right: int
    accepted: int
    wrong_accepted: int

    def __str__(self) -> str:
        return f"{self.right}/{self.fields} right, {self.accepted} accepted, {self.wrong_accepted} of those wrong"

    def worse_than(self, other: "Score") -> bool:
        return self.right < other.right or self.wrong_accepted > max(other.wrong_accepted, 0.02 * self.accepted)


class _Read(NamedTuple):
    label: str
    fields: list[Field]
    value: str | None
    accepted: bool


def _read(lessons: list[Lesson], model: Model, *policies: Policy) -> Iterator[_Read]:
    for lesson, policy in product(lessons, policies):
        for column, fields in lesson.find(Options(model, policy)):
            readings = [to_reading(field, lesson.pipeline, model.calibration, policy) for field in fields]
            yield _Read(lesson.values[column], fields, *read_as(column, readings))


def score(lessons: list[Lesson], model: Model) -> Score:
    marks = [
        (is_right(one.label, one.value, one.accepted), one.accepted) for one in _read(lessons, model, Policy.BALANCED)
    ]
    return Score(len(marks), sum(r for r, _ in marks), sum(a for _, a in marks), sum(a and not r for r, a in marks))


def outcomes(lessons: list[Lesson], model: Model) -> list[Outcome]:
    """Return what the confidence is to foresee. A field that goes to review by a veto teaches it nothing."""
    return [
        Outcome([one for field in fields for one in features_of(field.decoding)], value == label, 1 / len(_FITTED))
        for label, fields, value, _ in _read(lessons, model, *_FITTED)
        if fields and not any(field.absent or field.objection or veto(field.spec, field.decoding) for field in fields)
    ]


def _with_fitted_choices(lessons: list[Lesson], model: Model) -> Model:
    """Fit how the readers are joined and how candidates rank."""
    values: list[Alternatives[_Key]] = []
    candidates: list[Alternatives[Cue]] = []
    for label, fields, _, _ in _read(lessons, model, Policy.BALANCED):
        for field in fields if len(fields) == 1 else ():
            if any(feature.doubt is Doubt.FIRST_READER_MARK for feature in field.decoding.best.features):
                values.append([(_fused(one, field.spec), one.value == label) for one in field.decoding.hypotheses])
            candidates.append([(cues, value == label) for value, cues in field.choices])
    parts = {"fusion": priors.FUSION, "free_mark": priors.FREE_MARK}
    weights = fit_weights(values, {(part, doubt): own[doubt] for part, own in parts.items() for doubt in own})
    fitted = {part: {doubt: weights[part, doubt] for doubt in own} for part, own in parts.items()}
    calibration = model.calibration.model_copy(update={**fitted, "ranker": fit_weights(candidates, priors.RANKER)})
    return replace(model, calibration=calibration)


def _fused(hypothesis: Hypothesis, spec: FieldSpec) -> dict[_Key, float]:
    return {
        ("free_mark" if spec.has_free_mark and doubt in priors.FREE_MARK else "fusion", doubt): -hypothesis.strength(
            doubt
        )
        for doubt in priors.FUSION | priors.FREE_MARK
    }


def calibrate(lessons: list[Lesson], folder: Path, line_model: Path | None, *, afresh: bool = False) -> None:
    """Fit the confidence to the lessons, and write it into the folder. Afresh, all the fitted numbers are."""
    model = load_model(folder, line_model)
    model = _with_fitted_choices(lessons, model) if afresh else model
    start = (Calibration(), FROM_NOTHING) if afresh else (model.calibration, FROM_A_FIT)
    fitted = model.calibration.model_copy(update={"confidence": fit_risks(outcomes(lessons, model), *start)})
    kept = {key: value for key, value in read_manifest(folder).items() if key not in ("format", "calibration")}
    write_manifest(folder, kept["kind"], kept | fitted.model_dump(mode="json", exclude={"calibration"}))
