"""Dates in a line of text: with the month in words, with a printed century, or in the order of a caption."""

import re
from collections import Counter
from collections.abc import Iterator
from functools import cache
from typing import Literal

import numpy as np

from hdr_worker.pipeline_files.languages import Language
from hdr_worker.pipeline_files.schema import FieldSpec
from hdr_worker.pipeline_files.values import date_value, iso_date
from hdr_worker.recognition.networks.runtime import softmax
from hdr_worker.recognition.text.lines import Line, Span, in_rows
from hdr_worker.recognition.text.spotting import letters, spot

Order = Literal["dmy", "mdy", "ymd"]
_BETWEEN = r"[ ,./'-]*"
_MONTH = r"(?P<month>(?:[a-z]|(?<!\d)0)[a-z0][a-z]+)"  # the O of October and November is often read as a zero
_YEAR = r"(?P<year>(?:19|20)[ _]*\d\d|\d\d)"
_NO_DAY = r"(?!\d\d, ?(?:19|20)\d\d(?!\d))"  # the 14 of "Suite 12 October 14, 2021" is no year
_IN_FIGURES = re.compile(r"(?<![\d/-])(\d{1,4}) ?[ ./-] ?(\d{1,2}) ?[ ,./-] ?((?:19|20)[ _]*\d\d|\d\d?)(?![\d/-])")
_BARE = re.compile(r"(?<!\d)(?:\d ?){7}\d(?!\d)")
_ORDINALS = "st", "nd", "rd", "th"  # these may run into the month's name
_SHORT_MONTH = 3
_A_MONTH = 4.0  # on the scale of `spotting`
_CAPTION_LETTERS = str.maketrans("JA", "DY")  # in French, jour and an
_MONTH_SHARPNESS = 2  # a factor on those scores, before they are turned into shares
_CAPTION_SHARE = 0.8  # of a line's letters and digits, which must be D, M or Y


@cache
def _worded(languages: tuple[Language, ...]) -> list[re.Pattern[str]]:
    joiners = "|".join(sorted({"of", *(word for language in languages for word in language.date_joiners)}))
    day = rf"(?P<day>\d{{1,2}})(?: ?(?:{'|'.join(_ORDINALS)}))?(?: ?(?:{joiners})\b)?"
    month = rf"{_MONTH}(?: (?:{joiners})\b)?"
    patterns = (
        rf"(?P<year>(?:19|20)\d\d){_BETWEEN}{_MONTH}{_BETWEEN}{day}",
        rf"{day}{_BETWEEN}{month}{_BETWEEN}{_NO_DAY}{_YEAR}",
        rf"{_MONTH}{_BETWEEN}{day}(?:[ ,./'-]+|(?=(?:19|20)\d\d)){_YEAR}",
    )
    return [re.compile(rf"(?<!\d){pattern}(?!\d)", re.IGNORECASE) for pattern in patterns]


def dates_in(line: Line, spec: FieldSpec) -> Iterator[Span]:
    for match in (found for pattern in _worded(spec.languages or ()) for found in pattern.finditer(line.text)):
        month, sureness = _month(line, *match.span("month"), spec)
        if month and (value := iso_date(re.sub(r"\D", "", match["year"]), str(month), match["day"])):
            yield Span(*match.span(), value, sureness, _bare_century(match, "year"))
            return
    for match in _IN_FIGURES.finditer(line.text):
        parts = match[1], match[2], re.sub(r"\D", "", match[3])
        if value := iso_date(*parts) if len(match[1]) == 4 else date_value(spec, *parts):
            if len(match[1]) == 4:
                yield Span(*match.span(), value)
            else:
                yield Span(*match.span(), value if " " in match[0] else None, objection=_bare_century(match, 3))
            return
    yield from (Span(*match.span(), None) for match in _BARE.finditer(line.text))


def _bare_century(match: re.Match[str], year: int | str) -> str | None:
    """Return an objection to a year that may be only the printed start of one."""
    is_bare = match[year] in ("19", "20") and match.string[: match.start(year)].endswith((" ", ","))
    return "The year may be missing after its printed century." if is_bare else None


def _month(line: Line, start: int, end: int, spec: FieldSpec) -> tuple[int | None, float]:
    """A label may run into the name, as in DATEJuly, so the name need only end the word."""
    months = [name for language in spec.languages or () for name in language.months or ()]
    seen = letters(line.part(start, end)[0])
    if not months or not len(seen):
        return None, 0
    names = [name[:length] for length in (None, _SHORT_MONTH, _SHORT_MONTH + 1) for name in months]
    spotted = spot(seen, names)
    starts = np.arange(max(0, len(seen) - spotted.shape[2] + 1), len(seen))
    scores = spotted[:, starts, len(seen) - starts].max(axis=1).reshape(-1, 12).max(axis=0)
    sureness = float(softmax(_MONTH_SHARPNESS * scores[None]).max())
    return (int(scores.argmax()) + 1, sureness) if scores.max() > _A_MONTH else (None, 0)


def as_captioned(spec: FieldSpec, lines: list[Line]) -> FieldSpec:
    """Return the field with the order that letters such as Y Y Y Y M M D D give. A stray letter does no harm."""
    for row in in_rows(lines):
        captions = [text for line in row if _may_be_caption(line) and (text := _caption(line.text))]
        text = "".join(captions)
        counts = Counter(text)
        if len(counts) > 1 and len(text) > 3:
            places = {letter: np.mean([i for i, one in enumerate(text) if one == letter]) for letter in counts}
            seen = "".join(sorted(places, key=places.__getitem__)).lower()
            orders: list[Order] = [o for o in ("dmy", "mdy", "ymd") if re.fullmatch(".*".join(["", *seen, ""]), o)]
            if len(orders) == 1:
                cells = len(text) if sorted(text) == sorted("DDMMYY") else None
                return spec.model_copy(update={"order": orders[0], "cells": cells})
    return spec


def _may_be_caption(line: Line) -> bool:
    """Whether it is worth the large recognizer's time. The small one misreads spaced capitals, but not all of them."""
    rough = re.sub("[^a-z0-9]|date", "", line.roughly_read.text)
    return len(rough) <= 2 or len(re.findall("[dmyja]", rough)) >= len(rough) / 3


def _caption(text: str) -> str:
    plain = re.sub(r"[^A-Z0-9]", "", text.upper().replace("DATE", ""))
    own = re.sub("[^DMY]", "", plain.translate(_CAPTION_LETTERS))
    return own if len(own) >= _CAPTION_SHARE * len(plain) and not re.search("DAY|MAY", plain) else ""
