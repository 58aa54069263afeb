"""What the detector is taught: its target maps and its loss."""

from collections.abc import Iterable

import cv2
import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor, nn
from torch.nn import functional

from hdr_worker.recognition.imaging.ink import Floats
from hdr_worker.recognition.networks import symbols
from hdr_worker.recognition.networks.digit_detector import spreads
from hdr_worker.recognition.networks.symbols import BOX_UNIT, STRIDE, TALL
from hdr_worker.training.learned.fitting import quick_arithmetic
from hdr_worker.training.learned.shards import Example

# A target has, for the tall symbols and again for the marks: heat, its weight, the box's and class's weight,
# the class, and the box. The last channel marks words.
_PER_GROUP = 8


def vary(example: Example, rng: Generator) -> tuple[Floats, Floats]:
    """Stretch, shift and re-ink a stored scene, so that a second pass over it is not the same."""
    ink, labels = example
    height, width = ink.shape
    stretch = float(np.exp(rng.normal(0, 0.1)))
    shift_x, shift_y = (1 - stretch) * width * rng.random() + rng.uniform(-3, 3), rng.uniform(-2, 2)
    move = np.array([[stretch, 0, shift_x + (stretch - 1) / 2], [0, 1, round(shift_y)]])
    curve = (np.linspace(0, 1, 256) ** np.exp(rng.normal(0, 0.15))).astype(np.float32)
    moved = labels * (1, stretch, 1, stretch, 1) + (0, shift_x, round(shift_y), shift_x, round(shift_y))
    return curve[cv2.warpAffine(ink, move, (width, height))], moved.astype(np.float32)


def targets(labels: Floats, height: int, width: int) -> Floats:
    """Return the (17, height / 4, width / 4) target of one scene."""
    ys = (np.arange(height // STRIDE, dtype=np.float32)[:, None] + 0.5) * STRIDE
    xs = (np.arange(width // STRIDE, dtype=np.float32) + 0.5) * STRIDE
    target = np.zeros((2 * _PER_GROUP + 1, len(ys), len(xs)), np.float32)
    kinds = labels[:, 0]
    for _, left, top, right, bottom in (labels[kinds < 0] / STRIDE).clip(0).round().astype(int):
        target[-1, top:bottom, left:right] = 1
    for maps, chosen in ((target[:_PER_GROUP], (kinds >= 0) & (kinds < TALL)), (target[_PER_GROUP:-1], kinds >= TALL)):
        maps[1] = 1
        if not chosen.any():
            continue
        kind, left, top, right, bottom = labels[chosen].T
        x, y, w, h = (left + right) / 2, (top + bottom) / 2, np.maximum(right - left, 1), np.maximum(bottom - top, 1)
        spread_x, spread_y = spreads(w[:, None, None], h[:, None, None])
        across, down = (xs - x[:, None, None]) / spread_x, (ys - y[:, None, None]) / spread_y
        bells = np.exp(-(across**2) / 2) * np.exp(-(down**2) / 2)
        owner, bell = bells.argmax(axis=0), bells.max(axis=0)
        # A flat top, so that the heat of a sure digit is near 1 wherever its centre falls in a cell.
        maps[0] = (1.7 * bell - 0.1).clip(0, 1)
        whole = (np.minimum(right, width) - np.maximum(left, 0) > 0.75 * w)[owner]
        maps[1] = whole | (bell < 0.02)
        maps[2] = whole * bell * (bell > 0.1) / bells.sum(axis=(1, 2)).clip(0.5)[owner]
        maps[3] = kind[owner] % TALL
        maps[4], maps[5] = (x[owner] - xs) / STRIDE, (y[owner] - ys) / STRIDE
        maps[6], maps[7] = np.log(w / BOX_UNIT)[owner], np.log(h / BOX_UNIT)[owner]
    return target


def detector_loss(network: nn.Module, examples: Iterable[Example], rng: Generator) -> Tensor:
    varied = [vary(example, rng) for example in examples]
    ink = torch.from_numpy(np.stack([image for image, _ in varied]))[:, None]
    target = torch.from_numpy(np.stack([targets(labels, *image.shape) for image, labels in varied]))
    # Scenes are joined at times, or the network would come to rely on a border being near.
    if len(ink) % 2 == 0 and rng.random() < 0.4:
        axis = int(rng.choice([2, 2, 3]))
        ink, target = torch.cat(ink.chunk(2), dim=axis), torch.cat(target.chunk(2), dim=axis)
    with quick_arithmetic():
        maps = network(ink.contiguous(memory_format=torch.channels_last)).float()
    loss = 0.03 * functional.binary_cross_entropy_with_logits(maps[:, symbols.WORDS], target[:, -1], reduction="sum")
    groups = ((symbols.TALL_BOX, symbols.TALL_CLASS, 1.0), (symbols.MARK_BOX, symbols.MARK_CLASS, 0.6))
    for group, (box_channels, class_channels, importance) in enumerate(groups):
        wanted = target[:, group * _PER_GROUP : (group + 1) * _PER_GROUP]
        heat = functional.binary_cross_entropy_with_logits(maps[:, group], wanted[:, 0], wanted[:, 1], reduction="sum")
        near = wanted[:, 2] > 0
        found, wanted = maps.permute(0, 2, 3, 1)[near], wanted.permute(0, 2, 3, 1)[near]
        kind = functional.cross_entropy(found[:, class_channels], wanted[:, 3].long(), reduction="none")
        box = functional.smooth_l1_loss(found[:, box_channels], wanted[:, 4:], reduction="none", beta=0.1)
        box = box @ torch.tensor([0.4, 0.3, 1.0, 1.0])
        loss = loss + importance * (0.35 * heat + ((1.5 * kind + box) * wanted[:, 2]).sum())
    return loss / (12 * len(varied))
