"""Match a known value to the boxes that the detector saw, which gives labelled digits without anyone drawing boxes."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from hdr_worker.choices import FIGURE_FORMATS, Policy
from hdr_worker.pipeline_files.loading import FieldSpec
from hdr_worker.recognition.fields.readers import Options
from hdr_worker.recognition.formats.meaning import digits_of
from hdr_worker.recognition.imaging.frame import Frame
from hdr_worker.recognition.imaging.ink import Floats, Grey
from hdr_worker.recognition.model import Model
from hdr_worker.recognition.networks.detections import Detections
from hdr_worker.recognition.networks.symbols import DIGITS
from hdr_worker.recognition.scoring.field import Field
from hdr_worker.training.labels import MUST_REVIEW, NOTHING, TEXT
from hdr_worker.training.learning.lessons import Lesson

SAMPLE_HEIGHT = 36
_MISREAD = 0.03  # a box may hold another digit than the classifiers think; that is what there is to learn
_LEAST_LIKELIHOOD = 2e-5
_CLEARLY_BETTER = 3


@dataclass(frozen=True)
class Sample:
    """One number cut from its page, with digits about SAMPLE_HEIGHT tall."""

    grey: Grey
    labels: Floats
    """(n, 5): class, left, top, right, bottom."""
    mistakes: Floats
    """(m, 4) boxes that were taken for digits and are none."""


def spellings(spec: FieldSpec, value: str) -> set[str]:
    """Return the strings of digits that people write for a canonical value."""
    if spec.format == "amount":
        whole, cents = value.split(".")
        return {whole + cents, (whole + cents).lstrip("0"), whole + cents + "100", *([whole] if not int(cents) else [])}
    if spec.format == "decimal":
        return {digits_of(value), digits_of(value.lstrip("-").removeprefix("0."))}
    if spec.format == "date":
        year, month, day = value.split("-")
        parts = {"y": {year, year[2:]}, "m": {month, month.lstrip("0")}, "d": {day, day.lstrip("0")}}
        return {"".join(choice) for choice in product(*(parts[part] for part in spec.order or "ymd"))}
    return {value, value.zfill(spec.cells or 0)} if spec.format == "integer" else {value}


def match(chances: Floats, texts: set[str]) -> dict[int, int] | None:
    """Return the digit of each matched candidate, or None unless one way to match is likely and clearly the best."""
    digitness = chances[:, :DIGITS].sum(axis=1)
    ways: list[tuple[float, dict[int, int]]] = []
    for text in sorted(texts):
        # For each number of digits placed so far, the two likeliest ways.
        placed: list[list[tuple[float, dict[int, int]]]] = [[(1.0, {})], *([] for _ in text)]
        for index, digit_chance in enumerate(digitness.tolist()):
            for count in range(len(text), -1, -1):
                hypotheses = [(p * max(1 - digit_chance, 0.003), way) for p, way in placed[count]]
                if count and digit_chance > 0.01:
                    digit = int(text[count - 1])
                    chance = float(chances[index, digit]) + _MISREAD * digit_chance
                    hypotheses += [(p * chance, {**way, index: digit}) for p, way in placed[count - 1]]
                placed[count] = sorted(hypotheses, key=lambda hypothesis: -hypothesis[0])[:2]
        ways += placed[-1]
    ways.sort(key=lambda hypothesis: -hypothesis[0])
    if not ways or ways[0][0] < _LEAST_LIKELIHOOD or (len(ways) > 1 and ways[0][0] < _CLEARLY_BETTER * ways[1][0]):
        return None
    return ways[0][1]


def collect(lessons: list[Lesson], model: Model) -> tuple[list[Sample], int, int]:
    """Return the samples, the number of fields that gave them, and the number that could not be matched."""
    options, samples, matched, unmatched = Options(model, Policy.ACCURATE, digits_alone=True), [], 0, 0
    for lesson in lessons:
        for column, fields in lesson.find(options):
            # A code line's print, a mark or a text would only mislead the readers of handwriting.
            is_other = any(f.spec.find == "code-line" or f.spec.format not in FIGURE_FORMATS for f in fields)
            if lesson.values[column] in (NOTHING, MUST_REVIEW) or is_other:
                continue
            found = _samples(fields, column, lesson.values[column]) if fields else None
            samples += found or []
            matched, unmatched = matched + bool(found), unmatched + (not found)
    return samples, matched, unmatched


def _samples(fields: list[Field], column: str, value: str) -> list[Sample] | None:
    rows = [found.decoding.glyphs for found in fields]
    texts = {value} if column == TEXT else spellings(fields[0].spec, value)
    digits = match(np.vstack([glyphs.chances for glyphs in rows]), texts)
    if digits is None:
        return None
    samples, first = [], 0
    for found, glyphs in zip(fields, rows, strict=True):
        own = {index - first: digit for index, digit in digits.items() if 0 <= index - first < len(glyphs.row)}
        samples += [_cut(found.frame, glyphs.row, own)] if own else []
        first += len(glyphs.row)
    return samples


def _cut(frame: Frame, row: Detections, digits: dict[int, int]) -> Sample:
    number = row[list(digits)]
    height = float(number.heights.mean())
    region = frame.clipped(tuple((number.extent + np.array([-2, -0.45, 2, 0.45]) * height).tolist()))
    scale = SAMPLE_HEIGHT / height
    boxes = (row.boxes - np.tile(region[:2], 2)) * scale
    kinds = np.array([digits.get(index, -1) for index in range(len(row))])
    others = (kinds < 0) & (row.presence * row.kinds[:, DIGITS:].sum(axis=1) > 0.4)
    kinds[others] = DIGITS + row.kinds[others, DIGITS:].argmax(axis=1)
    labels = np.column_stack([kinds, boxes])[kinds >= 0].astype(np.float32)
    return Sample(
        frame.cut(region, scale, scale), labels, boxes[(kinds < 0) & (row.digitness > 0.1)].astype(np.float32)
    )
