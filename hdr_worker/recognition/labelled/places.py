"""The places in a document's text that could be a field, and the prior for each."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

from hdr_worker.pipeline_files.schema import FieldSpec
from hdr_worker.recognition.ink import Floats
from hdr_worker.recognition.labelled.dates import Dated, dates_in
from hdr_worker.recognition.labelled.text import Line, holds
from hdr_worker.recognition.placing.frame import Region

# How much likelier a number is to be the field.
_LABELLED, _IN_ITS_BOX, _IN_ITS_FORM = 20.0, 5.0, 10.0
_IN_A_SENTENCE = 0.02  # as in "not valid over Rs. 10,000"
_DATE_DIGITS, _AMOUNT_DIGITS = 2.0, 0.8  # the least that the skimmer must see, for the line reader to be asked
_MOST_READ = 3
_SENTENCE = 9  # letters besides the label
_BESIDE, _ABOVE_OR_BELOW = 4.0, 1.3  # how far a label may stand, in heights of the number's line
_LONGEST_LABEL = 7.0  # of a line that is only a label, in its heights
_A_SPACE_WITHIN = r"(?<=[.,]) (?=\d)| (?=\d{3}(?!\d)|\d\d/100)"
_NUMBER = re.compile(rf"[*#=]*\d(?:[\d.,=/]|{_A_SPACE_WITHIN}|-(?=\d\d(?!\d)))*[-*#=/]*")
_LIKE_AN_AMOUNT = re.compile(r"\d[.,=]\d\d(?!\d)|\d,\d{3}|^[*#=].*\d|\d/(?:[-=]|100)")


@dataclass(frozen=True, eq=False)
class Place:
    chances: Floats
    region: Region
    prior: float
    labelled: bool
    value: str | None = None
    """Where its text alone says it, as for a month in words."""
    sureness: float = 1.0
    objection: str | None = None

    @property
    def stands_out(self) -> bool:
        """Whether a person would take it for the field: by its label, or by its form and place together."""
        return self.prior >= _LABELLED


def likely_places(among: list[Line], lines: list[Line], spec: FieldSpec, box: Region) -> Iterator[Place]:
    """Yield those in the lines `among`, of which only the most promising are read. Labels may be any of `lines`."""
    numbered = [line for line in among if line.digits > (_DATE_DIGITS if spec.format == "date" else _AMOUNT_DIGITS)]

    def promise(line: Line) -> tuple[float, float]:
        labels = [other.as_skimmed for other in _near(line, line.box, lines)]
        return max((one.prior for one in _places([line.as_skimmed], labels, spec, box)), default=0), line.height

    return _places(sorted(numbered, key=promise)[-_MOST_READ:], lines, spec, box)


def _places(among: list[Line], lines: list[Line], spec: FieldSpec, box: Region) -> Iterator[Place]:
    label = _label_pattern(spec.beside or ())
    for line in among:
        spans = (
            [*dates_in(line, spec)]
            if spec.format == "date"
            else [Dated(*match.span(), None) for match in _NUMBER.finditer(line.text)]
        )
        for start, end, value, sureness, objection in spans:
            chances, region = line.part(start, end)
            before, own, after = line.text[:start], line.text[start:end], line.text[end:]
            labelled = bool(re.search(rf"(?:{label})\W*$", before) or re.match(rf"\W*(?:{label})", after))
            labelled = labelled or any(_is_label(other, label) for other in _near(line, region, lines))
            in_form = not own.replace(" ", "").isdigit() if spec.format == "date" else _LIKE_AN_AMOUNT.search(own)
            others = len(re.sub(r"[^A-Za-z]", "", re.sub(label, "", before + after)))
            prior = (_LABELLED if labelled else 1) * (_IN_ITS_FORM if in_form else 1)
            prior *= _IN_ITS_BOX if holds(box, ((region[0] + region[2]) / 2, line.middle[1])) else 1
            prior *= _IN_A_SENTENCE if others > _SENTENCE and spec.format != "date" else 1
            yield Place(chances, region, prior, labelled, value, sureness, objection)


@cache
def _label_pattern(labels: tuple[str, ...]) -> str:
    """A word must stand by itself."""
    plain = [_as_read(label) for label in labels]
    words = [rf"(?<![a-z]){re.escape(label)}(?![a-z])" for label in plain if label[0].isalpha()]
    signs = [re.escape(label) for label in plain if not label[0].isalpha()]
    return f"(?i:{'|'.join(words + signs)})"


def _as_read(label: str) -> str:
    """The line reader drops accents, and folds every currency sign into $."""
    folded = "".join("$" if unicodedata.category(sign) == "Sc" else sign for sign in label)
    return "".join(sign for sign in unicodedata.normalize("NFKD", folded) if not unicodedata.combining(sign)) or label


def _is_label(line: Line, label: str) -> bool:
    """One that holds a number is that number's."""
    return line.digits < _DATE_DIGITS and bool(re.search(label, line.text)) and not re.search(r"\d", line.text)


def _near(line: Line, region: Region, lines: list[Line]) -> Iterator[Line]:
    """Yield the short lines next to a number."""
    for other in lines:
        across = max(other.box[0] - region[2], region[0] - other.box[2], 0) / line.height
        down = abs(other.middle[1] - line.middle[1]) / line.height
        close = down < _ABOVE_OR_BELOW and across < _BESIDE * (1 - down / _ABOVE_OR_BELOW) + 1e-6
        if close and other is not line and other.width < _LONGEST_LABEL * other.height:
            yield other
