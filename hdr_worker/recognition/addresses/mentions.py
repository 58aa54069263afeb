"""The numbers of a code's length in a page's text, and what the words around each make of it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from hdr_worker.pipeline_files.schema import FieldSpec
from hdr_worker.recognition.ink import Floats
from hdr_worker.recognition.labelled.text import Line
from hdr_worker.recognition.placing.frame import Region

# The chance that a number is a code at all.
_SOMETHING_ELSE = 0.01
_HOUSE_NUMBER = 0.05
_SENDERS = 0.03  # beside the addressee's
# Distances in heights of a line.
_NEXT_LINE, _SAME_BLOCK, _SAME_MARGIN = 2.2, 7.0, 6.0

_GROUPS = re.compile(r"\d+(?:(?: ?[-+~./:] ?| )\d+)*")
_GROUP = re.compile(r"\d+")
_OTHER_NUMBER = re.compile(
    r"(?i)(?:\b(?:box|b\.? ?p|cs|tsa|postfach|tel|ph|phone|mob|mobile|fax|permit|ref|suite|apt)\b\W*(?:no\W*)?|#\W*)$"
)
_STREET = re.compile(r"(?i) .*\w \b(?:st|street|ave|avenue|rd|road|blvd|dr|drive|ln|lane|way|hwy|ct|court)\b\.?$")
_POSTMARK = re.compile(
    r"(?i)postage|mailed from|la poste|\b\d\d?([-./])\d\d\1(?:\d\d|\d{4})\b"
    r"|\b(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)\b[ \d,]*\b(?:19|20)\d\d\b"
)
_FROM = re.compile(r"(?i)\W*(?:from|sender|return|exp|expediteur|abs|absender)\b")
_TO = re.compile(r"(?i)\W*(?:ship |deliver )?to\b")
_WORD = re.compile(r"[A-Za-z]{2}|\N{REPLACEMENT CHARACTER}{2}")


@dataclass(frozen=True, eq=False)
class Mention:
    chances: Floats
    region: Region
    likeness: float
    rank: float
    before_words: bool
    in_address: bool
    """Whether words stand on its line or the next."""


def mentions(lines: list[Line], spec: FieldSpec) -> Iterator[Mention]:
    for line in lines:
        for start, end in code_spans(line.text, spec.lengths):
            before, after = line.text[:start], line.text[end:]
            near = [line, *neighbours(line, lines)]
            likeness = 1.0
            among_digits = not _WORD.search(line.text) and re.search(r"\d{4}", before + after)  # as at a bar code
            is_labelled = _OTHER_NUMBER.search(before) or re.match(r"[A-Z]\b", after)
            if among_digits or is_labelled or _is_postmark(line, near):
                likeness = _SOMETHING_ELSE
            elif not before.strip() and _STREET.match(after):
                likeness = _HOUSE_NUMBER
            rank = _SENDERS if _is_senders(line, lines) else 1
            in_address = any(_WORD.search(other.text) for other in near)
            yield Mention(*line.part(start, end), likeness, rank, bool(_WORD.search(after)), in_address)


def code_spans(text: str, lengths: tuple[int, ...]) -> Iterator[tuple[int, int]]:
    """Yield each number of such a length: whole, in two groups, or digit by digit. Three groups are a date."""
    for number in _GROUPS.finditer(text):
        groups = _GROUP.findall(number[0])
        grouped = (len(groups) <= 2 and not re.search("[./:]", number[0])) or re.fullmatch(r"[\d ]+", number[0])
        if grouped and (not lengths or sum(map(len, groups)) in lengths):
            yield number.span()
        elif len(groups) == 2 and len(groups[0]) <= 2 and len(groups[1]) in lengths:  # after a district's number
            yield number.end() - len(groups[1]), number.end()


def neighbours(line: Line, lines: list[Line]) -> list[Line]:
    """Return the lines beside a line, and just above and below it."""
    return [other for other in lines if other is not line and is_near(line.box, other)]


def is_near(box: Region, line: Line) -> bool:
    height = max(box[3] - box[1], line.height)
    across = max(line.box[0] - box[2], box[0] - line.box[2])
    return abs(line.middle[1] - (box[1] + box[3]) / 2) < _NEXT_LINE * height and across < _SAME_MARGIN * height


def _is_postmark(line: Line, near: list[Line]) -> bool:
    """A postmark stands in the upper third. Lower down, a date may well be written next to the address."""
    return line.middle[1] < line.frame.height / 3 and any(_POSTMARK.search(other.text) for other in near)


def _is_senders(line: Line, lines: list[Line]) -> bool:
    headings = [
        other
        for other in lines
        if 0 <= line.middle[1] - other.middle[1] < _SAME_BLOCK * line.height
        and max(other.box[0] - line.box[2], line.box[0] - other.box[2]) < _SAME_MARGIN * line.height
        and (_FROM.match(other.text) or _TO.match(other.text))
    ]
    return bool(headings and _FROM.match(max(headings, key=lambda other: other.middle[1]).text))
