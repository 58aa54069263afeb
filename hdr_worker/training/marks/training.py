"""Train the mark detector, and write it into a model folder."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor, nn
from torch.nn import functional

from hdr_worker.model_folder import MARK_DETECTOR
from hdr_worker.recognition.imaging.ink import Floats
from hdr_worker.recognition.networks.mark_detector import SIGNATURE, TICK_BOX, as_view
from hdr_worker.training.layout.words import Words, load_words
from hdr_worker.training.learned.export import export
from hdr_worker.training.learned.fitting import Progress, fit, quick_arithmetic
from hdr_worker.training.learned.networks import Residual, layer
from hdr_worker.training.marks import scenes

_RATE, _STEPS, _BATCH = 0.012, 9000, 32
_TICK_BOXES = {24: 20_000, 36: 10_000, 56: 9000, 104: 10_000}  # by the length of the place
_SIGNATURES = {88: 6000, 168: 5000}
_TYPICAL_BATCHES = 12  # from which the 8-bit ranges are set


class _Scenes(NamedTuple):
    views: np.ndarray
    answers: np.ndarray
    channels: slice


class MarkNetwork(nn.Module):
    """(n, 3, h, w) to (n, 4, h / 8, w / 8) logits, of which the largest in each channel counts."""

    def __init__(self) -> None:
        super().__init__()
        self.body = nn.Sequential(
            layer(3, 16, 5, 2), layer(16, 32, stride=2), Residual(32), layer(32, 48, stride=2),
            Residual(48), Residual(48), Residual(48),
        )  # fmt: skip
        self.head = nn.Conv2d(48, 4, 1)

    def forward(self, view: Tensor) -> Tensor:
        logits: Tensor = self.head(self.body(view))
        return logits


def train_marks(data: Path, out: Path, effort: float, say: Callable[[str], None]) -> None:
    torch.set_num_threads(1)
    cv2.setNumThreads(1)
    torch.manual_seed(0)
    rng, network = np.random.default_rng(0), MarkNetwork()
    sets = _generate(load_words(data, effort), effort, rng, say)
    shares = np.array([len(one.answers) for one in sets])

    def batch() -> tuple[Floats, Tensor, slice]:
        one = sets[rng.choice(len(sets), p=shares / shares.sum())]
        chosen = rng.integers(len(one.answers), size=_BATCH)
        views = one.views[chosen][..., :: rng.choice([1, 1, -1])].astype(np.float32)
        if one.channels == TICK_BOX and rng.random() < 0.15:  # a place may be taller than wide
            views = views.swapaxes(2, 3)
        return np.ascontiguousarray(views), torch.from_numpy(one.answers[chosen]), one.channels

    def next_loss() -> Tensor:
        views, answers, channels = batch()
        with quick_arithmetic():
            maps = network(torch.from_numpy(views).contiguous(memory_format=torch.channels_last))
        return functional.cross_entropy(functional.pad(maps[:, channels].float().amax(dim=(2, 3)), (1, 0)), answers)

    fit(network, next_loss, _RATE, Progress("Mark detector", max(round(_STEPS * effort), 2), say))
    typical = [batch()[0] for _ in range(_TYPICAL_BATCHES)]
    export(network, out / MARK_DETECTOR, ["logits"], {0: "count", 2: "rows", 3: "columns"}, typical)


def _generate(words: Words, effort: float, rng: Generator, say: Callable[[str], None]) -> list[_Scenes]:
    sets = []
    for draw, counts, channels in (
        (scenes.tick_box, _TICK_BOXES, TICK_BOX),
        (scenes.signature, _SIGNATURES, SIGNATURE),
    ):
        for length, count in counts.items():
            drawn = [draw(words, length, rng) for _ in range(max(round(count * effort), 2))]
            views = np.stack([as_view(grey).astype(np.float16) for grey, _ in drawn])
            sets.append(_Scenes(views, np.array([answer for _, answer in drawn]), channels))
            say(f"Drew {len(drawn):,} places of {length} pixels")
    return sets
