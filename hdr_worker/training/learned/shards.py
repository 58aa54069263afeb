"""Generated scenes, kept on disk in shards so that training can stop and go on."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from hdr_worker.recognition.imaging.ink import Floats, Grey
from hdr_worker.training.synth.scenes import make_scene
from hdr_worker.training.synth.sources import StrokeBank

SHARD = 500
Example = tuple[Grey, Floats]
"""An ink map times 255, and its (n, 5) labels: class, left, top, right, bottom."""


def shard_path(folder: Path, number: int) -> Path:
    return folder / f"scenes-{number:04}.npz"


def write_shard(bank: StrokeBank, folder: Path, number: int, count: int = SHARD) -> None:
    """Generate one shard. Its number seeds it."""
    path = shard_path(folder, number)
    scenes = [make_scene(bank, number * SHARD + index) for index in range(count)]
    partial = path.with_suffix(".partial")
    with partial.open("wb") as file:
        np.savez(
            file,
            ink=np.stack([scene.ink for scene in scenes]),
            labels=np.concatenate([scene.labels for scene in scenes]),
            ends=np.cumsum([len(scene.labels) for scene in scenes]),
        )
    partial.replace(path)


def read_shard(path: Path) -> list[Example]:
    with np.load(path) as shard:
        return list(zip(shard["ink"], np.split(shard["labels"], shard["ends"][:-1]), strict=True))


def stream(folder: Path, rng: np.random.Generator) -> Iterator[Example]:
    """Yield the folder's scenes for ever, shuffled, with one shard in memory at a time."""
    while True:
        paths = sorted(folder.glob("scenes-*.npz"))
        for choice in rng.permutation(len(paths)):
            examples = read_shard(paths[choice])
            yield from (examples[index] for index in rng.permutation(len(examples)))
