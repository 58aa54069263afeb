"""What the words around a number say of it, by the words that the pipeline gives."""

import re
import unicodedata
from functools import cache

from hdr_worker.pipeline_files.schema import FieldSpec
from hdr_worker.recognition.fields.candidates import is_in_form
from hdr_worker.recognition.imaging.frame import Region
from hdr_worker.recognition.scoring.cues import Cue
from hdr_worker.recognition.text.lines import Line, Span, lines_near

_SENTENCE = 9  # letters besides the label
# In heights of the number's line.
_BESIDE, _ABOVE_OR_BELOW = 4.0, 1.3  # how far a label may stand
_LONGEST_LABEL = 7.0
_SAME_BLOCK, _SAME_MARGIN = 7.0, 6.0  # under a heading


def context_cues(line: Line, span: Span, lines: list[Line], spec: FieldSpec) -> dict[Cue, float]:
    before, own, after = line.text[: span.start], line.text[span.start : span.end], line.text[span.end :]
    cues: dict[Cue, float] = {
        Cue.IN_FORM: is_in_form(spec, own),
        Cue.AVOIDED: _is_avoided(line, before, after, lines, spec),
    }
    if spec.beside:
        label = any_of(spec.beside)
        is_on_line = re.search(rf"{label}\W*$", before) or re.match(rf"\W*{label}", after)
        labels = _short_lines_beside(line, line.part(span.start, span.end)[1], lines)
        cues[Cue.LABELLED] = bool(is_on_line) or any(_is_label(other, label) for other in labels)
        letters = len(re.sub("[^A-Za-z]", "", re.sub(label, "", before + after)))
        cues[Cue.IN_SENTENCE] = letters > _SENTENCE and spec.format != "date"
    return cues


def _is_avoided(line: Line, before: str, after: str, lines: list[Line], spec: FieldSpec) -> bool:
    if spec.not_after and re.search(rf"{any_of(spec.not_after)}\W*(?i:no\W*)?$", before):
        return True
    if spec.not_before and not before.strip() and re.search(rf"\w +{any_of(spec.not_before)}\W*$", after):
        return True
    if spec.not_near and any(re.search(any_of(spec.not_near), one.text) for one in lines_near(line.box, lines)):
        return True
    return bool(spec.not_under) and _is_under(line, lines, spec.not_under or (), spec.under or ())


def _is_under(line: Line, lines: list[Line], avoided: tuple[str, ...], wanted: tuple[str, ...]) -> bool:
    """Whether the nearest heading above a line is one to avoid."""
    headings = [
        other
        for other in lines
        if 0 <= line.middle[1] - other.middle[1] < _SAME_BLOCK * line.height
        and max(other.box[0] - line.box[2], line.box[0] - other.box[2]) < _SAME_MARGIN * line.height
        and re.match(rf"\W*{any_of(avoided + wanted)}", other.text)
    ]
    nearest = max(headings, key=lambda other: other.middle[1], default=None)
    return bool(nearest and re.match(rf"\W*{any_of(avoided)}", nearest.text))


@cache
def any_of(phrases: tuple[str, ...]) -> str:
    """Return a pattern for them as a recognizer spells them. A word must stand by itself, and spaces may be lost."""
    patterns = []
    for phrase in map(as_read, phrases):
        pattern = " ?".join(map(re.escape, phrase.split() or [phrase]))
        patterns.append(f"(?<![a-z]){pattern}(?![a-z])" if phrase[0].isalpha() else pattern)
    return f"(?i:{'|'.join(patterns)})"


def as_read(phrase: str) -> str:
    """The recognizer drops accents, and folds every currency sign into $."""
    folded = "".join("$" if unicodedata.category(sign) == "Sc" else sign for sign in phrase)
    return "".join(sign for sign in unicodedata.normalize("NFKD", folded) if not unicodedata.combining(sign)) or phrase


def _is_label(line: Line, label: str) -> bool:
    """One that holds a number is that number's."""
    return line.digits < 2 and bool(re.search(label, line.text)) and not re.search(r"\d", line.text)


def _short_lines_beside(line: Line, number: Region, lines: list[Line]) -> list[Line]:
    def is_close(other: Line) -> bool:
        across = max(other.box[0] - number[2], number[0] - other.box[2], 0) / line.height
        down = abs(other.middle[1] - line.middle[1]) / line.height
        return across / _BESIDE + down / _ABOVE_OR_BELOW < 1

    return [
        other
        for other in lines
        if other is not line and is_close(other) and other.width < _LONGEST_LABEL * other.height
    ]
