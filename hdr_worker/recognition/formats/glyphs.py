"""A row of symbols with the chances of what each is, from whichever reader."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hdr_worker.choices import Decider
from hdr_worker.recognition.imaging.ink import Floats
from hdr_worker.recognition.networks.detections import Detections
from hdr_worker.recognition.networks.symbols import CLASSES, DIGITS, TOKENS


@dataclass(frozen=True)
class Glyphs:
    row: Detections
    chances: Floats
    """(n, CLASSES + 1): what each detection is; the last column is "nothing"."""
    deciders: list[Decider]

    @classmethod
    def of_line(cls, boxes: Floats, chances: Floats) -> "Glyphs":
        """For a reader of whole lines, which has no detections of its own."""
        presence = 1 - chances[:, CLASSES]
        kinds = np.asarray(chances[:, :CLASSES] / np.maximum(presence, 1e-6)[:, None], np.float32)
        row = Detections(boxes.astype(np.float32), presence, kinds, np.zeros(len(boxes), np.intp), ())
        return cls(row, chances, ["line"] * len(boxes))

    @classmethod
    def none(cls) -> "Glyphs":
        return cls.of_line(np.empty((0, 4), np.float32), np.empty((0, CLASSES + 1), np.float32))

    @cached_property
    def digitness(self) -> Floats:
        """(n,) the probability that each is a digit."""
        return np.asarray(self.chances[:, :DIGITS].sum(axis=1), np.float32)

    @property
    def text(self) -> str:
        """The likeliest symbols, as the grammar spells them."""
        return "".join(TOKENS[symbol] for symbol in self.chances.argmax(axis=1))
