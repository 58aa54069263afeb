"""Measure a model on pages of known value, and fit its confidences to the outcome."""

from dataclasses import dataclass
from itertools import product
from pathlib import Path

from hdr_worker.choices import Policy
from hdr_worker.recognition.confidence import Confidence
from hdr_worker.recognition.judge import Judge
from hdr_worker.recognition.model import Model, load_model
from hdr_worker.recognition.model_folder import read_manifest, write_manifest
from hdr_worker.recognition.reporting import Found, to_reading
from hdr_worker.training.evaluation.marking import is_right, read_as
from hdr_worker.training.learning.lessons import Lesson
from hdr_worker.training.learning.risks import FROM_A_FIT, FROM_NOTHING, Outcome, fit_risks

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


def _outcomes(lessons: list[Lesson], model: Model, policy: Policy) -> list[tuple[list[Found], bool, bool]]:
    """Return, for each label, its fields, whether they are right, and whether they are accepted."""
    outcomes = []
    for lesson in lessons:
        for column, fields in lesson.find(Judge(model, policy, None)):
            value, accepted = read_as(column, [to_reading(found, lesson.pipeline, model, policy) for found in fields])
            outcomes.append((fields, is_right(lesson.values[column], value, accepted), accepted))
    return outcomes


def score(lessons: list[Lesson], model: Model) -> Score:
    marks = [(right, accepted) for _, right, accepted in _outcomes(lessons, model, Policy.BALANCED)]
    return Score(len(marks), sum(r for r, _ in marks), sum(a for _, a in marks), sum(a and not r for r, a in marks))


def outcomes(lessons: list[Lesson], model: Model) -> list[Outcome]:
    """Return what the confidence is to foresee. A field that goes to review by rule teaches it nothing."""
    known = []
    for lesson, policy in product(lessons, _FITTED):
        for column, fields in lesson.find(Judge(model, policy, None)):
            if fields and not any(found.complaint or found.absent for found in fields):
                value, _ = read_as(column, [to_reading(found, lesson.pipeline, model, policy) for found in fields])
                facts = [fact for found in fields for fact in found.decoding.all_facts(found.decoding.best)]
                known.append(Outcome(facts, value == lesson.values[column], 1 / len(_FITTED)))
    return known


def calibrate(lessons: list[Lesson], folder: Path, line_model: Path | None, *, afresh: bool = False) -> None:
    """Fit the confidence to the lessons, and write it into the folder."""
    model = load_model(folder, line_model)
    fitted = fit_risks(
        outcomes(lessons, model), *((Confidence(), FROM_NOTHING) if afresh else (model.confidence, FROM_A_FIT))
    )
    kept = {key: value for key, value in read_manifest(folder).items() if key not in ("format", "calibration")}
    write_manifest(folder, kept["kind"], {**kept, "confidence": fitted.model_dump(mode="json")["risks"]})
