"""Ways for tests to lay documents on a ground, and to bend them."""

import cv2
import numpy as np
from PIL import Image

from hdr_worker.choices import Policy
from hdr_worker.pipeline_files.loading import Pipeline, load_pipeline
from hdr_worker.recognition.predictor import read_page
from tests.readings import as_page, model


def laid(ground, *documents):
    """Each document is an image, the place of its top left, its width and its turn in degrees."""
    scene = Image.fromarray(np.asarray(ground, np.uint8)).convert("RGB")
    for image, place, width, turn in documents:
        paper = Image.fromarray(image).convert("RGBA")
        paper = paper.resize((width, width * paper.height // paper.width), Image.Resampling.LANCZOS)
        paper = paper.rotate(turn, Image.Resampling.BICUBIC, expand=True)
        scene.paste(paper, place, paper)
    return scene


def curled(image, depth):
    """Return the image with its lower part waved up and down by `depth` pixels."""
    rows, columns = np.indices(image.shape[:2], np.float32)
    wave = depth * np.sin(1.5 * np.pi * columns / image.shape[1]) * rows / len(image)
    return cv2.remap(image, columns, rows + wave, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)


def read_all(image, pipeline, policy=Policy.BALANCED):
    pipeline = pipeline if isinstance(pipeline, Pipeline) else load_pipeline(pipeline)
    return read_page(as_page(image), pipeline, model(), policy)


def by_item(fields, name):
    return {field.item: field.value for field in fields if field.name == name}
