"""A digit's nearest kNN references, as pictures: the reason that kNN can give for its answer."""

from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np

from hdr_worker.model_folder import load_arrays
from hdr_worker.recognition.imaging.frame import Frame
from hdr_worker.recognition.imaging.ink import Floats, Grey, ink_map
from hdr_worker.recognition.networks.bundle import Networks
from hdr_worker.recognition.networks.classifiers import LearnedClassifiers
from hdr_worker.recognition.networks.symbols import NOT_A_DIGIT
from hdr_worker.recognition.results import Box
from hdr_worker.scans.page import Page

PICTURES = "knn-pictures.npz"
_SIDE = 20
_LEVELS = 7  # few greys compress well
_DIGIT_HEIGHT = 24


@dataclass(frozen=True)
class Lookalike:
    digit: int | None
    """None for "not a digit"."""
    distance: float
    own: bool
    """Whether it comes from the user's confirmed fields."""
    picture: Grey


def nearest_references(page: Page, box: Box, networks: Networks, count: int) -> list[Lookalike]:
    """Return the references nearest to the digit in a box of the viewer's pixels. A classic model has no pictures."""
    classifiers = networks.classifiers
    if not isinstance(classifiers, LearnedClassifiers):
        return []
    digit = np.array(box, np.float32) * ([page.pixels.shape[1] / page.width, len(page.pixels) / page.height] * 2)
    side = max(float((digit[2:] - digit[:2]).max()), 1.0)
    region, scale = digit + np.array([-1, -1, 1, 1]) * side, _DIGIT_HEIGHT / side
    ink = ink_map(Frame.whole(page).cut(tuple(region.tolist()), scale, scale))
    features = classifiers.encode(ink, (digit - np.tile(region[:2], 2))[None] * scale)
    (distances,), (indices,) = classifiers.neighbours.search(classifiers.vectors(features), count)
    references, pictures = classifiers.references, load_pictures(networks.folder)
    return [
        Lookalike(None if label == NOT_A_DIGIT else label, distance, own, 255 - picture * np.uint8(255 // _LEVELS))
        for label, distance, own, picture in zip(
            references.labels[indices].tolist(),
            distances.tolist(),
            references.own[indices].tolist(),
            pictures[indices],
            strict=True,
        )
    ]


def to_pictures(crops: Floats) -> Grey:
    small = np.array([cv2.resize(crop, (_SIDE, _SIDE), interpolation=cv2.INTER_AREA) for crop in crops])
    return np.asarray((small.reshape(-1, _SIDE, _SIDE) * (_LEVELS + 1.5) - 0.8).clip(0, _LEVELS), np.uint8)


def load_pictures(folder: Path) -> Grey:
    return np.asarray(load_arrays(folder / PICTURES)["pictures"], np.uint8)


def save_pictures(folder: Path, pictures: Grey) -> None:
    np.savez_compressed(folder / PICTURES, pictures=pictures)
