"""The stretches of a line's text that could be a field's value."""

import re
from collections.abc import Iterator

from hdr_worker.pipeline_files.schema import FieldSpec
from hdr_worker.recognition.formats.text import could_be
from hdr_worker.recognition.text.dates import dates_in
from hdr_worker.recognition.text.lines import Line, Span

_MOST_WORDS = 9  # the longest IBAN has so many groups
_A_SPACE_WITHIN = r"(?<=[.,]) (?=\d)| (?=\d{3}(?!\d)|\d\d/100)"
_NUMBER = re.compile(rf"[*#=]*\d(?:[\d.,=/]|{_A_SPACE_WITHIN}|-(?=\d\d(?!\d)))*[-*#=/]*")
_GROUPS = re.compile(r"\d+(?:(?: ?[-+~./:] ?| )\d+)*")


def spans_in(line: Line, spec: FieldSpec) -> list[Span]:
    if spec.format == "date":
        return list(dates_in(line, spec))
    if spec.format == "text":
        return [Span(start, end) for start, end in _runs_of_words(line.text) if could_be(line.text[start:end], spec)]
    if spec.format == "digits":
        return [Span(*span) for span in code_spans(line.text, spec.lengths)]
    return [Span(*match.span()) for match in _NUMBER.finditer(line.text)]


def _runs_of_words(text: str) -> Iterator[tuple[int, int]]:
    words = list(re.finditer(r"\w+(?:-\w+)*", text))
    return ((first.start(), last.end()) for place, first in enumerate(words) for last in words[place:][:_MOST_WORDS])


def code_spans(text: str, lengths: tuple[int, ...]) -> Iterator[tuple[int, int]]:
    """Yield each number of such a length: whole, in two groups, or digit by digit. Three groups are a date."""
    for number in _GROUPS.finditer(text):
        groups = re.findall(r"\d+", number[0])
        grouped = (len(groups) <= 2 and not re.search("[./:]", number[0])) or re.fullmatch(r"[\d ]+", number[0])
        if not lengths or (grouped and sum(map(len, groups)) in lengths):
            yield number.span()
        elif len(groups) == 2 and len(groups[0]) <= 2 and len(groups[1]) in lengths:  # after a district's number
            yield number.end() - len(groups[1]), number.end()
