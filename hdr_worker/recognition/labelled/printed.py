"""A number that only the line reader can read: print, which the finder passes over, or a date in words."""

import math
import string

import numpy as np

from hdr_worker.pipeline_files.schema import FieldSpec
from hdr_worker.pipeline_files.values import violation
from hdr_worker.recognition.decoding.decoder import Decoding, Option, read_slots
from hdr_worker.recognition.doubts import Doubt, Fact, surprise
from hdr_worker.recognition.ink import Floats
from hdr_worker.recognition.judge import Verdict
from hdr_worker.recognition.placing.frame import Region
from hdr_worker.recognition.segmenting.candidates import Candidates
from hdr_worker.recognition.symbols import CLASSES, DIGITS
from hdr_worker.recognition.witnesses.figures import line_slots, symbols_for, to_symbols
from hdr_worker.recognition.witnesses.line_model import peaks

_MARGIN = 0.15  # of a detected line's height, above and below its letters
_WIDTH = 0.5  # of that height, for a digit


def as_printed(chances: Floats, region: Region, spec: FieldSpec) -> Decoding:
    """Decode some slices of a line, with each of them as a candidate of its own."""
    symbols = chances @ symbols_for(spec)
    options, fit = read_slots(line_slots(symbols), spec)
    return Decoding(_verdict(symbols, region), options, fit, witnesses=Doubt.LINE_ALONE)


def as_worded(
    chances: Floats, region: Region, spec: FieldSpec, value: str, sureness: float, objection: str | None
) -> Decoding:
    """Return a date that was found in a line's text. It is as sure as all of its digits and its month."""
    symbols = chances @ to_symbols(string.ascii_lowercase)
    places = [place for place in peaks(symbols[:, :CLASSES]) if symbols[place].argmax() < DIGITS]
    digits = tuple((place, int(symbols[place].argmax())) for place in places)
    share = math.prod(float(symbols[place, digit]) for place, digit in digits)
    option = Option(
        value,
        share,
        digits,
        (Fact(Doubt.UNUSUAL, surprise(sureness), "The month is unclear."),),
        objection or violation(spec, value),
    )
    return Decoding(_verdict(symbols, region), [option], share, witnesses=Doubt.LINE_ALONE)


def _verdict(symbols: Floats, region: Region) -> Verdict:
    left, top, right, bottom = region
    count, height = len(symbols), bottom - top
    middles = left + (np.arange(count) + 0.5) * (right - left) / count
    boxes = np.outer(middles, (1, 0, 1, 0)) + np.array([-_WIDTH / 2, _MARGIN, _WIDTH / 2, 1 - _MARGIN]) * height
    presence = 1 - symbols[:, CLASSES]
    kinds = np.asarray(symbols[:, :CLASSES] / np.maximum(presence, 1e-6)[:, None], np.float32)
    row = Candidates((boxes + (0, top, 0, top)).astype(np.float32), presence, kinds, np.zeros(count, np.intp), ())  # noqa: RUF005
    return Verdict(row, symbols, ["line"] * count)
