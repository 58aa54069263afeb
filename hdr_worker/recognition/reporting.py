"""From a decoded field to what users see: its confidence, its status, and the reason for any doubt."""

import math
from dataclasses import dataclass

import numpy as np

from hdr_worker.choices import Policy, Status
from hdr_worker.pipeline_files.schema import FieldSpec, Pipeline
from hdr_worker.recognition.decoding.decoder import Decoding
from hdr_worker.recognition.doubts import REASONS, Doubt, surprise
from hdr_worker.recognition.locating.codes import Code
from hdr_worker.recognition.model import Model
from hdr_worker.recognition.placing.frame import Frame, Region
from hdr_worker.recognition.results import Alternative, DigitReading, FieldReading
from hdr_worker.recognition.symbols import DIGITS

_SUREST = 0.9999
_MORE_LIKELY_THAN_NOT = surprise(0.5)
_MOST_ALTERNATIVES, _LEAST_ALTERNATIVE = 3, 1e-4
_SURE_DIGIT = 0.98
_NO_NUMBER = "The place holds letters or signs, and no number."


@dataclass(frozen=True)
class Found:
    """One field as decoded, with the frame in which its boxes lie."""

    name: str
    spec: FieldSpec
    frame: Frame
    region: Region
    decoding: Decoding
    objection: str | None = None
    """A reason for review, however sure the digits are."""
    item: int = 1
    absent: str | None = None
    """Why the page holds no document at all: it is surely blank, or a back. Then nobody need look at it."""
    refused: bool = False
    """Whether the objection is to the whole page, so that nothing read on it deserves any confidence."""
    words_region: Region | None = None
    codes: tuple[Code, ...] = ()
    """The numbers among which a search chose."""

    @property
    def complaint(self) -> str | None:
        """What sends the field to review whatever its confidence."""
        best = self.decoding.best
        if self.objection or best.objection:
            return self.objection or best.objection
        if best.strength(Doubt.SIGN) > _MORE_LIKELY_THAN_NOT and not best.vouched:
            return "A sign or letter was written that is no part of a number." if best.value else _NO_NUMBER
        if best.value == "" and not self.spec.optional:
            return "No number that fits was found." if self.spec.find == "search" else "No number was found."
        return None


def to_reading(found: Found, pipeline: Pipeline, model: Model, policy: Policy) -> FieldReading:
    if found.absent:
        page = found.frame.box(found.region)
        return FieldReading(found.name, "", None, _SUREST, Status.BLANK, found.absent, page, (), found.spec.format)
    spec, best, digits = found.spec, found.decoding.best, _digits(found)
    confidence, worst = model.confidence.weigh(found.decoding.all_facts(best), policy)
    if found.refused or best.value is None or (best.value == "" and not spec.optional):
        confidence = 0.0
    # Rounded first, so that the threshold is held against the very figure that users see. No reading is certain.
    confidence = min(round(confidence, 4), _SUREST)
    alternatives = () if found.refused else _alternatives(found.decoding, confidence)
    reason = found.complaint
    if confidence < (pipeline.threshold if spec.threshold is None else spec.threshold):
        quoted = () if spec.find == "code-line" else alternatives  # no reason may spell out an account number
        reason = reason or worst.reason or REASONS.get(worst.doubt) or _unsure(best.text, digits, quoted)
    status = Status.REVIEW if reason else Status.ACCEPTED if best.value else Status.BLANK
    boxes = np.array([digit.box for digit in digits] or [found.frame.box(found.region)])
    (left, top), (right, bottom) = boxes[:, :2].min(axis=0).tolist(), boxes[:, 2:].max(axis=0).tolist()
    box = left, top, right, bottom
    return FieldReading(
        found.name,
        best.text,
        best.value or None,
        confidence,
        status,
        reason,
        box,
        digits,
        spec.format,
        found.item,
        alternatives,
        found.words_region and found.frame.box(found.words_region),
    )


def _digits(found: Found) -> tuple[DigitReading, ...]:
    verdict, digits = found.decoding.verdict, []
    for index, digit in found.decoding.best.digits:
        chances = [round(chance, 4) for chance in verdict.chances[index, :DIGITS].tolist()]
        second = max((other for other in range(DIGITS) if other != digit), key=verdict.chances[index].__getitem__)
        box = found.frame.box(verdict.row.boxes[index])
        digits.append(DigitReading(digit, chances[digit], verdict.deciders[index], box, second, chances[second]))
    return tuple(digits)


def _alternatives(decoding: Decoding, confidence: float) -> tuple[Alternative, ...]:
    """The other values' shares, cut down where they would leave the best value less than its confidence."""
    others = sorted((option for option in decoding.options[1:] if option.value), key=lambda option: -option.share)
    scale = min(1.0, (1 - confidence) / max(sum(option.share for option in others), _LEAST_ALTERNATIVE))
    chances = [(option.value or "", math.floor(option.share * scale * 1e4) / 1e4) for option in others]
    said = [(option.value or "", 0.0) for option in others if option.worded]  # offered however unlike the figures
    likely = [pair for pair in chances if pair[1] >= _LEAST_ALTERNATIVE][:_MOST_ALTERNATIVES]
    said = [pair for pair in said if pair[0] not in dict(likely)][:1]
    return tuple(Alternative(*pair) for pair in (*likely[: _MOST_ALTERNATIVES - len(said)], *said))


def _unsure(text: str, digits: tuple[DigitReading, ...], alternatives: tuple[Alternative, ...]) -> str:
    place, weakest = min(enumerate(digits, start=1), key=lambda pair: pair[1].confidence, default=(0, None))
    if weakest is not None and weakest.confidence <= _SURE_DIGIT:
        if weakest.runner_up_confidence > (1 - weakest.confidence) / 3:
            return f"Digit {place} may be {weakest.runner_up} instead of {weakest.digit}."
        return f"The {weakest.digit} in place {place} may not be a digit."
    if alternatives:
        return f"It may be {alternatives[0].value} instead."
    return "A digit or a mark may have been missed." if text else "Something may be written here."
