"""The PP-OCR networks that the package `rapidocr` installs. None is fetched.

They are run here directly. So we get their probabilities and not just their text, skip that package's slow import,
and never come near its code for downloading.
"""

from importlib.util import find_spec
from pathlib import Path

import numpy as np

from hdr_worker.errors import UsageError
from hdr_worker.recognition.imaging.ink import Floats, Grey

REINSTALL = "Install hdr again with its dependencies."


def ocr_file(name: str) -> Path:
    package = find_spec("rapidocr")
    if package is None or package.origin is None:
        raise UsageError(f"The package rapidocr is missing. {REINSTALL}")
    return Path(package.origin).parent / "models" / name


def as_input(grey: Grey) -> Floats:
    """Return (1, 3, rows, columns), from -1 to 1."""
    return np.repeat((grey.astype(np.float32) / 127.5 - 1)[None, None], 3, axis=1)
