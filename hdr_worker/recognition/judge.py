"""Ask the classifiers about a row's candidates, as the policy says, and weigh their word with the finder's."""

from dataclasses import dataclass

import numpy as np

from hdr_worker.choices import Classifier, Policy
from hdr_worker.recognition.ink import Floats
from hdr_worker.recognition.learned_classifiers import LearnedClassifiers
from hdr_worker.recognition.model import Model
from hdr_worker.recognition.sighting import Sighting
from hdr_worker.recognition.symbols import DIGITS

# kNN is asked about the digits of which BP is less sure than this.
_DOUBT = {Policy.FAST: 0.0, Policy.BALANCED: 0.97, Policy.ACCURATE: np.inf}
_FINDER_WEIGHT, _CLASSIFIER_WEIGHT = 0.6, 0.6
_OWN_WEIGHT, _OWN_VETO = 0.5, 3.0
_VETO_WEIGHT = 0.6
_USUAL_ODDS_OF_A_DIGIT = 4.0
_SURE_ONES_STAY = 0.4
_MOST_SUPPORT = 8.0  # a crop alone looks like a digit far more easily than it is one
_CROWDING = ([0.4, 0.9], [1, 0.02])  # the share of a box that surer digits take up, and what is left of its odds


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
            features = self._encode(row[asked])
            opinion, names = self._classify(features)
            for index, name in zip(asked.tolist(), names, strict=True):
                deciders[index] = name
            digits = opinion[:, :DIGITS] + 1e-6
            if self.only is None and self.model.learned:
                digits = digits**_CLASSIFIER_WEIGHT * (row.kinds[asked, :DIGITS] + 1e-5) ** _FINDER_WEIGHT
            weight = row.digitness[asked]
            if (own := self._own_opinion(features)) is not None:
                # A blend, not a product: these references share BP's features, and would count its word twice.
                digits = digits ** (1 - _OWN_WEIGHT) * own[:, :DIGITS] ** _OWN_WEIGHT
                weight = weight * (1 - own[:, DIGITS]) ** _OWN_VETO
            if opinion.shape[1] > DIGITS:
                other = opinion[:, DIGITS].clip(0.003, 0.997)
                weight = weight * np.minimum(
                    ((1 - other) / other / _USUAL_ODDS_OF_A_DIGIT) ** _VETO_WEIGHT, _MOST_SUPPORT
                )
            weight *= np.interp(_taken(row[asked], weight / (weight + 1 - row.digitness[asked])), *_CROWDING)
            chances[asked, :DIGITS] = digits * (weight / digits.sum(axis=1))[:, None]
        return Verdict(row, chances / chances.sum(axis=1, keepdims=True), deciders)

    def _own_opinion(self, features: Floats) -> Floats | None:
        classifiers = self.model.classifiers
        asks_knn = self.only is Classifier.KNN or (self.only is None and self.policy is not Policy.FAST)
        return classifiers.own_opinion(features) if asks_knn and isinstance(classifiers, LearnedClassifiers) else None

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


def _taken(row: Sighting, belief: Floats) -> Floats:
    """Return the share of each box that likelier candidates cover. The same ink cannot be two digits."""
    boxes = row.boxes
    shared = np.maximum(np.minimum(boxes[:, None, 2:], boxes[:, 2:]) - np.maximum(boxes[:, None, :2], boxes[:, :2]), 0)
    covered = shared.prod(axis=2) / (boxes[:, 2:] - boxes[:, :2]).prod(axis=1)[:, None]
    # Slanted neighbours' boxes overlap although their ink does not, so a sure digit gives way less.
    return np.asarray((covered * (belief > belief[:, None])) @ belief * (1 - _SURE_ONES_STAY * belief**8), np.float32)
