"""Labelled digits for the classic methods: MNIST's IDX files, or a folder of images with one subfolder a digit."""

import gzip
import math
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hdr_worker.classic.arrays import Floats
from hdr_worker.classic.glyphs import SIDE, cut_glyphs
from hdr_worker.errors import InputError, UsageError
from hdr_worker.scans import open_scan

_LEAST_PER_DIGIT = 5
_TEST_EVERY = 5
_NOT_IMAGES = ("thumbs.db", "desktop.ini")


@dataclass(frozen=True)
class Digits:
    images: NDArray[np.uint8]
    """(n, 28, 28), bright ink on 0."""
    labels: NDArray[np.uint8]

    def __len__(self) -> int:
        return len(self.labels)

    def __getitem__(self, rows: slice | NDArray[Any]) -> "Digits":
        return Digits(self.images[rows], self.labels[rows])

    @property
    def glyphs(self) -> Floats:
        return self.images / np.float32(255)

    def mixed(self) -> "Digits":
        """Return the set in a fixed random order in which every stretch has its fair share of each digit."""
        random = np.random.default_rng(0)
        place = np.empty(len(self))
        for digit in range(10):
            rows = np.flatnonzero(self.labels == digit)
            place[rows] = (random.permutation(len(rows)) + 0.5) / max(len(rows), 1)
        return self[np.argsort(place, kind="stable")]


@dataclass(frozen=True)
class DigitSet:
    name: str
    training: Digits
    test: Digits


def load_digit_set(mnist: Path | None, images: Path | None) -> DigitSet:
    """Load whichever of the two folders is given. Of the user's own images, a fifth is set aside for the test."""
    if mnist and not images:
        return DigitSet("MNIST", read_mnist(mnist, "train").mixed(), read_mnist(mnist, "t10k"))
    if images and not mnist:
        digits = _read_images(images).mixed()
        cut = len(digits) - len(digits) // _TEST_EVERY
        return DigitSet(images.resolve().name, digits[:cut], digits[cut:])
    raise UsageError("Give either --mnist DIR (the four IDX files) or --images DIR (subfolders 0 to 9).")


def read_mnist(folder: Path, part: str) -> Digits:
    images, labels = _read_idx(folder, f"{part}-images", 3), _read_idx(folder, f"{part}-labels", 1)
    if images.shape != (len(labels), SIDE, SIDE) or set(labels.tolist()) != set(range(10)):
        raise UsageError(f"{folder}: the {part} files are not 28 x 28 images with labels 0 to 9. Use MNIST's files.")
    return Digits(images, labels)


def _read_idx(folder: Path, stem: str, dimensions: int) -> NDArray[np.uint8]:
    names = [f"{stem}{mark}idx{dimensions}-ubyte{suffix}" for mark in "-." for suffix in (".gz", "")]
    path = next((folder / name for name in names if (folder / name).is_file()), None)
    if path is None:
        raise UsageError(f"{folder} has no {names[0]}. Put MNIST's four IDX files there, gzipped or not.")
    try:
        data = path.read_bytes()
        data = gzip.decompress(data) if data.startswith(b"\x1f\x8b") else data
        shape = np.frombuffer(data, ">u4", dimensions, offset=4).tolist()
        if data[:4] != bytes([0, 0, 8, dimensions]):
            raise ValueError("not an IDX file")
        return np.frombuffer(data, np.uint8, math.prod(shape), offset=4 + 4 * dimensions).reshape(shape)
    except (OSError, EOFError, ValueError, OverflowError, zlib.error) as error:
        raise UsageError(f"{path} cannot be read ({error}). Download it again.") from None


def _read_images(folder: Path) -> Digits:
    images, labels = [], []
    for digit in range(10):
        paths = [path for path in sorted((folder / str(digit)).rglob("[!.]*")) if path.is_file()]
        paths = [path for path in paths if path.name.lower() not in _NOT_IMAGES]
        if len(paths) < _LEAST_PER_DIGIT:
            raise UsageError(
                f"{folder / str(digit)} holds {len(paths)} images. "
                f"Put at least {_LEAST_PER_DIGIT} in each of the subfolders 0 to 9."
            )
        images += [_read_image(path) for path in paths]
        labels += [digit] * len(paths)
    return Digits(np.stack(images), np.array(labels, np.uint8))


def _read_image(path: Path) -> NDArray[np.uint8]:
    """Return one digit in MNIST's form, whether it was dark on light or light on dark."""
    try:
        with open_scan(path, path.name) as scan:
            grey = scan.page(1, longest_side=256).pixels.astype(np.float32)
    except InputError as error:
        raise UsageError(f"{path}: {error} Or take it out of the folder.") from None
    paper = np.median(np.concatenate([grey[0], grey[-1], grey[:, 0], grey[:, -1]]))
    contrast = paper - grey if paper - grey.min() > grey.max() - paper else grey - paper
    if contrast.max() == 0:
        raise UsageError(f"{path} is blank. Take it out of the folder.")
    ink = np.clip(contrast / contrast.max() * 1.25 - 0.25, 0, 1)
    return np.asarray(np.rint(cut_glyphs(ink, np.array([[0, 0, *grey.shape[::-1]]]))[0] * 255), np.uint8)
