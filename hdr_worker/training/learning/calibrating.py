"""Measure a model on pages of known value, and fit its confidences to the outcome."""

from dataclasses import dataclass, replace
from math import prod
from pathlib import Path

import numpy as np

from hdr_worker.choices import Policy
from hdr_worker.recognition.confidence import Calibration, log_odds
from hdr_worker.recognition.judge import Judge
from hdr_worker.recognition.model import Model, load_model
from hdr_worker.recognition.model_folder import read_manifest, write_manifest
from hdr_worker.recognition.reporting import Found, to_reading
from hdr_worker.training.evaluation.marking import is_right, read_as
from hdr_worker.training.labels import MUST_REVIEW
from hdr_worker.training.learning.lessons import Lesson

# How firmly slope and intercept stay near their present values. A few dozen fields then move them only a little.
_FIRMNESS = np.diag([25.0, 3.0])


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


def fit_line(shares: list[float], right: list[bool], start: tuple[float, float]) -> tuple[float, float]:
    """Return the slope and intercept of a logistic regression on the shares' log odds, drawn towards `start`."""
    inputs = np.array([[log_odds(share), 1] for share in shares]).reshape(-1, 2)
    line = np.array(start, float)
    for _ in range(300):
        predicted = 1 / (1 + np.exp(-inputs @ line))
        gradient = inputs.T @ (predicted - right) + _FIRMNESS @ (line - start)
        line -= 0.3 * np.linalg.solve(inputs.T * (predicted * (1 - predicted)) @ inputs + _FIRMNESS, gradient)
    return round(max(float(line[0]), 0.1), 3), round(float(line[1]), 3)


def calibrate(lessons: list[Lesson], folder: Path) -> None:
    """Fit the model's calibration for each policy, and write it into the folder."""
    model, lines = load_model(folder), {}
    # Whether such a field is right depends on the very confidence that is being fitted.
    valued = [
        replace(lesson, values={column: label for column, label in lesson.values.items() if label != MUST_REVIEW})
        for lesson in lessons
    ]
    for policy in Policy:
        read = [(fields, right) for fields, right, _ in _outcomes(valued, model, policy) if fields]
        pairs = [(prod(found.decoding.best.share for found in fields), right) for fields, right in read]
        pairs = [(share, right) for share, right in pairs if share > 0.01]
        lines[policy] = fit_line([s for s, _ in pairs], [r for _, r in pairs], model.calibration.line(policy))
    manifest = read_manifest(folder)
    write_manifest(
        folder, manifest["kind"], {**manifest, "calibration": Calibration(lines=lines).model_dump(mode="json")["lines"]}
    )
