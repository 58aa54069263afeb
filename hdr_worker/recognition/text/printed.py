"""A number that only the recognizer can read: print, which the detector passes over, or a date in words."""

import math
import string

import numpy as np

from hdr_worker.pipeline_files.schema import FieldSpec
from hdr_worker.pipeline_files.values import violation
from hdr_worker.recognition.formats.decoder import read_slots
from hdr_worker.recognition.formats.decoding import Decoding, Hypothesis
from hdr_worker.recognition.formats.doubts import Doubt, Feature, surprise
from hdr_worker.recognition.formats.glyphs import Glyphs
from hdr_worker.recognition.imaging.frame import Region
from hdr_worker.recognition.imaging.ink import Floats
from hdr_worker.recognition.networks.recognizer import peaks
from hdr_worker.recognition.networks.symbols import CLASSES, DIGITS
from hdr_worker.recognition.text.figures import line_slots, symbols_for, to_symbols
from hdr_worker.recognition.text.lines import Span

_MARGIN = 0.15  # of a detected line's height, above and below its letters
_WIDTH = 0.5  # of that height, for a digit


def as_printed(chances: Floats, region: Region, spec: FieldSpec) -> Decoding:
    """Decode some slices of a line, with each of them as a candidate of its own."""
    symbols = chances @ symbols_for(spec)
    hypotheses, fit = read_slots(line_slots(symbols), spec)
    return Decoding(_glyphs(symbols, region), hypotheses, fit, basis=Doubt.PRINT_ALONE)


def as_worded(chances: Floats, region: Region, spec: FieldSpec, span: Span) -> Decoding:
    """Return a date that was found in a line's text. It is as sure as all of its digits and its month."""
    symbols = chances @ to_symbols(string.ascii_lowercase)
    places = [place for place in peaks(symbols[:, :CLASSES]) if symbols[place].argmax() < DIGITS]
    digits = tuple((place, int(symbols[place].argmax())) for place in places)
    share = math.prod(float(symbols[place, digit]) for place, digit in digits)
    hypothesis = Hypothesis(
        span.value,
        share,
        digits,
        (Feature(Doubt.UNUSUAL, surprise(span.sureness), "The month is unclear."),),
        span.objection or violation(spec, span.value or ""),
    )
    return Decoding(_glyphs(symbols, region), [hypothesis], share, basis=Doubt.PRINT_ALONE)


def _glyphs(symbols: Floats, region: Region) -> Glyphs:
    left, top, right, bottom = region
    count, height = len(symbols), bottom - top
    middles = left + (np.arange(count) + 0.5) * (right - left) / count
    boxes = np.outer(middles, (1, 0, 1, 0)) + np.array([-_WIDTH / 2, _MARGIN, _WIDTH / 2, 1 - _MARGIN]) * height
    return Glyphs.of_line(boxes + np.array([0, top, 0, top]), symbols)
