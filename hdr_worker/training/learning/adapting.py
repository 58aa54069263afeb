"""Train both networks further on the user's own fields, among generated scenes so that they forget nothing else."""

from collections.abc import Callable, Iterator
from itertools import count, islice
from pathlib import Path

import cv2
import numpy as np
import torch
from numpy.random import Generator

from hdr_worker.recognition.imaging.ink import Floats, Grey, ink_map
from hdr_worker.recognition.model import load_model
from hdr_worker.training.learned.crop_task import crop_loss, scene_crops
from hdr_worker.training.learned.detector_task import detector_loss
from hdr_worker.training.learned.fitting import Progress, fit
from hdr_worker.training.learned.packing import load_networks, write_networks
from hdr_worker.training.learned.shards import Example
from hdr_worker.training.learning.lessons import Lesson
from hdr_worker.training.learning.matching import SAMPLE_HEIGHT, Sample, collect
from hdr_worker.training.synth.chance import between, log_between, pick
from hdr_worker.training.synth.scenes import HEIGHT, WIDTH, make_scene
from hdr_worker.training.synth.sources import drawn_bank

_ROUNDS = 2  # the adapted detector matches fields that the first could not
_STEPS, _SCENES, _REFERENCES = 250, 2000, 6144
_RATE = 0.0025


def adapt(
    lessons: list[Lesson], samples: list[Sample], folder: Path, effort: float, say: Callable[[str], None]
) -> list[Sample]:
    """Replace the networks in `folder` with adapted ones. Return the samples of the last round."""
    torch.manual_seed(0)
    rng, bank = np.random.default_rng(0), drawn_bank()
    detector, classifier = load_networks(folder)
    say("Generating scenes to train on beside yours")
    scenes = [
        (scene.ink, scene.labels)
        for scene in (make_scene(bank, seed) for seed in range(max(round(_SCENES * effort), 20)))
    ]
    generated = (pick(rng, scenes) for _ in count())
    generated_crops = scene_crops(generated, rng)
    # A few fields are learnt by heart long before many are.
    steps = max(round(effort * min(_STEPS, 2 * len(samples))), 2)
    for round_number in range(1, _ROUNDS + 1):
        if round_number > 1:
            samples = collect(lessons, load_model(folder))[0] or samples
        own = _own_scenes(samples, rng)
        own_crops = scene_crops(own, rng)
        stage = f"round {round_number} of {_ROUNDS}"
        fit(detector, lambda: detector_loss(detector, [*islice(own, 5), *islice(generated, 5)], rng), _RATE,  # noqa: B023
            Progress(f"Detector, {stage}", steps, say), keep_statistics=True)  # fmt: skip
        fit(classifier, lambda: crop_loss(classifier, [*islice(own_crops, 64), *islice(generated_crops, 64)]), _RATE,  # noqa: B023
            Progress(f"Classifier, {stage}", steps, say), keep_statistics=True)  # fmt: skip
        references = list(islice(generated_crops, max(round(_REFERENCES * effort), 256)))
        write_networks(detector, classifier, generated, references, folder)
    return samples


def _own_scenes(samples: list[Sample], rng: Generator) -> Iterator[Example]:
    while True:
        (upper, above), (lower, below) = (_strip(pick(rng, samples), rng) for _ in range(2))
        yield (
            np.vstack([upper, lower]),
            np.vstack([above, below + np.array([0, 0, 1, 0, 1], np.float32) * (HEIGHT // 2)]),
        )


def _strip(sample: Sample, rng: Generator) -> tuple[Grey, Floats]:
    """Return the sample at another size, width, slant and weight of pen, in half a scene."""
    down = between(rng, 18, 31) / SAMPLE_HEIGHT
    across, shear = down * log_between(rng, 0.8, 1.25), rng.normal(0, 0.1)
    grey = sample.grey if rng.random() < 0.8 else cv2.erode(sample.grey, np.ones((2, 2), np.uint8))
    grey = cv2.resize(grey, None, fx=across, fy=down, interpolation=cv2.INTER_AREA)
    height, width = grey.shape
    move = np.array([[1, shear, -shear * height / 2], [0, 1, 0]])
    ink = ink_map(np.asarray(cv2.warpAffine(grey, move, (width, height), borderMode=cv2.BORDER_REPLICATE), np.uint8))
    x, y = round((WIDTH - width) * rng.random()), round((HEIGHT // 2 - height) * between(rng, 0.3, 0.7))
    strip = cv2.warpAffine(ink * 255, np.array([[1.0, 0, x], [0, 1, y]]), (WIDTH, HEIGHT // 2))
    labels = sample.labels * (1, across, down, across, down)
    labels[:, 1::2] += x + shear * (labels[:, 2::2].mean(axis=1, keepdims=True) - height / 2)
    labels[:, 2::2] = (labels[:, 2::2] + y).clip(0, HEIGHT // 2)
    return strip.astype(np.uint8), labels.astype(np.float32)
