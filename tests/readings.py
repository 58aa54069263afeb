"""Short ways for tests to read an image, and to make up what a detector saw."""

from functools import cache

import numpy as np
from PIL import Image

from hdr_worker.choices import Classifier, Policy
from hdr_worker.model_folder import find_model
from hdr_worker.pipeline_files.loading import Pipeline, load_pipeline
from hdr_worker.recognition.formats.decoder import decode
from hdr_worker.recognition.formats.doubts import Doubt
from hdr_worker.recognition.formats.glyphs import Glyphs
from hdr_worker.recognition.imaging.frame import Frame
from hdr_worker.recognition.model import load_model
from hdr_worker.recognition.networks.detections import Detections
from hdr_worker.recognition.networks.recognizer import ALPHABET
from hdr_worker.recognition.networks.symbols import TOKENS
from hdr_worker.recognition.predictor import read_page
from hdr_worker.recognition.scoring.field import Field
from hdr_worker.recognition.scoring.fusion import fuse
from hdr_worker.recognition.scoring.report import to_reading
from hdr_worker.scans.page import Page

SYMBOLS = [token or "_" for token in TOKENS]


@cache
def model(name="default"):
    return load_model(find_model(name))


def as_page(image):
    grey = (image if isinstance(image, Image.Image) else Image.fromarray(image)).convert("L")
    return Page(np.asarray(grey), *grey.size)


def read(image, pipeline, policy=Policy.BALANCED, classifier=None, model_name="default"):
    """Return the fields by name."""
    pipeline = pipeline if isinstance(pipeline, Pipeline) else load_pipeline(pipeline)
    return {field.name: field for field in read_page(as_page(image), pipeline, model(model_name), policy, classifier)}


def values(fields):
    return {name: field.value for name, field in fields.items()}


def reported(spec, *places, boxes=None, decoding=None):
    """Return what users see for a row that was made up."""
    frame, pipeline = Frame.whole(as_page(np.zeros((40, 400), np.uint8))), Pipeline(name="p", field=[spec])
    field = Field(spec.name, spec, frame, frame.region, decoding or decode(seen(*places, boxes=boxes), spec))
    return to_reading(field, pipeline, model().calibration, Policy.BALANCED)


def fused(spec, glyphs, *rescorers):
    return fuse(decode(glyphs, spec), rescorers, Doubt.WITH_RECOGNIZER, model().calibration.fusion_weights(spec))


def slices(text):
    """Return what a recognizer that is sure of the text would give."""
    chances = np.full((2 * len(text) + 1, len(ALPHABET)), 1e-7, np.float32)
    chances[::2, 0] = 1
    chances[range(1, len(chances), 2), [ALPHABET.index(char) for char in text]] = 1
    return chances


def seen(*places, boxes=None):
    """Return a row of glyphs. A place is a symbol, or a dict of symbols' chances; "_" is nothing."""
    chances = np.zeros((len(places), len(SYMBOLS)), np.float32)
    for row, place in zip(chances, places, strict=True):
        for symbol, chance in ({place: 1.0} if isinstance(place, str) else place).items():
            row[SYMBOLS.index(symbol)] = chance
    boxes = np.array(boxes or [(20 * i, 0, 20 * i + 16, 24) for i in range(len(places))], np.float32).reshape(-1, 4)
    presence = 1 - chances[:, -1]
    row = Detections(boxes, presence, chances[:, :-1] / presence[:, None], np.zeros(len(places), np.intp), ())
    return Glyphs(row, chances, [Classifier.BP] * len(places))
