"""From the facts about a reading to the probability that its value is right.

Each doubt is a way to be wrong, with the risk `weight * strength ** power`. The risks add up, and the confidence is
`exp(-risk)`. So sure digits cannot outweigh a doubt of another kind, and the largest risk is the reason.
"""

import math
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, Field, ValidationError

from hdr_worker.choices import Policy
from hdr_worker.errors import UsageError
from hdr_worker.recognition.doubts import Doubt, Fact, surprise
from hdr_worker.recognition.model_folder import MANIFEST, SHIPPED, read_manifest

Positive = Annotated[float, Field(gt=0, lt=100)]

UNFITTED = dict.fromkeys(Doubt, (1.0, 1.0)) | {
    Doubt.ALONE: (0.005, 1.0),  # about the share of labels that people get wrong
    Doubt.WITNESSED: (0.003, 1.0),
    Doubt.SKIMMED: (0.004, 1.0),
    Doubt.VOUCHED: (0.001, 1.0),
    Doubt.LINE_ALONE: (0.01, 1.0),
    # These say again, in part, what the joint share says.
    Doubt.DIGIT_READER: (0.03, 1.0),
    Doubt.SKIMMER: (0.03, 1.0),
    Doubt.LINE_READER: (0.03, 1.0),
    Doubt.LINE_MARK: (0.03, 1.0),
    Doubt.LINE_SIGN: (0.1, 1.0),
    Doubt.WORDS: (0.03, 1.0),
    Doubt.INK: (0.1, 1.0),
}
"""Where fitting starts: a doubt is taken at its word, as the probability that its stage gave."""


class Confidence(BaseModel, frozen=True):
    risks: dict[Doubt, tuple[Positive, Positive]] = {}
    """The weight and the power of each doubt."""
    lines: dict[Policy, tuple[float, float]] = {}
    """A folder of format 1 has, in their place, a slope and an intercept on the logit of the digits' share."""

    @classmethod
    def from_manifest(cls, manifest: dict[str, Any], folder: Path) -> "Confidence":
        """A model that was never fitted borrows the shipped one's risks."""
        risks = manifest.get("confidence") or read_manifest(SHIPPED / "default").get("confidence", {})
        try:
            return cls(risks=risks, lines=manifest.get("calibration", {}))
        except ValidationError:
            raise UsageError(f"{folder / MANIFEST} has a damaged calibration. Copy or train the model again.") from None

    def of(self, doubt: Doubt) -> tuple[float, float]:
        return self.risks.get(doubt) or UNFITTED[doubt]

    def weigh(self, facts: Iterable[Fact], policy: Policy) -> tuple[float, Fact]:
        """Return the confidence, and the fact that lowers it most."""
        risks = [(self._risk(fact, policy), fact) for fact in facts]
        return math.exp(-sum(risk for risk, _ in risks)), max(risks, key=lambda pair: pair[0])[1]

    def _risk(self, fact: Fact, policy: Policy) -> float:
        if fact.doubt is Doubt.DIGITS and policy in self.lines:
            slope, intercept = self.lines[policy]
            logit = -math.log(math.expm1(max(fact.strength, 1e-5)))
            return surprise(0.5 + 0.5 * math.tanh((slope * logit + intercept) / 2))
        weight, power = self.of(fact.doubt)
        return weight * math.pow(max(fact.strength, 0), power)
