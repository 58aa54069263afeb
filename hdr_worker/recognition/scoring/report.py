"""From a decoded field to what users see: its confidence, its status, and the reason for any doubt."""

import math

import numpy as np

from hdr_worker.choices import Policy, Status
from hdr_worker.pipeline_files.schema import Pipeline
from hdr_worker.recognition.formats.decoding import Decoding
from hdr_worker.recognition.formats.doubts import Doubt
from hdr_worker.recognition.networks.symbols import DIGITS
from hdr_worker.recognition.results import Alternative, DigitReading, FieldReading
from hdr_worker.recognition.scoring.calibration import Calibration, features_of
from hdr_worker.recognition.scoring.field import Field
from hdr_worker.recognition.scoring.vetoes import veto

_SUREST = 0.9999
_MOST_ALTERNATIVES, _LEAST_ALTERNATIVE = 3, 1e-4
_SURE_DIGIT = 0.98
_UNCLEAR_MARK = "The decimal mark is unclear."
_FOREIGN_SIGN = "A letter or another sign seems to stand among the digits."
_MARKS = Doubt.MARK, Doubt.FIRST_READER_MARK, Doubt.SMALL_RECOGNIZER_MARK, Doubt.RECOGNIZER_MARK, Doubt.NO_MARK
_REASONS = dict.fromkeys(_MARKS, _UNCLEAR_MARK) | {
    Doubt.RECOGNIZER_SIGN: _FOREIGN_SIGN,
    Doubt.SIGN: _FOREIGN_SIGN,
    Doubt.INK: "Some ink at the number was not understood.",
    Doubt.INK_IN_BLANK: "The place holds ink that was not understood.",
    Doubt.BLOT: "The place holds a blot, which may be no digit.",
    Doubt.WRITING: "Writing beside the number was not read.",
    Doubt.RIVAL: "There is more than one number that could be this field.",
    Doubt.MORE_DIGITS: "More digits follow or precede the number.",
    Doubt.TOUCHING: "The number runs into the writing beside its box.",
    Doubt.PART: "The digits may be part of a longer number.",
    Doubt.MISPLACED: "The number is not where it is expected.",
    Doubt.CELL_GAP: "A cell between the digits seems empty.",
    Doubt.CELL_INK: "A cell holds ink that was not read.",
}
"""For the other doubts the feature brings its own words, or the least sure digit is named."""


def to_reading(field: Field, pipeline: Pipeline, calibration: Calibration, policy: Policy) -> FieldReading:
    if field.absent:
        page = field.frame.box(field.region)
        return FieldReading(field.name, "", None, _SUREST, Status.BLANK, field.absent, page, (), field.spec.format)
    spec, best, digits = field.spec, field.decoding.best, _digits(field)
    confidence, worst = calibration.weigh(features_of(field.decoding), policy)
    if field.refused or best.value is None or (best.value == "" and not spec.optional):
        confidence = 0.0
    # Rounded first, so that the threshold is held against the very figure that users see. No reading is certain.
    confidence = min(round(confidence, 4), _SUREST)
    alternatives = () if field.refused else _alternatives(field.decoding, confidence)
    reason = field.objection or veto(spec, field.decoding)
    if confidence < pipeline.threshold_of(spec):
        quoted = () if spec.find == "code-line" else alternatives  # no reason may spell out an account number
        reason = reason or worst.reason or _REASONS.get(worst.doubt) or _unsure(best.text, digits, quoted)
    status = Status.REVIEW if reason else Status.ACCEPTED if best.value else Status.BLANK
    boxes = np.array([digit.box for digit in digits] or [field.frame.box(field.decoding.box or field.region)])
    (left, top), (right, bottom) = boxes[:, :2].min(axis=0).tolist(), boxes[:, 2:].max(axis=0).tolist()
    box = left, top, right, bottom
    return FieldReading(
        field.name,
        best.text,
        best.value or None,
        confidence,
        status,
        reason,
        box,
        digits,
        spec.format,
        field.item,
        alternatives,
        field.words_region and field.frame.box(field.words_region),
    )


def _digits(field: Field) -> tuple[DigitReading, ...]:
    glyphs, digits = field.decoding.glyphs, []
    for index, digit in field.decoding.best.digits:
        chances = [round(chance, 4) for chance in glyphs.chances[index, :DIGITS].tolist()]
        second = max((other for other in range(DIGITS) if other != digit), key=glyphs.chances[index].__getitem__)
        box = field.frame.box(glyphs.row.boxes[index])
        digits.append(DigitReading(digit, chances[digit], glyphs.deciders[index], box, second, chances[second]))
    return tuple(digits)


def _alternatives(decoding: Decoding, confidence: float) -> tuple[Alternative, ...]:
    """The other values' shares, cut down where they would leave the best value less than its confidence."""
    others = sorted(
        (hypothesis for hypothesis in decoding.hypotheses[1:] if hypothesis.value),
        key=lambda hypothesis: -hypothesis.share,
    )
    scale = min(1.0, (1 - confidence) / max(sum(hypothesis.share for hypothesis in others), _LEAST_ALTERNATIVE))
    chances = [(hypothesis.value or "", math.floor(hypothesis.share * scale * 1e4) / 1e4) for hypothesis in others]
    said = [
        (hypothesis.value or "", 0.0) for hypothesis in others if hypothesis.worded
    ]  # offered however unlike the figures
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
    if text and not digits:
        return "It could not be read surely."
    return "A digit or a mark may have been missed." if text else "Something may be written here."
