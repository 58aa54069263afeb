"""Print beside a number that says how to read it: a date's caption, or a currency with three decimals."""

import re
from dataclasses import replace
from itertools import groupby

from hdr_worker.pipeline_files.schema import FieldSpec
from hdr_worker.pipeline_files.values import date_value
from hdr_worker.recognition.fields.candidates import Candidate
from hdr_worker.recognition.fields.context import any_of
from hdr_worker.recognition.fields.readers import Readers
from hdr_worker.recognition.formats.decoder import decode
from hdr_worker.recognition.imaging.frame import Region
from hdr_worker.recognition.text.dates import as_captioned

# In heights of the number.
_ABOVE, _BELOW, _BESIDE_A_DATE, _BESIDE_AN_AMOUNT = 1.8, 2.5, 1.5, 8.0
_THREE_DECIMALS = "The currency {} has three decimals, which the pipeline does not allow."


def captioned(spec: FieldSpec, date: Region, text: str, readers: Readers) -> FieldSpec:
    """Return a date field with the order of its caption. That is looked for only if the order matters."""
    if not spec.caption or not readers.options.asks_recognizer or _has_one_order(spec, text):
        return spec
    return as_captioned(spec, readers.text.lines_in(_around(date, _BESIDE_A_DATE, readers), small_print=True))


def with_caption(candidate: Candidate, readers: Readers) -> Candidate:
    """The same for what the digit reader has decoded already."""
    decoding = candidate.decoding
    spec = captioned(candidate.spec, decoding.box, decoding.glyphs.text, readers) if decoding.box else candidate.spec
    if spec is candidate.spec:
        return candidate
    return replace(candidate, spec=spec, decoding=replace(decode(decoding.glyphs, spec), features=decoding.features))


def with_currency(candidate: Candidate, readers: Readers) -> Candidate:
    """Object to 125.500 as so many thousands, where the currency beside it has three decimals."""
    spec, decoding = candidate.spec, candidate.decoding
    is_ambiguous = re.search(r"\d[.,]\d{3}\D*$", decoding.glyphs.text) and spec.places != 3
    if not (spec.three_decimals and is_ambiguous and decoding.box and readers.options.asks_recognizer):
        return candidate
    for line in readers.text.lines_in(_around(decoding.box, _BESIDE_AN_AMOUNT, readers), small_print=True):
        if named := re.search(any_of(spec.three_decimals), line.text):
            return replace(candidate, decoding=decoding.objecting(_THREE_DECIMALS.format(named[0].upper())))
    return candidate


def _around(number: Region, beside: float, readers: Readers) -> Region:
    left, top, right, bottom = number
    height = bottom - top
    region = left - beside * height, top - _ABOVE * height, right + beside * height, bottom + _BELOW * height
    return readers.item.frame.clipped(region)


def _has_one_order(spec: FieldSpec, text: str) -> bool:
    """Whether its three parts make a date in the field's order, and no other date with the day and month exchanged."""
    parts = ["".join(digits) for is_digit, digits in groupby(text, str.isdigit) if is_digit]
    if len(parts) != 3 or spec.order == "ymd":
        return False
    own, exchanged = date_value(spec, *parts), date_value(spec, parts[1], parts[0], parts[2])
    return own is not None and exchanged in (None, own)
