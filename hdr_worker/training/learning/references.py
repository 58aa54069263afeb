"""Add the user's own digits to a model as kNN references. Needs no training and no PyTorch."""

from pathlib import Path

import cv2
import numpy as np

from hdr_worker.recognition.digits.lookalikes import load_pictures, save_pictures, to_pictures
from hdr_worker.recognition.imaging.ink import ink_map
from hdr_worker.recognition.networks.classifiers import LearnedClassifiers
from hdr_worker.recognition.networks.crops import cut_crops
from hdr_worker.recognition.networks.symbols import DIGITS, NOT_A_DIGIT
from hdr_worker.training.learning.matching import SAMPLE_HEIGHT, Sample

_SCALE = 25 / SAMPLE_HEIGHT
_SAME = 0.01


def add_references(samples: list[Sample], folder: Path) -> int:
    """Extend the model in `folder`, and return how many references are new."""
    classifiers = LearnedClassifiers(folder)
    vectors, labels, pictures = [], [], []
    for sample in samples:
        ink = ink_map(
            np.asarray(cv2.resize(sample.grey, None, fx=_SCALE, fy=_SCALE, interpolation=cv2.INTER_AREA), np.uint8)
        )
        digits = sample.labels[sample.labels[:, 0] < DIGITS]
        boxes = np.vstack([digits[:, 1:], sample.mistakes]) * np.float32(_SCALE)
        vectors.append(classifiers.vectors(classifiers.encode(ink, boxes)))
        labels += [*digits[:, 0].tolist(), *[NOT_A_DIGIT] * len(sample.mistakes)]
        pictures.append(to_pictures(cut_crops(ink, boxes)))
    # Learning again from the same fields must not count them twice.
    new = classifiers.neighbours.search(np.vstack(vectors), 1)[0][:, 0] > _SAME
    classifiers.references.extended(np.vstack(vectors)[new], np.array(labels)[new], own=True).save(folder)
    save_pictures(folder, np.vstack([load_pictures(folder), np.vstack(pictures)[new]]))
    return int(new.sum())
