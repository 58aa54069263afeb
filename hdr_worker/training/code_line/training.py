"""Train the code-line network on generated strips, and write it into a model folder."""

from collections.abc import Callable
from pathlib import Path

import cv2
import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn
from torch.nn import functional

from hdr_worker.model_folder import MICR_DETECTOR
from hdr_worker.recognition.imaging.ink import ink_map
from hdr_worker.recognition.networks.micr_detector import (
    CHANNELS,
    FOREIGN,
    KIND,
    LOG_PITCH,
    OFFSET,
    PITCH,
    PRESENT,
    STRIDE,
)
from hdr_worker.training.code_line.strips import ROWS, UNKNOWN, WIDTH, Glyphs, Label, load_glyphs, make_strip
from hdr_worker.training.learned.export import export
from hdr_worker.training.learned.fitting import Progress, fit
from hdr_worker.training.learned.networks import Residual, layer

_STRIPS, _STEPS, _BATCH, _RATE = 30_000, 5_000, 24, 0.015
_TYPICAL, _TYPICAL_BATCHES = 256, 8  # strips from which the 8-bit ranges are set
# In pitches from a character's middle. Cells in the core must see it; those out to the rim may.
_CORE, _RIM = 0.24, 0.45
_TARGETS = KIND.start + 1  # the channels of the output, but with the kind as one number


class CodeLineNetwork(nn.Module):
    """(n, 1, h, w) ink, with sides that are multiples of 8, to (n, CHANNELS, h / 4, w / 4) maps."""

    def __init__(self) -> None:
        super().__init__()
        self.strokes = nn.Sequential(layer(1, 16, 5, 2), layer(16, 32, stride=2), Residual(32))
        self.shapes = nn.Sequential(layer(32, 64, stride=2), Residual(64), Residual(64), layer(64, 32, 1))
        self.enlarge = nn.Upsample(scale_factor=2)
        self.merge = nn.Sequential(layer(32, 32), layer(32, 64, 1))
        self.head = nn.Conv2d(64, CHANNELS, 1)

    def forward(self, ink: Tensor) -> Tensor:
        strokes = self.strokes(ink)
        maps: Tensor = self.head(self.merge(strokes + self.enlarge(self.shapes(strokes))))
        return maps


def train_code_line(data: Path, out: Path, effort: float, say: Callable[[str], None]) -> None:
    torch.set_num_threads(1)
    cv2.setNumThreads(1)
    torch.manual_seed(0)
    rng, network = np.random.default_rng(0), CodeLineNetwork()
    inks, targets = _generate(load_glyphs(data), Progress("Strips", max(round(_STRIPS * effort), _BATCH), say))
    in_halves = torch.cpu._is_avx512_bf16_supported()  # elsewhere bfloat16 is emulated, and slower

    def next_loss() -> Tensor:
        chosen = rng.integers(len(inks), size=_BATCH)
        ink = torch.from_numpy((inks[chosen] / np.float32(255)) ** rng.uniform(0.7, 1.4))
        with torch.autocast("cpu", torch.bfloat16, enabled=in_halves):
            maps = network(ink.contiguous(memory_format=torch.channels_last))
        return _loss(maps.float(), torch.from_numpy(targets[chosen]).float())

    fit(network, next_loss, _RATE, Progress("Code line", max(round(_STEPS * effort), 2), say))
    typical = np.array_split(np.asarray(inks[:_TYPICAL] / 255, np.float32), _TYPICAL_BATCHES)
    export(network, out / MICR_DETECTOR, ["maps"], {0: "count", 2: "height", 3: "width"}, typical)


def _generate(glyphs: Glyphs, progress: Progress) -> tuple[NDArray[np.uint8], NDArray[np.float16]]:
    inks = np.empty((progress.steps, 1, ROWS, WIDTH), np.uint8)
    targets = np.empty((progress.steps, _TARGETS, ROWS // STRIDE, WIDTH // STRIDE), np.float16)
    for number in range(progress.steps):
        grey, labels = make_strip(glyphs, np.random.default_rng(number))
        inks[number, 0], targets[number] = ink_map(grey) * 255, _target(labels)
        progress.report(number + 1)
    return inks, targets


def _target(labels: list[Label]) -> NDArray[np.float32]:
    """Return what each cell should say of the character nearest to it."""
    target = np.zeros((_TARGETS, ROWS // STRIDE, WIDTH // STRIDE), np.float32)
    if not labels:
        return target
    table = np.array(labels, np.float32)
    ys, xs = (np.indices(target.shape[1:]) + 0.5) * STRIDE
    apart = np.maximum(abs(xs[..., None] - table[:, 0]), 0.8 * abs(ys[..., None] - table[:, 1]))
    x, y, pitch, kind, foreign = table[apart.argmin(axis=2)].transpose(2, 0, 1)
    distance = apart.min(axis=2)
    core = (distance <= np.maximum(_CORE * pitch, STRIDE / 2)) & ((kind != UNKNOWN) | (foreign != UNKNOWN))
    target[PRESENT] = np.where(core, 1, np.where(distance < _RIM * pitch, UNKNOWN, 0))
    target[FOREIGN], target[KIND.start], target[LOG_PITCH] = foreign, kind, np.log(pitch / PITCH)
    target[OFFSET] = (x - xs) / STRIDE, (y - ys) / STRIDE
    return target


def _loss(maps: Tensor, target: Tensor) -> Tensor:
    present = target[:, PRESENT]
    seen = functional.binary_cross_entropy_with_logits(
        maps[:, PRESENT], present.clamp(min=0), (present != UNKNOWN).float(), reduction="sum"
    )
    near = present != 0
    said, truth = maps.permute(0, 2, 3, 1)[near], target.permute(0, 2, 3, 1)[near]
    weight = torch.where(truth[:, PRESENT] == 1, 1, 0.25)
    kind = functional.cross_entropy(said[:, KIND], truth[:, KIND.start].long(), ignore_index=UNKNOWN, reduction="none")
    foreign = functional.binary_cross_entropy_with_logits(said[:, FOREIGN], truth[:, FOREIGN], reduction="none")
    place = (said[:, OFFSET] - truth[:, OFFSET]).abs().sum(1) / 4 + (said[:, LOG_PITCH] - truth[:, LOG_PITCH]).abs()
    each = kind + foreign * (truth[:, FOREIGN] != UNKNOWN) + place
    return (seen + each @ weight) / weight.sum().clamp(min=1)
