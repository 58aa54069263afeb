"""Build the learned model from the data sets: generate scenes, train both networks, choose references."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np
import torch

from hdr_worker.model_folder import find_model, write_manifest
from hdr_worker.recognition.model import load_model
from hdr_worker.training.learned.crop_task import Crop, crop_loss, glyph_crops, scene_crops
from hdr_worker.training.learned.detector_task import detector_loss
from hdr_worker.training.learned.fitting import Progress, fit
from hdr_worker.training.learned.networks import CropNetwork, DetectorNetwork
from hdr_worker.training.learned.packing import load_networks, write_networks
from hdr_worker.training.learned.real_numbers import boxed_numbers
from hdr_worker.training.learned.shards import SHARD, shard_path, stream, write_shard
from hdr_worker.training.synth.fonts import require_fonts
from hdr_worker.training.synth.scenes import contact_sheet, make_scene
from hdr_worker.training.synth.sources import DIGIT_SETS, load_bank

_REFERENCES = 8_192
_OTHER_SETS = ("chars74k_letters", "dhsd_words", "csafe_words", "lectaurep_numbers")


class Plan(NamedTuple):
    scenes: int
    detector_steps: int
    classifier_steps: int
    rate: float


FROM_NOTHING = Plan(100_000, 44_000, 12_000, 0.012)
GOING_ON = Plan(60_000, 24_000, 0, 0.006)  # further training makes BP no better on real scans


def rebuild(data: Path, base: Path | None, out: Path, effort: float, say: Callable[[str], None]) -> None:
    """Write a learned model to `out`, going on from the weights of `base` if there is one.

    Scenes and checkpoints stay in its folder `work`, so a second run goes on.
    """
    require_fonts()
    torch.set_num_threads(1)  # two networks side by side use two cores better than one after the other
    cv2.setNumThreads(1)
    torch.manual_seed(0)
    work = out / "work"
    work.mkdir(exist_ok=True)
    plan = FROM_NOTHING if base is None else GOING_ON
    detector, classifier = (DetectorNetwork(), CropNetwork()) if base is None else load_networks(base)
    _generate(data, base or find_model(), work, max(round(plan.scenes * effort), 24), say)
    with ThreadPoolExecutor(1) as pool:
        stopping = Progress("Classifier", max(round(plan.classifier_steps * effort), 2), say)
        jobs = (
            [pool.submit(train_classifier, classifier, data, work, plan.rate, stopping)]
            if plan.classifier_steps
            else []
        )
        try:
            train_detector(
                detector, work, plan.rate, Progress("Detector", max(round(plan.detector_steps * effort), 2), say)
            )
            for job in jobs:
                job.result()
        finally:
            stopping.stop()
    classifier.eval()
    references = list(reference_crops(data, work, max(round(_REFERENCES * min(effort, 1)), 256)))
    write_networks(detector, classifier, stream(work, np.random.default_rng(4)), references, out)
    write_manifest(out, "learned", {"trained_on": [*DIGIT_SETS, *_OTHER_SETS]})


def _generate(data: Path, boxing_model: Path, work: Path, scenes: int, say: Callable[[str], None]) -> None:
    shards = -(-scenes // SHARD)
    if missing := [number for number in range(shards) if not shard_path(work, number).exists()]:
        say("Tracing the data sets' strokes")
        bank = load_bank(data, boxed_numbers(data, load_model(boxing_model)))
        sheet = contact_sheet([make_scene(bank, seed) for seed in range(24)], columns=4)
        (work / "contact-sheet.png").write_bytes(cv2.imencode(".png", sheet[..., ::-1])[1].tobytes())
        progress = Progress("Shards of scenes", shards, say)
        for number in missing:
            write_shard(bank, work, number, min(SHARD, scenes))
            progress.report(number + 1)


def train_detector(network: DetectorNetwork, work: Path, rate: float, progress: Progress, seed: int = 1) -> None:
    rng = np.random.default_rng(seed)
    scenes = stream(work, rng)
    fit(network, lambda: detector_loss(network, islice(scenes, 12), rng), rate, progress, work / "finder.pt")


def train_classifier(network: CropNetwork, data: Path, work: Path, rate: float, progress: Progress) -> None:
    rng = np.random.default_rng(2)
    generated, real = scene_crops(stream(work, rng), rng), glyph_crops(data, rng)
    fit(
        network,
        lambda: crop_loss(network, [*islice(generated, 128), *islice(real, 64)]),
        rate,
        progress,
        work / "crop.pt",
    )


def reference_crops(data: Path, work: Path, count: int) -> Iterator[Crop]:
    """Generated crops, and of the real digits MNIST's alone, since references are shipped with their pictures."""
    rng = np.random.default_rng(3)
    yield from islice(scene_crops(stream(work, rng), rng), count - count // 4)
    yield from islice(glyph_crops(data, rng, {"mnist": 1.0}, distorted=False), count // 4)
