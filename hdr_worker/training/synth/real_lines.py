"""Real handwritten words and numbers, cut to their ink, to be laid into scenes."""

import csv
import io
import re
import tarfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np

from hdr_worker.errors import UsageError
from hdr_worker.recognition.imaging.ink import Floats, Grey, darkness

_SHORTEST_WORD = 4  # shorter ones are taught letter by letter, and these have no boxes for their letters


@dataclass(frozen=True)
class RealNumber:
    ink: Grey
    labels: Floats
    """(n, 5): class, left, top, right, bottom."""


def read_lines(data: Path, name: str) -> Iterator[tuple[Grey, str]]:
    """Yield each grey crop of a set, with its text."""
    path = data / "lines" / f"{name}.tar"
    try:
        with tarfile.open(path) as archive:
            files = {member.name: file.read() for member in archive if (file := archive.extractfile(member))}
        for row in csv.DictReader(io.StringIO(files["labels.csv"].decode())):
            grey = cv2.imdecode(np.frombuffer(files[row["file"]], np.uint8), cv2.IMREAD_GRAYSCALE)
            yield np.asarray(grey, np.uint8), row["text"]
    except (OSError, KeyError, tarfile.TarError) as error:
        raise UsageError(
            f"{path}: cannot read this data set ({error}). docs/models.md lists what --data holds."
        ) from None


def bright_ink(grey: Grey) -> Grey:
    """Return the pen bright on 0, without the paper's grain."""
    dark = darkness(grey).astype(np.float32)
    return np.asarray(((dark / max(dark.max(), 1) - 0.1) * 340).clip(0, 255), np.uint8)


def english_words(data: Path) -> Iterator[Grey]:
    for grey, text in read_lines(data, "csafe_words"):
        if re.fullmatch(f"[A-Za-z]{{{_SHORTEST_WORD},}}[.,]?", text):
            yield bright_ink(grey)
