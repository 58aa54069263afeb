"""A field's value in a code line, by the field's patterns, and how far the line's doubtful places could change it."""

import re
from collections import defaultdict

import numpy as np

from hdr_worker.pipeline_files.schema import FieldSpec
from hdr_worker.pipeline_files.values import violation
from hdr_worker.recognition.formats.decoder import BROKEN_RULE
from hdr_worker.recognition.formats.decoding import Decoding, Digits, Hypothesis
from hdr_worker.recognition.formats.doubts import Doubt
from hdr_worker.recognition.formats.glyphs import Glyphs
from hdr_worker.recognition.imaging.ink import Floats
from hdr_worker.recognition.micr.code_line import SIGNS, CodeLine
from hdr_worker.recognition.networks.symbols import CLASSES, DIGITS, Symbol

_LEAST_CHANCE = 1e-4
_SURE = 0.9  # print is regular, so a character below this is damaged, and no rule may vouch for it
_MOST_FOREIGN = 0.2
# No reason quotes the line or a value: reasons are passed around more freely than an account number should be.
_NOT_E13B = "The code line is damaged, or not printed in E-13B."
_NO_MATCH = "The code line does not hold this field where it is expected. It may be cut or covered."
_DOUBTFUL = "A character of the code line is unclear, covered or cut off."


def decode(line: CodeLine, spec: FieldSpec) -> Decoding:
    """The first hypothesis is what is printed, even where it breaks a rule and a close reading would not."""
    text = line.text
    printed = _digits(text, spec)
    value = _value(printed)
    odds: dict[str, float] = defaultdict(float)
    spellings, share, weakest = {value: printed}, 1.0, 1.0
    for place, chances in enumerate(line.chances):
        others: dict[str, float] = defaultdict(float)
        for sign in np.flatnonzero(chances > _LEAST_CHANCE).tolist():
            if SIGNS[sign] != text[place]:
                digits = _digits(text[:place] + SIGNS[sign] + text[place + 1 :], spec)
                if (other := _value(digits)) != value:
                    others[other] += float(chances[sign])
                    spellings.setdefault(other, digits)
        same = 1 - sum(others.values())
        against = {other: p * _weight(other, spec) / (same * _weight(value, spec)) for other, p in others.items()}
        for other, more in against.items():
            odds[other] += more
        share /= 1 + sum(against.values())
        # The rules may settle a symbol beside the field, but never one of its own digits.
        is_own = place in dict(printed)
        weakest = min(weakest, 1 - sum(p for other, p in others.items() if is_own or _weight(other, spec) == 1))

    objection = _objection(line, spec, value) or (_DOUBTFUL if weakest < _SURE else None)
    rivals = [
        Hypothesis(other, (1 - share) * odds[other] / sum(odds.values()), spellings[other], objection=_DOUBTFUL)
        for other in sorted(odds, key=lambda other: -odds[other])
    ]
    hypotheses = [Hypothesis(value, share, printed, objection=objection), *rivals]
    if not value and not spec.optional and rivals and rivals[0].share > share:
        hypotheses[:2] = hypotheses[1], hypotheses[0]  # one doubtful symbol hid the field
    return Decoding(_glyphs(line.boxes, line.chances), hypotheses, float(bool(value)), basis=Doubt.PRINT_ALONE)


def _digits(text: str, spec: FieldSpec) -> Digits:
    for pattern in spec.line_patterns or ():
        if match := re.search(pattern, text):
            return tuple((place, int(text[place])) for place in range(*match.span(1)) if text[place].isdigit())
    return ()


def _value(digits: Digits) -> str:
    return "".join(str(digit) for _, digit in digits)


def _weight(value: str, spec: FieldSpec) -> float:
    return BROKEN_RULE if (violation(spec, value) if value else not spec.optional) else 1


def _objection(line: CodeLine, spec: FieldSpec, value: str) -> str | None:
    if line.foreign > _MOST_FOREIGN:
        return _NOT_E13B
    if not value:
        return None if spec.optional else _NO_MATCH
    broken = violation(spec, value)
    return broken and f"The number as printed{broken.removeprefix(value)}"


def _glyphs(boxes: Floats, chances: Floats) -> Glyphs:
    """Put the line in the digit reader's terms, in which E-13B's four symbols are signs."""
    classes = np.zeros((len(chances), CLASSES + 1), np.float32)
    classes[:, :DIGITS], classes[:, -1] = chances[:, :DIGITS], chances[:, -1]
    classes[:, Symbol.SIGN] = chances[:, DIGITS:-1].sum(axis=1)
    return Glyphs.of_line(boxes, classes)
