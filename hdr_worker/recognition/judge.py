"""Ask the classifiers about a row's candidates, as the policy says, and weigh their word with the finder's."""

from dataclasses import dataclass

import numpy as np

from hdr_worker.choices import Classifier, Policy
from hdr_worker.recognition.ink import Floats
from hdr_worker.recognition.model import Model
from hdr_worker.recognition.sighting import Sighting
from hdr_worker.recognition.symbols import DIGITS

# kNN is asked about the digits of which BP is less sure than this.
_DOUBT = {Policy.FAST: 0.0, Policy.BALANCED: 0.97, Policy.ACCURATE: np.inf}
_FINDER_WEIGHT, _CLASSIFIER_WEIGHT = 0.6, 0.6
_VETO_WEIGHT = 0.6
_USUAL_ODDS_OF_A_DIGIT = 4.0


@dataclass(frozen=True)
class Verdict:
    """A row after classification."""

    row: Sighting
    chances: Floats
    """(n, CLASSES + 1): what each candidate is; the last column is "nothing"."""
    deciders: list[Classifier]


@dataclass(frozen=True)
class Judge:
    model: Model
    policy: Policy
    only: Classifier | None

    def weigh(self, row: Sighting) -> Verdict:
        chances = np.column_stack([row.kinds * row.presence[:, None], 1 - row.presence]).astype(np.float32)
        deciders = [Classifier.BP] * len(row)
        asked = np.flatnonzero(row.digitness > 0.02)
        if len(asked):
            asked = asked[np.argsort(row.sources[asked], kind="stable")]
            opinion, names = self._classify(self._encode(row[asked]))
            for index, name in zip(asked.tolist(), names, strict=True):
                deciders[index] = name
            digits = opinion[:, :DIGITS] + 1e-6
            if self.only is None and self.model.learned:
                digits = digits**_CLASSIFIER_WEIGHT * (row.kinds[asked, :DIGITS] + 1e-5) ** _FINDER_WEIGHT
            weight = row.digitness[asked]
            if opinion.shape[1] > DIGITS:
                other = opinion[:, DIGITS].clip(0.003, 0.997)
                weight = weight * ((1 - other) / other / _USUAL_ODDS_OF_A_DIGIT) ** _VETO_WEIGHT
            chances[asked, :DIGITS] = digits * (weight / digits.sum(axis=1))[:, None]
        return Verdict(row, chances / chances.sum(axis=1, keepdims=True), deciders)

    def _encode(self, row: Sighting) -> Floats:
        views = [(row.views[source], row.boxes[row.sources == source]) for source in np.unique(row.sources)]
        return np.vstack([self.model.classifiers.encode(view.ink, view.pixels(boxes)) for view, boxes in views])

    def _classify(self, features: Floats) -> tuple[Floats, list[Classifier]]:
        classifiers = self.model.classifiers
        names = (self.only,) if self.only else classifiers.names
        if len(names) == 1:
            return classifiers.classify(names[0], features), [names[0]] * len(features)
        opinion, deciders = classifiers.classify(Classifier.BP, features), [Classifier.BP] * len(features)
        doubted = np.flatnonzero(opinion.max(axis=1) < _DOUBT[self.policy])
        if len(doubted):
            for index, second in zip(doubted, classifiers.classify(Classifier.KNN, features[doubted]), strict=True):
                joint = (opinion[index] + second) / 2
                if second[joint.argmax()] > opinion[index, joint.argmax()]:
                    deciders[index] = Classifier.KNN
                opinion[index] = joint
        return opinion, deciders
