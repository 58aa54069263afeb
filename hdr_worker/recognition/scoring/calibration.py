"""The fitted numbers: how the readers are joined, how candidates rank, and the probability that a value is right.

For the last, each doubt is a way to be wrong, with the risk `weight * strength ** power`. The risks add up, and the
confidence is `exp(-risk)`. So sure digits cannot outweigh a doubt of another kind, and the largest risk is the reason.
"""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, Field, ValidationError

from hdr_worker.choices import Policy
from hdr_worker.errors import UsageError
from hdr_worker.model_folder import MANIFEST, SHIPPED, read_manifest
from hdr_worker.pipeline_files.schema import FieldSpec
from hdr_worker.recognition.formats.decoding import Decoding
from hdr_worker.recognition.formats.doubts import Doubt, Feature, surprise
from hdr_worker.recognition.scoring import priors
from hdr_worker.recognition.scoring.cues import Cue

Positive = Annotated[float, Field(gt=0, lt=100)]
Weight = Annotated[float, Field(gt=-100, lt=100)]

_SHARES = {
    Doubt.DIGITS_ALONE: Doubt.DIGITS_SHARE,
    Doubt.WITH_SMALL_RECOGNIZER: Doubt.SMALL_JOINT_SHARE,
    Doubt.WITH_RECOGNIZER: Doubt.JOINT_SHARE,
    Doubt.PRINT_ALONE: Doubt.PRINT_SHARE,
    Doubt.TEXT: Doubt.TEXT_SHARE,
    Doubt.BARCODE: Doubt.TEXT_SHARE,
    Doubt.MARKS: Doubt.MARKS_SHARE,
}
_NOT_SETTLED_BY_WORDS = (Doubt.LEGAL_AMOUNT, Doubt.ALTERED, Doubt.RIVAL, Doubt.PART, Doubt.MISPLACED)


class Calibration(BaseModel, frozen=True):
    """Its keys are those of `model.json`. What a model lacks has its prior."""

    fusion: dict[Doubt, Weight] = {}
    """A value's share falls by `exp(-weight * strength)` for each of these doubts."""
    free_mark: dict[Doubt, Weight] = {}
    """The same for a decimal whose mark may stand anywhere, where it differs."""
    ranker: dict[Cue, Weight] = {}
    confidence: dict[Doubt, tuple[Positive, Positive]] = {}
    """The weight and the power of each doubt's risk."""
    calibration: dict[Policy, tuple[float, float]] = {}
    """A folder of format 1 has, in their place, a slope and an intercept on the logit of the digits' share."""

    @classmethod
    def from_manifest(cls, manifest: dict[str, Any], folder: Path) -> "Calibration":
        """A model borrows from the shipped one each part that was never fitted for it."""
        shipped = read_manifest(SHIPPED / "default")
        try:
            return cls(**{key: manifest.get(key) or shipped.get(key, {}) for key in cls.model_fields})
        except ValidationError:
            raise UsageError(f"{folder / MANIFEST} has a damaged calibration. Copy or train the model again.") from None

    def fusion_weights(self, spec: FieldSpec) -> dict[Doubt, float]:
        weights = priors.FUSION | self.fusion
        return weights | priors.FREE_MARK | self.free_mark if spec.has_free_mark else weights

    def cue_weight(self, cue: Cue) -> float:
        return self.ranker.get(cue, priors.RANKER[cue])

    def score(self, cues: Mapping[Cue, float]) -> float:
        return sum(self.cue_weight(cue) * strength for cue, strength in cues.items())

    def risk_of(self, doubt: Doubt) -> tuple[float, float]:
        return self.confidence.get(doubt) or priors.RISKS[doubt]

    def weigh(self, features: list[Feature], policy: Policy) -> tuple[float, Feature]:
        """Return the confidence, and the feature that lowers it most."""
        risks = [(self._risk(feature, policy), feature) for feature in features]
        return math.exp(-sum(risk for risk, _ in risks)), max(risks, key=lambda pair: pair[0])[1]

    def confidence_in(self, decoding: Decoding, policy: Policy) -> float:
        return self.weigh(features_of(decoding), policy)[0]

    def _risk(self, feature: Feature, policy: Policy) -> float:
        if feature.doubt is Doubt.DIGITS_SHARE and policy in self.calibration:
            slope, intercept = self.calibration[policy]
            logit = -math.log(math.expm1(max(feature.strength, 1e-5)))
            return surprise(0.5 + 0.5 * math.tanh((slope * logit + intercept) / 2))
        weight, power = self.risk_of(feature.doubt)
        return weight * math.pow(max(feature.strength, 0), power)


def features_of(decoding: Decoding) -> list[Feature]:
    """Return all that bears on whether the best value is right."""
    best = decoding.best
    noted = [*best.features, *decoding.features]
    if best.vouched:
        kept = [feature for feature in noted if feature.doubt in _NOT_SETTLED_BY_WORDS]
        return [Feature(Doubt.VOUCHED), Feature(Doubt.JOINT_SHARE, surprise(best.share)), *kept]
    # A mark is missed in other ways than a digit is misread, so the two have their own weights.
    digits = decoding.share_of_text(best)
    mark = Feature(Doubt.MARK, surprise(best.share / (digits or 1)))
    return [Feature(decoding.basis), Feature(_SHARES[decoding.basis], surprise(digits)), mark, *noted]
