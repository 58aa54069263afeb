"""The recognizer: PP-OCR's general one, which gives, for each slice of a line, the chances of each character."""

import hashlib
import unicodedata
from functools import cache, cached_property
from pathlib import Path

import numpy as np

from hdr_worker.errors import UsageError
from hdr_worker.recognition.imaging.frame import Frame, Region
from hdr_worker.recognition.imaging.ink import Floats, Grey
from hdr_worker.recognition.networks.pp_ocr import REINSTALL, as_input, ocr_file
from hdr_worker.recognition.networks.runtime import Network

HEIGHT = 48
ALPHABET = "\0" + "".join(map(chr, range(ord(" "), ord("~") + 1))) + "°\N{REPLACEMENT CHARACTER}"
"""What its thousands of characters are folded into: nothing, ASCII, the degree sign, and any other."""
_FOLDED = dict.fromkeys("º˚℃℉⁰", "°") | dict.fromkeys("·•・。", ".") | dict.fromkeys("一‐–—−", "-")  # noqa: RUF001
_FOLDED |= {"、": ",", "×": "*", "二": "=", "〇": "0"}  # noqa: RUF001
_NARROWEST, WIDEST = 16, 2400  # pixels; time and memory grow with the width
_NEGLIGIBLE = 1e-5
_LEAST_SIGN = 0.05
_REMEDY = "Name a PaddleOCR recognition model in ONNX form with its characters inside, or unset HDR_LINE_MODEL."


class Recognizer:
    """Nothing is loaded before the first line is read."""

    def __init__(self, path: Path | None = None) -> None:
        self._given = path

    @cached_property
    def path(self) -> Path:
        return self._given or ocr_file("PP-OCRv6_rec_small.onnx")

    @cached_property
    def identity(self) -> str:
        """Such as "PP-OCRv6_rec_small-3fa94c1e07b2"."""
        try:
            with self.path.open("rb") as file:
                return f"{self.path.stem}-{hashlib.file_digest(file, 'sha256').hexdigest()[:12]}"
        except OSError as error:
            raise UsageError(f"{self.path} cannot be read: {error.strerror}. {_REMEDY}") from None

    @cached_property
    def _network(self) -> Network:
        return Network(self.path, _REMEDY if self._given else REINSTALL)

    @cached_property
    def characters(self) -> list[str]:
        listed = self._network.metadata.get("character", "").splitlines()
        if not listed or self._network.outputs != len(listed) + 2:
            raise UsageError(f"{self.path} is not a recognition model that hdr can use. {_REMEDY}")
        return ["\0", *listed, " "]

    def check(self) -> None:
        self.read(np.full((HEIGHT, HEIGHT), 255, np.uint8))

    def spell(self, grey: Grey) -> Floats:
        """Return (slices, characters) probabilities for a line of dark writing, HEIGHT pixels tall."""
        return np.asarray(self._network.run(as_input(grey))[0][0], np.float32)

    def read(self, grey: Grey) -> Floats:
        """Return the same, folded into ALPHABET."""
        characters, chances = self.characters, self.spell(grey)
        slices, classes = np.divmod(np.flatnonzero(chances > _NEGLIGIBLE), chances.shape[1])
        folded = np.full((len(chances), len(ALPHABET)), _NEGLIGIBLE / len(ALPHABET), np.float32)
        places = np.array([_fold(characters[index]) for index in classes.tolist()], np.intp)
        np.add.at(folded.reshape(-1), slices * len(ALPHABET) + places, chances[slices, classes])
        return folded


def line_picture(frame: Frame, region: Region, widths: tuple[float, float] = (_NARROWEST, WIDEST)) -> Grey:
    """Return the region HEIGHT pixels tall. More contrast or sharpness would only bring out the grain."""
    width, down = max(region[2] - region[0], 1e-3), HEIGHT / max(region[3] - region[1], 1e-3)
    across = min(max(down * width, widths[0]), widths[1], WIDEST) / width
    return frame.cut(region, across, down)


@cache
def _fold(character: str) -> int:
    """Return the place in ALPHABET. Accents and wide forms make no difference."""
    plain = _FOLDED.get(character) or character
    if len(plain) == 1 and unicodedata.category(plain) == "Sc":
        plain = "$"
    plain = "".join(part for part in unicodedata.normalize("NFKD", plain) if not unicodedata.combining(part))
    return ALPHABET.index(plain) if len(plain) == 1 and plain in ALPHABET else len(ALPHABET) - 1


def peaks(signs: Floats) -> list[int]:
    """Return the slices that hold a sign, from (slices, signs) chances. A run of one sign gives its strongest slice."""
    written, best = signs.sum(axis=1), signs.argmax(axis=1)
    found: list[int] = []
    for index in np.flatnonzero(written > _LEAST_SIGN).tolist():
        if index and written[index - 1] > _LEAST_SIGN and best[index] == best[index - 1]:
            found[-1] = max(found[-1], index, key=written.__getitem__)
        else:
            found.append(index)
    return found


def plain_characters(chances: Floats) -> tuple[str, list[int]]:
    """Return the likeliest text, and the slice at which each of its characters begins."""
    best = chances.argmax(axis=1)
    places = np.flatnonzero((np.diff(best, prepend=0) != 0) & (best > 0)).tolist()
    return "".join(ALPHABET[best[place]] for place in places), places
