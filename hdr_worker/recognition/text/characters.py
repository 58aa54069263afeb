"""A recognizer's slices as the value of a text field."""

import unicodedata
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from hdr_worker.pipeline_files.schema import FieldSpec
from hdr_worker.recognition.formats.decoding import Decoding
from hdr_worker.recognition.formats.doubts import Doubt
from hdr_worker.recognition.formats.text import Characters, read_characters
from hdr_worker.recognition.imaging.frame import Region
from hdr_worker.recognition.imaging.ink import Floats
from hdr_worker.recognition.networks.recognizer import peaks

_LEAST = 0.002


def as_text(chances: Floats, alphabet: Sequence[str], region: Region, spec: FieldSpec) -> Decoding:
    """The first of the alphabet is "nothing"."""
    places = [_characters(chances[index], alphabet) for index in peaks(chances[:, 1:])]
    hypotheses, fit = read_characters(places, spec)
    return Decoding.spelt(hypotheses, region, Doubt.TEXT, fit)


def _characters(chances: Floats, alphabet: Sequence[str]) -> Characters:
    characters: Characters = defaultdict(float)
    for index in np.flatnonzero(chances > _LEAST).tolist():
        characters[unicodedata.normalize("NFKC", alphabet[index]) if index else ""] += float(chances[index])
    return characters
