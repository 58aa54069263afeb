"""From the decoder's share for a value to the probability that the value is right."""

import math
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from hdr_worker.choices import Policy
from hdr_worker.errors import UsageError
from hdr_worker.recognition.model_folder import MANIFEST


def log_odds(probability: float) -> float:
    probability = min(max(probability, 1e-5), 1 - 1e-5)
    return math.log(probability / (1 - probability))


class Calibration(BaseModel, frozen=True):
    """A slope and an intercept on the log odds, for each policy."""

    lines: dict[Policy, tuple[float, float]] = {}

    @classmethod
    def from_manifest(cls, manifest: dict[str, Any], folder: Path) -> "Calibration":
        try:
            return cls(lines=manifest.get("calibration", {}))
        except ValidationError:
            raise UsageError(f"{folder / MANIFEST} has a damaged calibration. Copy or train the model again.") from None

    def line(self, policy: Policy) -> tuple[float, float]:
        return self.lines.get(policy, (1.0, 0.0))

    def confidence(self, share: float, policy: Policy) -> float:
        slope, intercept = self.line(policy)
        calibrated = 0.5 + 0.5 * math.tanh((slope * log_odds(share) + intercept) / 2)
        # The fit rests on fields that hold a number. It says nothing for a reading that the decoder itself disbelieves.
        return min(calibrated, 2 * share)
