"""Train the sheet detector and the line detector, and write them into a model folder."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise
from pathlib import Path

import cv2
import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor, nn
from torch.nn import functional

from hdr_worker.model_folder import LINE_DETECTOR, SHEET_DETECTOR
from hdr_worker.recognition.imaging.ink import Floats, Grey, brightness_and_contrast
from hdr_worker.recognition.networks import line_detector
from hdr_worker.training.layout import documents
from hdr_worker.training.layout.patches import make_patch
from hdr_worker.training.layout.scenes import Papers, make_scene
from hdr_worker.training.layout.words import Words, load_words
from hdr_worker.training.learned.export import export
from hdr_worker.training.learned.fitting import Progress, fit, quick_arithmetic
from hdr_worker.training.learned.networks import Residual, layer

_RATE = 0.012
_PATCHES, _PATCH_STEPS, _PATCH_BATCH = 40_000, 11_000, 24
_PAPERS, _SCENE_STEPS, _SCENE_BATCH = 4000, 16_000, 12
_SCENES = {96: 5000, 128: 9000, 160: 6000, 192: 27_000, 256: 3000}  # by their rows
_TYPICAL_BATCHES = 12  # from which the 8-bit ranges are set

Pairs = tuple[Grey, Grey]
"""Pictures, and their targets."""
Say = Callable[[str], None]


class PageNetwork(nn.Module):
    """(n, 2, h, w), with sides that are multiples of 32, to (n, channels, h / 4, w / 4) logits. A small U-Net."""

    def __init__(self, widths: Sequence[int], depth: int, channels: int) -> None:
        super().__init__()
        self.first = layer(2, 16, 5, 2)
        self.down = nn.ModuleList(
            nn.Sequential(layer(inputs, outputs, stride=2), Residual(outputs))
            for inputs, outputs in pairwise((16, *widths))
        )
        self.context = nn.Sequential(*(Residual(widths[-1]) for _ in range(depth)))
        self.narrow = nn.ModuleList(layer(coarse, fine, 1) for fine, coarse in pairwise(widths))
        self.merge = nn.ModuleList(Residual(fine) for fine in widths[:-1])
        self.head = nn.Conv2d(widths[0], channels, 1)

    def forward(self, view: Tensor) -> Tensor:
        levels = [self.first(view)]
        for step in self.down:
            levels.append(step(levels[-1]))
        maps = self.context(levels.pop())
        for narrow, merge in zip(self.narrow[::-1], self.merge[::-1], strict=True):
            maps = merge(levels.pop() + functional.interpolate(narrow(maps), scale_factor=2.0))
        logits: Tensor = self.head(maps)
        return logits


def train_layout(data: Path, out: Path, effort: float, say: Say) -> None:
    torch.set_num_threads(1)
    cv2.setNumThreads(1)
    words = load_words(data, effort)
    train_sheet_detector(generate_scenes(words, effort, say), out, effort, say)
    train_line_detector(generate_patches(words, effort, say), out, effort, say)


def _generate(make: Callable[[int], Pairs], job: str, count: float, say: Say, first: int = 0) -> Pairs:
    progress, pairs = Progress(job, max(round(count), 2), say), []
    for number in range(progress.steps):
        pairs.append(make(first + number))
        progress.report(number + 1)
    return np.stack([grey for grey, _ in pairs]), np.stack([target for _, target in pairs])


def generate_patches(words: Words, effort: float, say: Say) -> Pairs:
    return _generate(partial(make_patch, words), "Patches", _PATCHES * effort, say)


def generate_scenes(words: Words, effort: float, say: Say) -> list[Pairs]:
    rng, count = np.random.default_rng(0), max(round(_PAPERS * effort), 4)
    kinds = (
        (documents.cheque, count),
        (documents.other_paper, count // 2),
        (documents.stub, count // 4),
        (documents.printed_cheque, count // 4),
    )
    papers = Papers(*([draw(words, rng) for _ in range(some)] for draw, some in kinds))
    return [
        _generate(partial(make_scene, rows, papers), f"Scenes of {rows} rows", some * effort, say, first=rows * 10**6)
        for rows, some in _SCENES.items()
    ]


def _views(greys: Grey, rng: Generator) -> Floats:
    """Each picture is seen several times, so its tones are changed anew."""
    powers = np.exp(rng.normal(0, 0.2, (len(greys), 1, 1))).astype(np.float32)
    return np.stack(
        [brightness_and_contrast(grey) for grey in (255 * (greys / np.float32(255)) ** powers).astype(np.uint8)]
    )


def _run(network: PageNetwork, views: Floats) -> Tensor:
    with quick_arithmetic():
        logits: Tensor = network(torch.from_numpy(views).contiguous(memory_format=torch.channels_last))
    return logits.float()


def train_sheet_detector(scenes: list[Pairs], out: Path, effort: float, say: Say) -> None:
    torch.manual_seed(0)
    rng, network = np.random.default_rng(0), PageNetwork((16, 32, 64, 96), 3, 1)
    shares = np.array([len(greys) for greys, _ in scenes])

    def batch() -> tuple[Floats, Floats]:
        pairs = scenes[rng.choice(len(scenes), p=shares / shares.sum())]
        chosen, quarters, mirror = rng.integers(len(pairs[0]), size=_SCENE_BATCH), rng.integers(4), rng.choice([1, -1])
        greys, targets = (np.rot90(one[chosen], int(quarters), (1, 2))[:, ::mirror] for one in pairs)
        return _views(greys, rng), np.ascontiguousarray(targets[:, None] / np.float32(255))

    def next_loss() -> Tensor:
        views, targets = batch()
        wanted = torch.from_numpy(targets)
        # The strip between two sheets is few cells, and all that keeps them apart.
        between = -functional.max_pool2d(-functional.max_pool2d(wanted, 5, 1, 2), 5, 1, 2) - wanted
        return functional.binary_cross_entropy_with_logits(_run(network, views), wanted, 1 + 6 * between)

    fit(network, next_loss, _RATE, Progress("Sheet detector", max(round(_SCENE_STEPS * effort), 2), say))
    _write(network, out / SHEET_DETECTOR, [batch()[0] for _ in range(_TYPICAL_BATCHES)])


def train_line_detector(patches: Pairs, out: Path, effort: float, say: Say) -> None:
    torch.manual_seed(0)
    rng, network = np.random.default_rng(0), PageNetwork((32, 64, 64), 2, line_detector.CHANNELS)
    turns = np.arange(_PATCH_BATCH) % 4

    def batch() -> tuple[Floats, Floats]:
        chosen = rng.integers(len(patches[0]), size=_PATCH_BATCH)
        greys, targets = (
            np.stack([np.rot90(picture, int(turn), (-2, -1)) for picture, turn in zip(one[chosen], turns, strict=True)])
            for one in patches
        )
        return _views(greys, rng), targets / np.float32(255)

    def next_loss() -> Tensor:
        views, targets = batch()
        logits, (written, printed, either) = _run(network, views), torch.from_numpy(targets).unbind(1)
        text, binary = (written + printed).clamp(max=1), functional.binary_cross_entropy_with_logits
        turned = torch.from_numpy(turns)[:, None, None].expand_as(text)
        of_lines = functional.cross_entropy(logits[:, line_detector.TURNS], turned, reduction="none")
        of_lines += 0.8 * binary(logits[:, line_detector.PRINTED], (printed > written).float(), reduction="none")
        return binary(logits[:, line_detector.TEXT], text, 1 - either) + 0.6 * (text * of_lines).sum() / (
            text.sum() + 1
        )

    fit(network, next_loss, _RATE, Progress("Line detector", max(round(_PATCH_STEPS * effort), 2), say))
    _write(network, out / LINE_DETECTOR, [batch()[0] for _ in range(_TYPICAL_BATCHES)])


def _write(network: PageNetwork, path: Path, typical: list[Floats]) -> None:
    export(network, path, ["logits"], {0: "count", 2: "rows", 3: "columns"}, typical)
