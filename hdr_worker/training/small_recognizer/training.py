"""Train the small recognizer on generated lines, and write it into a model folder."""

from collections.abc import Callable
from pathlib import Path

import cv2
import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn
from torch.nn import functional

from hdr_worker.model_folder import SMALL_RECOGNIZER
from hdr_worker.recognition.imaging.ink import ink_map
from hdr_worker.recognition.networks.small_recognizer import ROWS, SIGNS, STRIDE
from hdr_worker.training.learned.export import export
from hdr_worker.training.learned.fitting import Progress, fit, quick_arithmetic
from hdr_worker.training.learned.networks import Residual, layer
from hdr_worker.training.small_recognizer.lines import WIDTH, Sources, load_sources, make_line
from hdr_worker.training.small_recognizer.phrases import spelt

_LINES, _STEPS, _BATCH, _RATE = 100_000, 15_000, 16, 0.012
_TYPICAL, _TYPICAL_BATCHES = 256, 8  # lines from which the 8-bit ranges are set
_FEATURES = 160

Lines = tuple[NDArray[np.uint8], list[list[int]]]
"""(n, 1, ROWS, WIDTH) ink, and how each is spelt."""


def _along(inputs: int, rows: int, columns: int, reach: int = 1) -> nn.Sequential:
    padding = 0, columns // 2 * reach
    convolution = nn.Conv2d(inputs, _FEATURES, (rows, columns), 1, padding, (1, reach), bias=False)
    return nn.Sequential(convolution, nn.BatchNorm2d(_FEATURES), nn.ReLU(inplace=True))


class SmallRecognizerNetwork(nn.Module):
    """(n, 1, ROWS, w) ink to (n, SIGNS, 1, w / STRIDE) logits. A slice sees about four letters to either side."""

    def __init__(self) -> None:
        super().__init__()
        lowering = nn.Sequential(nn.Conv2d(48, 80, 3, (2, 1), 1, bias=False), nn.BatchNorm2d(80), nn.ReLU(inplace=True))
        self.shapes = nn.Sequential(
            layer(1, 16, 5, 2), layer(16, 48, stride=2), Residual(48), lowering, Residual(80), _along(80, ROWS // 8, 1)
        )
        self.context = nn.ModuleList(_along(_FEATURES, 1, 3, reach) for reach in (1, 2, 4, 2, 1))
        self.head = nn.Conv2d(_FEATURES, len(SIGNS), 1)

    def forward(self, ink: Tensor) -> Tensor:
        slices = self.shapes(ink)
        for step in self.context:
            slices = slices + step(slices)
        logits: Tensor = self.head(slices)
        return logits


def train_small_recognizer(data: Path, out: Path, effort: float, say: Callable[[str], None]) -> None:
    torch.set_num_threads(1)
    cv2.setNumThreads(1)
    lines = _generate(load_sources(data), Progress("Lines", max(round(_LINES * effort), _BATCH), say))
    write_small_recognizer(
        _trained(lines, Progress("Small recognizer", max(round(_STEPS * effort), 2), say)), lines, out
    )


def _generate(sources: Sources, progress: Progress) -> Lines:
    inks, spellings = np.empty((progress.steps, 1, ROWS, WIDTH), np.uint8), []
    for number in range(progress.steps):
        grey, text = make_line(sources, number)
        inks[number, 0] = ink_map(grey) * 255
        spellings.append(spelt(text))
        progress.report(number + 1)
    return inks, spellings


def _trained(lines: Lines, progress: Progress, checkpoint: Path | None = None) -> SmallRecognizerNetwork:
    torch.manual_seed(0)
    (inks, spellings), rng, network = lines, np.random.default_rng(0), SmallRecognizerNetwork()

    def next_loss() -> Tensor:
        chosen = rng.integers(len(inks), size=_BATCH)
        ink = torch.from_numpy((inks[chosen] / np.float32(255)) ** rng.uniform(0.7, 1.4))
        # Each line is seen a few times, so it is shifted and stretched anew.
        ink = functional.interpolate(ink, (ROWS, STRIDE * int(rng.integers(54, 68))), mode="bilinear")
        with quick_arithmetic():
            logits = network(ink.roll(int(rng.integers(-1, 2)), 2).contiguous(memory_format=torch.channels_last))
        slices = logits.float()[:, :, 0].permute(2, 0, 1).log_softmax(2)
        wanted = torch.tensor([sign for index in chosen for sign in spellings[index]], dtype=torch.long)
        lengths = [len(spellings[index]) for index in chosen]
        loss = functional.ctc_loss(slices, wanted, [len(slices)] * _BATCH, lengths, reduction="sum", zero_infinity=True)  # type: ignore[arg-type]
        return loss / max(len(wanted), 1)

    fit(network, next_loss, _RATE, progress, checkpoint)
    return network


def write_small_recognizer(network: SmallRecognizerNetwork, lines: Lines, out: Path) -> None:
    typical = np.array_split(np.asarray(lines[0][:_TYPICAL] / 255, np.float32), _TYPICAL_BATCHES)
    export(network, out / SMALL_RECOGNIZER, ["logits"], {0: "count", 3: "width"}, typical)
