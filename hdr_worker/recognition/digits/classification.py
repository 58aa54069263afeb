"""Ask the classifiers about a row's candidates, as the policy says, and weigh their word with the detector's."""

from dataclasses import dataclass

import numpy as np

from hdr_worker.choices import Classifier, Decider, Policy
from hdr_worker.recognition.formats.glyphs import Glyphs
from hdr_worker.recognition.imaging.boxes import areas, shared_areas
from hdr_worker.recognition.imaging.ink import Floats
from hdr_worker.recognition.networks.bundle import Classifiers
from hdr_worker.recognition.networks.classifiers import LearnedClassifiers
from hdr_worker.recognition.networks.detections import Detections
from hdr_worker.recognition.networks.symbols import DIGITS

# kNN is asked about the digits of which BP is less sure than this.
_DOUBT = {Policy.FAST: 0.0, Policy.BALANCED: 0.97, Policy.ACCURATE: np.inf}
_LEAST_DIGITNESS = 0.02  # no classifier could raise a fainter candidate to matter
# Exponents. The detector and the classifiers see the same ink, so each has a little over half a say.
_DETECTOR_WEIGHT, _CLASSIFIER_WEIGHT, _VETO_WEIGHT = 0.6, 0.6, 0.5
_OWN_WEIGHT = 0.5  # the user's references against all else
_OWN_VETO = 3.0  # their "not a digit" was confirmed by a person
_USUAL_ODDS_OF_A_DIGIT = 4.0  # among the crops that BP is trained on
_MOST_SUPPORT = 8.0  # a crop alone looks like a digit far more easily than it is one
_NEVER_CERTAIN = 0.003  # about how often BP is sure and wrong
_CROWDING = ([0.4, 0.9], [1, 0.02])  # the share of a box that surer digits take up, and what is left of its odds
# Slanted neighbours' boxes overlap although their ink does not, so a digit gives way less once it is very sure.
_SURE_ONES_STAY, _VERY_SURE = 0.4, 8


@dataclass(frozen=True)
class DigitClassifier:
    classifiers: Classifiers
    policy: Policy
    only: Classifier | None

    @property
    def _learned(self) -> bool:
        return isinstance(self.classifiers, LearnedClassifiers)

    def classify(self, row: Detections) -> Glyphs:
        chances = np.column_stack([row.kinds * row.presence[:, None], 1 - row.presence]).astype(np.float32)
        deciders: list[Decider] = [Classifier.BP] * len(row)
        asked = np.flatnonzero(row.digitness > _LEAST_DIGITNESS)
        if len(asked):
            asked = asked[np.argsort(row.sources[asked], kind="stable")]
            chances[asked, :DIGITS], names = self._weigh_digits(row[asked])
            for index, name in zip(asked.tolist(), names, strict=True):
                deciders[index] = name
        return Glyphs(row, chances / chances.sum(axis=1, keepdims=True), deciders)

    def _weigh_digits(self, row: Detections) -> tuple[Floats, list[Classifier]]:
        """Return (n, 10) weights, to stand beside the detector's for marks and for nothing; and who decided each."""
        features = self._encode(row)
        opinion, names = self._opinion(features)
        digits, weight = opinion[:, :DIGITS] + 1e-6, row.digitness * _support(opinion)
        if self.only is None and self._learned:
            digits = digits**_CLASSIFIER_WEIGHT * (row.kinds[:, :DIGITS] + 1e-5) ** _DETECTOR_WEIGHT
        if (own := self._own_opinion(features)) is not None:
            # A blend, not a product: these references share BP's features, and would count its word twice.
            digits = digits ** (1 - _OWN_WEIGHT) * own[:, :DIGITS] ** _OWN_WEIGHT
            weight *= (1 - own[:, DIGITS]) ** _OWN_VETO
        weight *= np.interp(_taken(row.boxes, weight / (weight + 1 - row.digitness)), *_CROWDING)
        return digits * (weight / digits.sum(axis=1))[:, None], names

    def _own_opinion(self, features: Floats) -> Floats | None:
        classifiers = self.classifiers
        asks_knn = self.only is Classifier.KNN or (self.only is None and self.policy is not Policy.FAST)
        return classifiers.own_opinion(features) if asks_knn and isinstance(classifiers, LearnedClassifiers) else None

    def _encode(self, row: Detections) -> Floats:
        """A row that the detector saw at several sizes is cut from each, and the classifiers see the mean."""
        encode = self.classifiers.encode
        if self._learned and row.pooled:
            return np.asarray(np.mean([encode(view.ink, view.pixels(row.boxes)) for view in row.views], axis=0))
        views = [(row.views[source], row.boxes[row.sources == source]) for source in np.unique(row.sources)]
        return np.vstack([encode(view.ink, view.pixels(boxes)) for view, boxes in views])

    def _opinion(self, features: Floats) -> tuple[Floats, list[Classifier]]:
        classifiers = self.classifiers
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


def _support(opinion: Floats) -> Floats:
    """Return the factor by which "not a digit" changes each candidate's odds. A classic classifier cannot say it."""
    if opinion.shape[1] == DIGITS:
        return np.ones(len(opinion), np.float32)
    other = opinion[:, DIGITS].clip(_NEVER_CERTAIN, 1 - _NEVER_CERTAIN)
    odds = (1 - other) / other / _USUAL_ODDS_OF_A_DIGIT
    return np.asarray(np.minimum(odds**_VETO_WEIGHT, _MOST_SUPPORT), np.float32)


def _taken(boxes: Floats, belief: Floats) -> Floats:
    """Return the share of each box that likelier candidates cover. The same ink cannot be two digits."""
    covered = shared_areas(boxes, boxes) / areas(boxes)[:, None]
    yielding = 1 - _SURE_ONES_STAY * belief**_VERY_SURE
    return np.asarray((covered * (belief > belief[:, None])) @ belief * yielding, np.float32)
