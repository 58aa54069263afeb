"""The general text networks that the package `rapidocr` installs. Each is loaded on first use, and none is fetched.

They are run here directly. So we get their probabilities and not just their text, skip that package's slow import,
and never come near its code for downloading.
"""

from functools import cache
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from hdr_worker.errors import UsageError
from hdr_worker.recognition.ink import Floats, Grey
from hdr_worker.recognition.runtime import Network

DETECTOR = "PP-OCRv6_det_small.onnx"
LINE_READER = "PP-OCRv6_rec_small.onnx"
_REMEDY = "Install hdr again with its dependencies."


def ocr_file(name: str) -> Path:
    package = find_spec("rapidocr")
    if package is None or package.origin is None:
        raise UsageError(f"The package rapidocr is missing. {_REMEDY}")
    return Path(package.origin).parent / "models" / name


@cache
def ocr_network(name: str) -> Network:
    return Network(ocr_file(name), _REMEDY)


@cache
def characters() -> list[str]:
    """Return what each output of the line reader stands for. The first is the blank between characters."""
    return ["", *ocr_network(LINE_READER).metadata["character"].splitlines(), " "]


def as_input(grey: Grey) -> Floats:
    """Return (1, 3, rows, columns), from -1 to 1."""
    return np.repeat((grey.astype(np.float32) / 127.5 - 1)[None, None], 3, axis=1)
