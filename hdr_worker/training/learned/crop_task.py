"""What the crop classifier is taught: digits in their context, single real digits, and what is not a digit."""

from collections.abc import Iterator
from pathlib import Path

import cv2
import numpy as np
import torch
from numpy.random import Generator
from numpy.typing import NDArray
from torch import Tensor, nn
from torch.nn import functional

from hdr_worker.recognition.imaging.boxes import areas, shared_areas
from hdr_worker.recognition.imaging.ink import Floats, Grey
from hdr_worker.recognition.networks.crops import cut_crops, lay_out_glyphs
from hdr_worker.recognition.networks.symbols import DIGITS, NOT_A_DIGIT, Symbol
from hdr_worker.training.learned.detector_task import vary
from hdr_worker.training.learned.fitting import quick_arithmetic
from hdr_worker.training.learned.shards import Example
from hdr_worker.training.synth.chance import between, chance, pick
from hdr_worker.training.synth.sources import DIGIT_SETS, load_set

Crop = tuple[Floats, int]
_GLYPH_SHARES = dict(zip(DIGIT_SETS, (0.62, 0.16, 0.04, 0.02, 0.03, 0.05, 0.04, 0.04), strict=True))
_POOL = 4096


def _overlap(boxes: Floats, others: Floats) -> Floats:
    """Return each box's greatest intersection over union with any of the others."""
    shared = shared_areas(boxes, others)
    either = areas(boxes)[:, None] + areas(others) - shared
    return np.asarray((shared / (either + 1e-6)).max(axis=1, initial=0), np.float32)


def _wrong_boxes(ink: Floats, labels: Floats, digits: Floats, rng: Generator) -> Floats:
    """Boxes such as a detector draws by mistake: on signs, across two digits, on half of one, on other ink."""
    kinds = labels[:, 0]
    signs = (Symbol.CROSS, Symbol.SIGN, Symbol.STRUCK, Symbol.PERCENT, Symbol.OTHER)
    boxes = list(rng.permutation(labels[np.isin(kinds, signs), 1:])[:3])
    if len(digits) > 1:
        index = int(rng.integers(len(digits) - 1))
        first, second = digits[index], digits[index + 1]
        inwards = np.tile(first[2:] - first[:2], 2) * (1, 1, -1, -1)
        half = first + np.roll([0.55, 0, 0, 0], int(rng.integers(4))) * inwards
        both = np.concatenate([np.minimum(first, second)[:2], np.maximum(first, second)[2:]])
        if 0 < second[0] - first[0] < 40:
            boxes.append(pick(rng, [both, (first + second) / 2, half if first[2] - first[0] > 10 else both]))
    for left, top, right, bottom in labels[kinds == Symbol.COMMA, 1:][:1]:
        boxes.append(np.array([left - 1, top - between(rng, 2, 8), right + 1, bottom]))
    for box in labels[np.isin(kinds, (Symbol.POINT, Symbol.DASH, Symbol.EQUALS)), 1:][-1:]:
        boxes.append(box + np.array([-1, -1, 1, 1]) * rng.uniform(0, (4, 9, 4, 9)))
    inked = np.argwhere(ink[::3, ::3] > 0.5)
    for y, x in 3 * inked[rng.integers(len(inked), size=2)] if len(inked) else []:
        height = between(rng, 6, 15)
        width = height * between(rng, 0.35, 1)
        boxes.append(np.array([x - width, y - height, x + width, y + height]))
    wrong = np.array(boxes, np.float32).reshape(-1, 4)
    # A slash or a bare stroke is told from a 1 by its neighbours, which is the detector's job.
    lookalikes = labels[kinds == Symbol.SLASH, 1:]
    wrong = wrong[wrong[:, 2] - wrong[:, 0] > 0.3 * (wrong[:, 3] - wrong[:, 1])]
    return wrong[(_overlap(wrong, digits) < 0.56) & (_overlap(wrong, lookalikes) < 0.4)]


def scene_crops(examples: Iterator[Example], rng: Generator) -> Iterator[Crop]:
    """Yield the crops of the scenes, mixed so that one batch holds many writers."""
    pool: list[Crop] = []
    for example in examples:
        ink, labels = vary(example, rng)
        digits = labels[(labels[:, 0] >= 0) & (labels[:, 0] < DIGITS)]
        wrong = _wrong_boxes(ink, labels, digits[:, 1:], rng)
        digits = digits[(digits[:, 1] > -1) & (digits[:, 3] < ink.shape[1] + 1)]
        sizes = np.tile(digits[:, 3:] - digits[:, 1:3], 2)
        boxes = digits[:, 1:] + rng.normal(0, 1, sizes.shape) * (0.4 + 0.04 * sizes)
        classes = [*digits[:, 0].astype(int).tolist(), *[NOT_A_DIGIT] * len(wrong)]
        pool += zip(cut_crops(ink, np.vstack([boxes, wrong])), classes, strict=True)
        while len(pool) > _POOL:
            index = int(rng.integers(len(pool)))
            pool[index], pool[-1] = pool[-1], pool[index]
            yield pool.pop()


def _distort(image: Grey, rng: Generator) -> Grey:
    """Turn, shear, stretch and re-ink one real digit, on 40 x 40 pixels."""
    if len(image) > 40:
        image = np.asarray(cv2.resize(image, (40, 40), interpolation=cv2.INTER_AREA), np.uint8)
    turn, scale = rng.normal(0, 0.11), between(rng, 29, 34) / len(image)
    linear = scale * np.array([[np.exp(rng.normal(0, 0.13)), rng.normal(0, 0.15) - turn], [turn, 1]])
    move = np.column_stack([linear, 19.5 - linear @ np.full(2, (len(image) - 1) / 2)])
    moved = cv2.warpAffine(image, move, (40, 40))
    if chance(rng, 0.5):
        pushes = cv2.resize(rng.standard_normal((4, 4, 2), np.float32) * 1.1, (40, 40), interpolation=cv2.INTER_CUBIC)
        moved = cv2.remap(moved, pushes + np.indices((40, 40), np.float32).T, None, cv2.INTER_LINEAR)
    if chance(rng, 0.25):
        moved = cv2.dilate(moved, np.ones(rng.integers(1, 4, 2), np.uint8))
    if chance(rng, 0.25):
        side = int(rng.integers(20, 32))
        moved = cv2.resize(moved, (side, side), interpolation=cv2.INTER_AREA)
    return np.asarray(moved, np.uint8)


def glyph_crops(
    data: Path, rng: Generator, shares: dict[str, float] = _GLYPH_SHARES, *, distorted: bool = True
) -> Iterator[Crop]:
    """Yield crops of the single digits in the training sets, for ever."""
    sets = [load_set(data, name) for name in shares]
    while True:
        for choice in rng.choice(len(sets), 1024, p=list(shares.values())):
            images, labels = sets[choice]
            index = int(rng.integers(len(images)))
            image = _distort(images[index], rng) if distorted and chance(rng, 0.9) else images[index]
            yield cut_crops(*lay_out_glyphs(image[None]))[0], int(labels[index])


def stack(crops: list[Crop]) -> tuple[Floats, NDArray[np.int64]]:
    return np.stack([crop for crop, _ in crops])[:, None], np.array([label for _, label in crops])


def crop_loss(network: nn.Module, crops: list[Crop]) -> Tensor:
    images, labels = map(torch.from_numpy, stack(crops))
    with quick_arithmetic():
        logits, _ = network(images.contiguous(memory_format=torch.channels_last))
    return functional.cross_entropy(logits.float(), labels, label_smoothing=0.01)
