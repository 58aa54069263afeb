"""Read one page with the classic page chain."""

import numpy as np
from numpy.typing import NDArray

from hdr_worker.choices import Classifier, Policy, Status
from hdr_worker.errors import UsageError
from hdr_worker.recognition.classic import segment
from hdr_worker.recognition.model import Model
from hdr_worker.recognition.pipeline import FieldSpec, Pipeline
from hdr_worker.recognition.results import Box, DigitReading, FieldReading
from hdr_worker.recognition.values import parse_typed, violation
from hdr_worker.scans.page import Page

# kNN is asked about the digits of which BP is less sure than this.
_DOUBT = {Policy.FAST: 0.0, Policy.BALANCED: 0.99, Policy.ACCURATE: np.inf}


def read_page(
    page: Page, pipeline: Pipeline, model: Model, policy: Policy, classifier: Classifier | None = None
) -> list[FieldReading]:
    ink, numbers = segment(page.pixels, pipeline.classic)
    boxes = np.array([box for number in numbers for box in number], np.float32).reshape(-1, 4)
    shares, deciders = _classify(model, model.classifiers.encode(ink, boxes), policy, classifier)
    scale = np.tile([page.width / ink.shape[1], page.height / ink.shape[0]], 2)
    digits = [_digit(*parts) for parts in zip(shares, deciders, boxes * scale, strict=True)]
    whole = (0, 0, page.width, page.height)
    fields = []
    for spec in pipeline.fields:
        if spec.find == "whole":
            fields.append(_field(spec.name, spec, pipeline, digits, whole))
        elif spec.find == "all":
            rest = iter(digits)
            for place, number in enumerate(numbers, start=1):
                fields.append(_field(f"{spec.name}_{place}", spec, pipeline, [next(rest) for _ in number], whole))
        else:
            raise UsageError(f'Field "{spec.name}": the classic chain reads find = "whole" or "all" only.')
    return fields


def _classify(
    model: Model, features: NDArray[np.float32], policy: Policy, classifier: Classifier | None
) -> tuple[NDArray[np.float32], list[Classifier]]:
    names = (classifier,) if classifier else model.classifiers.names
    if len(names) == 1:
        return model.classifiers.classify(names[0], features), [names[0]] * len(features)
    shares = model.classifiers.classify(Classifier.BP, features)
    deciders = [Classifier.BP] * len(features)
    doubted = np.flatnonzero(shares.max(axis=1) < _DOUBT[policy])
    for row, second in zip(doubted, model.classifiers.classify(Classifier.KNN, features[doubted]), strict=True):
        joint = (shares[row] + second) / 2
        if second[joint.argmax()] > shares[row, joint.argmax()]:
            deciders[row] = Classifier.KNN
        shares[row] = joint
    return shares, deciders


def _digit(shares: NDArray[np.float32], decider: Classifier, box: NDArray[np.float64]) -> DigitReading:
    best, second = np.argsort(-shares)[:2].tolist()
    left, top, right, bottom = np.rint(box).astype(int).tolist()
    return DigitReading(best, float(shares[best]), decider, (left, top, right, bottom), second, float(shares[second]))


def _field(name: str, spec: FieldSpec, pipeline: Pipeline, digits: list[DigitReading], whole: Box) -> FieldReading:
    if not digits:
        status, why = (Status.BLANK, None) if spec.optional else (Status.REVIEW, "No digits were found.")
        return FieldReading(name, "", None, float(spec.optional), status, why, whole, (), spec.format)
    text = "".join(str(digit.digit) for digit in digits)
    confidence = float(np.prod([digit.confidence for digit in digits]))
    try:
        value = parse_typed(spec, text)
        reason = violation(spec, value)
    except UsageError:
        value, reason = None, f"{text} is not a valid {spec.format}."
    if reason is None and confidence < (pipeline.threshold if spec.threshold is None else spec.threshold):
        reason = "The confidence is below the threshold."
    lefts, tops, rights, bottoms = zip(*(digit.box for digit in digits), strict=True)
    box = (min(lefts), min(tops), max(rights), max(bottoms))
    status = Status.REVIEW if reason else Status.ACCEPTED
    return FieldReading(name, text, value, confidence, status, reason, box, tuple(digits), spec.format)
